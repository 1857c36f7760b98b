import html
import re
from dataclasses import replace

import numpy as np
import pytest
import spiceypy
from matplotlib.figure import Figure

import judge
import separatrix as sx
from separatrix.models.time import seconds_of

SYSTEM = sx.System.named("earth-moon")
KM = np.repeat([SYSTEM.length_km, SYSTEM.speed_mps / 1e3], 3)


@pytest.fixture(scope="module")
def dates(to_the_nrho):
    return sx.launch_dates(to_the_nrho[0].itinerary, "2030-01-17", 3, 1.5)


def test_each_date_keeps_the_intent_and_has_the_conic_that_spice_gives(dates, nrho):
    spiceypy.furnsh(judge.DE421)
    assert dates.values("epoch_s") - seconds_of("2030-01-17") == pytest.approx([0, 129_600, 259_200], abs=1e-3)
    for date in dates:
        path = date.itinerary.trajectory
        assert date.status == "found" and path.model.epoch_s == pytest.approx(date.epoch_s, abs=1e-3)
        assert [str(force) for force in path.model.forces] == ["Earth J2 (EGM96)"]
        assert 3500 < date.delta_v_mps < 3560 and date.flight_days <= 6 + 1e-6
        coasted = sx.trace(path.model.later(path.stop), path.states[-1], 6 * nrho.period)
        assert 1200 < coasted.altitudes_km[:, 1].min() < 2200 and coasted.altitudes_km[:, 1].max() < 75_000
        leaving = path.model.about(path.times[1:2], path.states[1:2], 0)[0] * KM
        perigee, eccentricity, tilt, _, argument, *_ = spiceypy.oscelt(leaving, 0.0, 398600.435507)
        assert perigee == pytest.approx(6578.137, abs=0.5)
        assert date.c3_km2_s2 == pytest.approx(398600.435507 * (eccentricity - 1) / perigee)
        assert np.sin(np.radians(date.declination_deg)) == pytest.approx(-np.sin(tilt) * np.sin(argument))
    assert dates[-1].eclipse_minutes > 5


def test_a_date_that_fails_is_listed_and_the_others_go_on(dates):
    arrival = dates[0].epoch_s + 86400 * dates[0].flight_days
    design = dates[0].itinerary
    on_time = design.with_intent(constraints=[*design.intent.constraints, sx.Constraint("epoch", arrival, "end")])
    found = sx.launch_dates(on_time, design.model.epoch_s - 86400, 2)
    assert list(found.values("status")) == ["failed", "found"] and found.best is found[1]
    assert np.isnan(found[0].delta_v_mps) and "could not be met" in found[0].remark and "1 failed" in found.summary


def test_the_effect_of_a_force_is_the_gap_between_flights_with_and_without_it(dates):
    coast = dates[0].itinerary.trajectory.between(0.0, 3.75 / SYSTEM.time_days)
    effects = sx.force_effects(coast)
    assert effects.names == ("Earth J2", "Moon 10×10", "Light on 0.01 m²/kg") and effects.included == (
        True,
        False,
        False,
    )
    for drifts, forces in zip(
        effects.drifts_km[::2], ([], [*coast.model.forces, sx.LightPressure(1, 100)]), strict=True
    ):
        other = sx.propagate(coast.model.with_forces(forces), coast.states[1], coast.stop)
        ends = coast.model.about(other.times.repeat(2), np.vstack([other.states, coast.states[-1]]), 0) * KM
        assert drifts[-1] == pytest.approx(np.linalg.norm((ends[1] - ends[0])[:3]), rel=0.03)
    assert 2000 < effects.drifts_km[0, -1] < 9000  # GMAT gives 4,187 km for another departure


def test_what_has_no_launch_date_is_refused(to_the_nrho, nrho):
    with pytest.raises(sx.InputError, match="is not a transfer"):
        sx.launch_dates(sx.Itinerary.of_orbit(nrho), "2030-01-01")
    with pytest.raises(sx.InputError, match="no date of its own"):
        sx.launch_dates(to_the_nrho[0].itinerary)
    with pytest.raises(sx.InputError, match="to 2053-10-09"):
        sx.launch_dates(to_the_nrho[0].itinerary, "2053-09-20")


def test_every_analysis_is_stored_and_plotted(dates, nrho, tmp_path):
    results = {
        "dates": dates,
        "dark": sx.eclipses(dates[-1].itinerary),
        "scan": sx.scan_eclipses(nrho, "2030-01-01", 3, 20, 4),
        "kept": sx.station_keeping(nrho, 0.1, 3),
    }
    sx.save_project(tmp_path / "a.sepx", sx.Project((), results=results))
    opened = sx.open_project(tmp_path / "a.sepx").results
    assert [opened[name].summary for name in ("dates", "dark", "kept")] == [
        results[name].summary for name in ("dates", "dark", "kept")
    ]
    assert np.array_equal(opened["scan"].minutes, results["scan"].minutes) and opened["dates"][1].itinerary.continuous
    titles = [result.plot(Figure().add_subplot()).get_ylabel() for result in opened.values()]
    assert sorted(titles) == ["Delta-v used, m/s", "Delta-v, m/s", "Duration, min", "Phase at the start"]


def test_the_report_has_its_numbers_and_keeps_a_name_as_text(dates, tmp_path):
    name = '<script>alert("x")</script> & $a_{$'
    design = dates[-1].itinerary
    design = replace(design, name=name, legs=(replace(design.legs[0], label=name),))
    sx.write_report(tmp_path / "a.html", design, 2000, 450)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script" not in page and html.escape(name) in page
    assert len(re.findall(r'src="data:image/png', page)) == len(re.findall("src=|href=", page)) == 6
    assert f"{2000 * (1 - np.exp(-design.delta_v_mps / (450 * 9.80665))):,.1f} kg of 2,000 kg" in page
    assert all(words in page for words in ("2030-01-20 00:00:00 UTC", "Moon umbra", "Earth J2 (EGM96)"))
    before, after = design.model.about(np.zeros(2), design.trajectory.states[:2], 0) * KM
    assert "".join(f"<td>{1e3 * part:,.3f}</td>" for part in (after - before)[3:]) in page


def test_the_gmat_script_and_the_json_carry_the_forces(dates, tmp_path):
    forces = [sx.GravityField.published("Earth"), sx.GravityField.published("Moon", 8), sx.LightPressure(12, 900, 1.3)]
    design = sx.correct(dates[0].itinerary, model=dates.model.with_forces(forces)).after
    sx.export(tmp_path / "my trip.script", design)
    script = (tmp_path / "my trip.script").read_text()
    given = dict(re.findall(r"GMAT (\S+) = (.+);", script))
    assert [float(given[f"Craft.{key}"]) for key in ("SRPArea", "DryMass", "Cr")] == [12, 900, 1.3]
    for body, field in zip(("Earth", "Luna"), forces, strict=False):
        file, *size = (given[f"Forces{body}.GravityField.{body}.{key}"] for key in ("PotentialFile", "Degree", "Order"))
        written = sx.read_gravity(tmp_path / file.strip("'"), *map(int, size))
        assert np.array(written.terms) == pytest.approx(np.array(field.terms), rel=1e-14, abs=0)
        assert given[f"Forces{body}.SRP"] == "On" and body not in given[f"Forces{body}.PointMasses"]
    names, seconds = zip(
        *re.findall(r"Propagate Coast(\w+)\(Craft\) \{Craft.ElapsedSecs = (.*)\}", script), strict=True
    )
    assert (names[0], names[-1]) == ("Earth", "Luna") and sum(map(float, seconds)) == pytest.approx(86400 * design.days)
    sx.export(tmp_path / "a.json", design)
    assert sx.read_trajectory(tmp_path / "a.json", SYSTEM).model.forces == design.model.forces


def test_a_date_late_in_a_row_costs_what_it_does_alone(runner):
    """The Moon leaves the plane of this orbit and comes back to it, so each date's neighbour is a poor guess."""
    gto, polar = sx.EllipticOrbit("Earth", 250, 35786, 6), sx.CircularOrbit("Moon", 100, 90)
    design = sx.find_transfers(SYSTEM, gto, polar, 6, runner, effort=0.1)[0]
    row = sx.launch_dates(design, "2025-03-02", 3, 3)
    alone = sx.into_ephemeris(design, "2025-03-08").after
    assert row.best.delta_v_mps == pytest.approx(alone.delta_v_mps, abs=3)
    assert alone.delta_v_mps == pytest.approx(1499, abs=5)
