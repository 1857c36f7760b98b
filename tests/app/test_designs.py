"""Tubes, the corrector and exports, in the window and from the command line."""

import json

import numpy as np
import pytest
from oem import OrbitEphemerisMessage
from PyQt6.QtCore import QTimer

import judge
import separatrix as sx
from separatrix_app.cli.main import run


@pytest.fixture
def stocked(family):
    for name in ("L1-halo-north", "L2-halo-north"):
        sx.Catalog().add(family(name))


def test_from_two_halos_to_an_exported_transfer_in_the_ephemeris(launch, family, stocked, tmp_path):
    study = sx.Study(system="earth-moon", jacobi=3.1)
    sx.save_project(tmp_path / "halos.sepx", sx.Project((sx.MapResult(study),)))
    user = launch(tmp_path / "halos.sepx")
    tubes, corrector, document = user.window.tubes, user.window.corrector, user.document
    user.show_tab(tubes)
    for key, text in {"arcs": "6000", "days": "60", "gap_km": "1000", "delta_v_mps": "40", "longest": "90"}.items():
        tubes.fields[key].setText(text)
    user.click(tubes.find_button)
    view = user.window.trajectory.view
    assert view.spatial and all(user.coloured(view, role, 70).sum() > 200 for role in ("stable", "unstable"))
    user.choose(tubes.axes[1], "vz")
    assert tubes.plot.getAxis("left").labelText == "vz" and user.coloured(tubes.plot, "selected").any()
    user.click_row(tubes.table, 0)
    assert document.selection.item is document.tubes.pairs[0] and "m/s" in user.window.inspector.facts["Gap"].text()

    user.keys("A")
    design = document.itinerary
    user.show_tab(corrector)
    user.choose(corrector.quantity, "altitude_km")
    user.type(corrector.value, "1000")
    user.click(corrector.add)
    user.click(corrector.run)
    assert "altitude_km about Earth = 1,000" in document.message and document.itinerary is design
    assert user.section.notice.text() == document.message  # too long for the status bar
    assert "violated" in corrector.table.content.columns[1].text(0) and user.coloured(corrector.log, "error").any()

    user.click(corrector.remove)
    user.choose(corrector.model, "Ephemeris")
    user.type(corrector.epoch, "2030-05-01")
    user.click(corrector.run)
    assert document.itinerary.continuous and "2030-05-01" in user.window.inspector.facts["Model"].text()
    user.will_answer(tmp_path / "transfer.oem")
    user.keys("Ctrl+E")
    assert OrbitEphemerisMessage.open(tmp_path / "transfer.oem").segments[0].metadata["CENTER_NAME"] == "MOON"
    user.keys("Ctrl+S")
    kept = sx.open_project(tmp_path / "halos.sepx")
    assert [len(tube) for tube in kept.tubes] == [6000, 6000] and kept.itineraries[0].ephemeris


def test_a_new_lissajous_orbit_asks_for_its_date_when_exported(user, tmp_path):
    corrector = user.window.corrector
    user.show_tab(corrector)
    corrector.lissajous.click()
    user.settle()
    assert user.document.itinerary.name == "L1 Lissajous" and user.document.itinerary.continuous
    user.will_answer(tmp_path / "orbit.e")
    QTimer.singleShot(1500, lambda: user.will_answer("2031-02-03"))
    user.keys("Ctrl+E")
    assert "ScenarioEpoch 3 Feb 2031 00:00:00.000000" in (tmp_path / "orbit.e").read_text()


def test_the_commands(stocked, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    search = "tubes --system earth-moon --from L1-halo-north --to l2-halo-north --jacobi 3.1 --arcs 6000 --days 60"
    assert run(f"{search} --gap-km 1000 --budget 40 --limit 1 --json -o t.sepx".split()) == 0
    written = json.loads(capsys.readouterr().out)
    assert judge.worst_gap(written["mu"], written["arcs"][0]["nodes"]) < 1e-8 and len(written["orbits"]) == 2
    member = "export --system earth-moon --family L1-halo-north --jacobi 3.1"
    days = 5 * sx.Catalog().family(sx.System.named("earth-moon"), "L1-halo-north").at(jacobi=3.1)[0].period_days
    for command, code, words in (
        ("export t.sepx -o t.csv", 0, "CR3BP"),
        ("export t.sepx -o t.csv", 2, "add --force"),
        ("export t.sepx -o t.oem", 2, "give an --epoch"),
        ("export t.sepx -o t.oem --itinerary other", 2, "unknown itinerary"),
        ("export t.sepx -o 1.csv --itinerary 1", 0, "L1-halo-north → L2-halo-north 1"),
        ("export t.sepx -o x.csv --revolutions 3", 2, "--revolutions is for one orbit"),
        ("export t.sepx -o x.csv --jacobi 3", 2, "--jacobi chooses"),
        ("export --system jupiter-europa --family L2-lyapunov --jacobi 3.003 --epoch 2030-01-01 -o e.e", 0, "xy plane"),
        (f"{member} -o h.e --ephemeris --epoch 2053-10-01", 2, "the flight runs past that"),
        (f"{member} -o h.bsp --ephemeris --epoch 2030-01-01 --verbose", 0, "closing: gap"),
        (f"{member} -o kept.csv --ephemeris --epoch 2030-01-01 --revolutions 5 --keep-days", 0, f"{days:.2f} days"),
        (f"{member} -o h.e --ephemeris --epoch 2070-01-01", 2, "not on 2070-01-01"),
    ):
        assert run(command.split()) == code
        assert words in "".join(capsys.readouterr())


def test_a_lone_design_is_shown_at_once_and_in_3d_lies_clear_of_the_forbidden_region(launch, family, tmp_path):
    (orbit,) = family("L1-lyapunov", "sun-earth").at(jacobi=3.00088)
    sx.save_project(tmp_path / "lone.sepx", sx.Project((), (sx.Itinerary.of_orbit(orbit),)))
    user = launch(tmp_path / "lone.sepx")
    assert user.document.selection.item is user.document.itinerary
    user.choose(user.window.trajectory.frame, "3D")
    view, centre = user.window.trajectory.view, orbit.system.lagrange_points[0]
    grey, system = user.coloured(view, "line", 6), orbit.system
    places = centre + np.random.default_rng(0).uniform(-0.004, 0.004, (2000, 3)) * (1, 1, 0)
    seen = [(at, place) for place in places if view.area.contains(at := view.position_of(place).toPoint(), True)]
    drawn = np.array([grey[at.y(), at.x()] for at, _ in seen])
    forbidden = np.array([system.jacobi(np.r_[place, 0, 0, 0]) < orbit.jacobi for _, place in seen])
    assert 20 < forbidden.sum() < len(seen) - 20
    assert drawn[forbidden].mean() > 0.85 and drawn[~forbidden].mean() < 0.03
