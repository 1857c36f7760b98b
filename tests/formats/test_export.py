import csv
import json
import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
import spiceypy
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp

import judge
import separatrix as sx
import with_orekit
from separatrix_app.cli.main import run

J2000 = Time("2000-01-01T12:00:00", scale="tdb")
NAME = "=1+1; Créate 'x'\nMETA_STOP %{}"
iers.conf.auto_download = False


@pytest.fixture(scope="module")
def real(ascent):
    """From the parking orbit to the halo, with two manoeuvres."""
    design, model = ascent.after, sx.Ephemeris(ascent.after.system, "2021-03-01T08:15:30.5")
    wanted = sx.Constraint.parking_orbit("Earth", 200)
    options = {"manoeuvres": ["start", design.legs[0].days], "ends": "fixed end", "ephemeris": model}
    return replace(sx.correct(design, constraints=wanted, **options).after, name=NAME)


@pytest.fixture(scope="module", autouse=True)
def planets():
    spiceypy.furnsh(judge.DE421)


@pytest.fixture(scope="module")
def truth(real):
    """Some moments, in seconds since J2000, with the states that the judge reaches from just after a manoeuvre."""
    model, found = real.model, []
    bodies, units = (
        [(body.code, body.gm) for body in model.masses],
        [model.system.length_km, model.system.speed_mps / 1e3],
    )
    for leg in real.legs:
        start, state = (
            model.epoch_s + leg.nodes[1, 0] * model.system.time_s,
            model.about(leg.nodes[1:2, 0], leg.nodes[1:2, 1:], 1),
        )
        for seconds in (31.7, 1234.5, 150_000.0):
            found.append((start + seconds, judge.real_flight(bodies, start, state[0] * np.repeat(units, 3), seconds)))
    return found


def assert_near(state, expected):
    assert np.linalg.norm((state - expected)[:3]) < 1e-3 and np.linalg.norm((state - expected)[3:]) < 1e-5


def test_the_oem_package_reads_a_segment_for_each_coast(real, truth, tmp_path):
    sx.export(tmp_path / "a.oem", real)
    message = OrbitEphemerisMessage.open(tmp_path / "a.oem")
    parked, first, _ = message.segments
    keys = [first.metadata[key] for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "OBJECT_NAME")]
    assert keys == ["MOON", "ICRF", "TDB", "1+1 Create x META_STOP"]
    kicks = [next(iter(after)).velocity - list(before)[-1].velocity for before, after in pairwise(message.segments)]
    assert 1e3 * np.linalg.norm(kicks, axis=1) == pytest.approx(real.manoeuvres_mps, abs=1e-4)
    assert real.manoeuvres_mps[0] > 3000 and len(list(parked)) > 8
    for seconds, expected in truth:
        assert_near(
            message(Time(2451545.0 + seconds // 86400, seconds % 86400 / 86400, format="jd", scale="tdb")).vector,
            expected,
        )
    assert "COMMENT Model: ephemeris" in (tmp_path / "a.oem").read_text()


@pytest.mark.parametrize("centre", ["Moon", "Earth"])
def test_spice_reads_the_spk(real, truth, tmp_path, centre):
    sx.export(tmp_path / "é b.bsp", real, centre=centre, naif_code=-77)
    spiceypy.furnsh(path := str((tmp_path / "é b.bsp").rename(tmp_path / "b.bsp")))
    try:
        for seconds, expected in truth:
            assert_near(spiceypy.spkgeo(-77, seconds, "J2000", 301)[0], expected)
        before, after = (spiceypy.spkgeo(-77, real.model.epoch_s + side, "J2000", 399)[0] for side in (-1e-5, 1e-5))
        assert 1e3 * np.linalg.norm((after - before)[3:]) == pytest.approx(real.manoeuvres_mps[0], abs=0.01)
    finally:
        spiceypy.unload(path)


def test_the_stk_file_counts_from_its_utc_epoch_and_marks_the_manoeuvre(real, tmp_path):
    sx.export(tmp_path / "a.e", real)
    sx.export(tmp_path / "a.oem", real)
    head, table = (text := (tmp_path / "a.e").read_text()).split("EphemerisTimePosVel")
    keys, rows = dict(re.findall(r"^(\w+) (.+)$", head, re.MULTILINE)), np.loadtxt(table.splitlines()[:-1])
    assert text.startswith("stk.v.") and text.endswith("END Ephemeris\n") and "\nMETA" not in text
    assert (keys["CentralBody"], keys["DistanceUnit"], int(keys["NumberOfEphemerisPoints"])) == (
        "Moon",
        "Kilometers",
        len(rows),
    )
    boundaries = np.array(re.search(r"Times\n(.*)END", head, re.DOTALL)[1].split(), float)
    assert rows[1:, 0][np.diff(rows[:, 0]) == 0].tolist() == boundaries[1:-1].tolist() != []
    start = Time(datetime.strptime(keys["ScenarioEpoch"], "%d %b %Y %H:%M:%S.%f"), scale="utc")
    states = OrbitEphemerisMessage.open(tmp_path / "a.oem").states
    np.testing.assert_allclose((Time([state.epoch for state in states]).tt - start.tt).sec, rows[:, 0], atol=1e-5)
    np.testing.assert_array_equal([state.vector for state in states], rows[:, 1:])


def test_the_gmat_script_flies_to_each_of_its_own_patch_points(real, tmp_path):
    sx.export(tmp_path / "a.script", real)
    resources, mission = re.sub(r"(?m)^%.*", "", (tmp_path / "a.script").read_text()).split("BeginMissionSequence;")
    assert all(re.fullmatch(r"(Create \w+ \w+|GMAT [\w.]+ = [^;]+);|", line) for line in resources.splitlines())
    given, codes = dict(re.findall(r"GMAT (\S+) = (.+);", resources)), {"Luna": 301, "Earth": 399, "Sun": 10}
    names = given["Forces.PointMasses"].strip("{}").split(", ")
    bodies = [(codes.get(name) or spiceypy.bodn2c(f"{name} barycenter"), float(given[f"{name}.Mu"])) for name in names]
    now = (float(given["Craft.Epoch"].strip("'")) - 21545) * 86400
    state, burns = np.array([float(given[f"Craft.{key}"]) for key in ("X", "Y", "Z", "VX", "VY", "VZ")]), 0
    for burn, seconds, restart in re.findall(r"(?:Maneuver (\w+).*\n)?Propagate.*= (.*)\};\n((?:GMAT.*\n)*)", mission)[
        :5
    ]:
        state[3:] += [float(given[f"{burn}.Element{k}"]) if burn else 0 for k in (1, 2, 3)]
        reached, now, burns = (
            judge.real_flight(bodies, now, state, float(seconds)),
            now + float(seconds),
            burns + bool(burn),
        )
        assert_near(reached, state := np.array(re.findall(r"= (.*);", restart), float))
    assert burns == 2


def test_a_cr3bp_path_says_so_and_obeys_two_circling_bodies(halos, tmp_path):
    orbit, system = sx.Itinerary.of_orbit(halos[0]), halos[0].system
    with pytest.raises(sx.InputError, match="give an epoch"):
        sx.export(tmp_path / "a.oem", orbit)
    tables = []
    for centre in ("Moon", "Earth"):
        sx.export(tmp_path / "a.oem", orbit, "2021-03-01 TDB", centre)
        tables.append(np.array([state.vector for state in OrbitEphemerisMessage.open(tmp_path / "a.oem").states]))
    assert "Model: CR3BP" in (tmp_path / "a.oem").read_text()
    spiceypy.furnsh(judge.DE421)
    moon, true = (
        tables[1][0] - tables[0][0],
        spiceypy.spkgps(301, (Time("2021-03-01", scale="tdb") - J2000).sec, "J2000", 399)[0],
    )
    np.testing.assert_allclose(moon[:3] / system.length_km, true / np.linalg.norm(true), atol=1e-9)
    gm = system.length_km**3 / system.time_s**2

    def rates(_, now):
        craft, other = now[:3], now[6:9]
        pulls = [-gm * at / np.linalg.norm(at) ** 3 for at in (craft, craft - other, other)]
        return np.r_[now[3:6], np.dot([1 - system.mu, system.mu, system.mu], pulls), now[9:], pulls[2]]

    end = solve_ivp(rates, (0, orbit.days * 86400), np.r_[tables[1][0], moon], "DOP853", rtol=1e-13, atol=1e-13).y[
        :6, -1
    ]
    assert_near(end, tables[1][-1])


def test_csv_and_json_state_their_model_and_split_at_manoeuvres(real, ascent, tmp_path):
    for itinerary, model, frame in ((real, "ephemeris", "ICRF"), (ascent.after, "CR3BP", "rotating")):
        sx.export(tmp_path / "a.csv", itinerary)
        sx.export(tmp_path / "a.JSON", itinerary)
        rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
        written = json.loads((tmp_path / "a.JSON").read_text())
        assert [burn["delta_v_mps"] for burn in written["manoeuvres"]] == itinerary.manoeuvres_mps
        assert len(written.get("segments", range(3))) == 3
        for record in (rows[-1], written):
            assert (record["model"], record["frame"], float(record["mu"])) == (model, frame, itinerary.system.mu)
        joints = [pair for pair in pairwise(rows) if pair[0]["segment"] != pair[1]["segment"]]
        kicks = [[float(a[key]) - float(b[key]) for key in ("vx_km_s", "vy_km_s", "vz_km_s")] for a, b in joints]
        assert 1e3 * np.linalg.norm(kicks, axis=1) == pytest.approx(itinerary.manoeuvres_mps)


def test_what_cannot_be_exported_leaves_the_earlier_file(halos, tmp_path):
    transfer = sx.Itinerary("with a gap", tuple(map(sx.Leg.on_orbit, halos)))
    (tmp_path / "a.bsp").write_text("earlier")
    with pytest.raises(sx.InputError, match="still has gaps"):
        sx.export(tmp_path / "a.bsp", transfer, "2030-01-01")
    with pytest.raises(sx.InputError, match=r"end it with one of \.json"):
        sx.export(tmp_path / "a.txt", transfer)
    assert [path.read_text() for path in tmp_path.glob("*.*")] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.oem", {}),
        ("a.oem", {"scale": "UTC", "frame": "EME2000", "version": "1.0"}),
        ("a.oem", {"scale": "gps", "version": 3}),
        ("a.e", {}),
        ("a.e", {"frame": "J2000"}),
    ],
)
def test_orekit_reads_it_in_each_scale_frame_and_version(real, truth, orekit, tmp_path, name, options):
    sx.export(tmp_path / name, real, centre="Earth", **options)
    segments, states = orekit(with_orekit.read_ephemeris, str(tmp_path / name), [seconds for seconds, _ in truth])
    assert segments == 3
    for state, (seconds, expected) in zip(states, truth, strict=True):
        assert_near(state, expected + spiceypy.spkgeo(301, seconds, "J2000", 399)[0])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.oem", {"scale": "UT1"}, "unknown scale"),
        ("a.bsp", {"frame": "EME2000"}, r"only for \.oem and \.e"),
        ("a.bsp", {"naif_code": 301}, "NAIF code must be"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(real, tmp_path, name, options, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.export(tmp_path / name, real, **options)


def test_a_burn_at_the_very_end_is_written(halos, tmp_path):
    nodes = halos[0].nodes
    braked = sx.Trajectory(sx.CR3BP(halos[0].system), np.vstack([nodes, nodes[-1] + [0, 0, 0, 0, 0.01, 0, 0]]))
    sx.export(tmp_path / "a.oem", braked, "2030-01-01")
    sx.export(tmp_path / "a.script", braked, "2030-01-01")
    coast, after = OrbitEphemerisMessage.open(tmp_path / "a.oem").segments
    kick = next(iter(after)).velocity - list(coast)[-1].velocity
    assert 1e3 * np.linalg.norm(kick) == pytest.approx(braked.delta_v_mps)
    assert (tmp_path / "a.script").read_text().endswith("Maneuver Burn1(Craft);\n")


def test_the_bicircular_model_is_exported_as_the_others_are(halos, tmp_path):
    system = halos[0].system
    real_angle = sx.Ephemeris(system, "2030-01-01").sun_angles(np.zeros(1))[0]
    model = sx.Bicircular(system, real_angle)
    design = sx.correct(sx.Itinerary.of_orbit(halos[0]), model=model).after
    for ending in (".oem", ".e", ".bsp", ".script", ".csv", ".json"):
        assert sx.export(tmp_path / f"a{ending}", design, "2030-01-01") == ()
        assert b"bicircular" in (tmp_path / f"a{ending}").read_bytes()
    assert "PointMasses = {Luna, Earth, Sun}" in (tmp_path / "a.script").read_text()
    written = json.loads((tmp_path / "a.json").read_text())
    (transfer,) = written["transfers"]
    read = sx.Bicircular(
        system, transfer["sun_angle"], **{f"sun_{key}": value for key, value in written["sun"].items()}
    )
    for start, end in pairwise(np.array(transfer["nodes"])):
        np.testing.assert_allclose(judge.with_the_sun(read, start, end[0])[0], end[1:], atol=1e-8)
    assert written["arcs"] == []
    last = OrbitEphemerisMessage.open(tmp_path / "a.oem").states[-1]
    distance = system.distances(design.trajectory.states[-1])[1] * system.length_km
    assert np.linalg.norm(last.position) == pytest.approx(distance, abs=1e-3)
    (warning,) = sx.export(tmp_path / "a.oem", design, "2030-01-08")
    assert re.fullmatch(r"At this epoch the real Sun is [789]\d° from the model's\.", warning)


def test_a_pass_under_a_surface_is_told_on_screen_and_in_every_file(family, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sx.Catalog, "family", lambda *_: family("L2-halo-south"))
    member = "export", "--system", "earth-moon", "--family", "L2-halo-south", "--period-days", "5.4922"
    assert run([*member, "--ephemeris", "--epoch", "2030-01-01", "-o", str(tmp_path / "a.oem")]) == 1
    pattern = r"Passes (\d+) km under the surface of the Moon on (2030-01-\d\d) [\d:]+ UTC"
    depth, day = re.search(pattern, capsys.readouterr().err).groups()
    lowest = min(OrbitEphemerisMessage.open(tmp_path / "a.oem").states, key=lambda own: np.linalg.norm(own.position))
    assert 1737.1 - np.linalg.norm(lowest.position) == pytest.approx(int(depth), abs=1)
    assert lowest.epoch.isot.startswith(day) and re.search(
        f"COMMENT WARNING: {pattern}", (tmp_path / "a.oem").read_text()
    )

    design = sx.Itinerary.of_orbit(family("L2-halo-south").at(period_days=5.4922)[0])
    for ending in (".oem", ".e", ".bsp", ".script", ".csv", ".json"):
        (warning,) = sx.export(tmp_path / f"a{ending}", design, "2030-01-01")
        assert warning.encode() in (tmp_path / f"a{ending}").read_bytes()
        assert re.match(pattern if ending not in (".csv", ".json") else r"Passes .* Moon on day \d", warning)


def test_a_system_given_by_mu_is_exported(tmp_path, capsys):
    member = ["export", "--mu", "0.04", "--family", "L1-lyapunov", "--jacobi", "3.3", "--epoch", "JD 2459604.29", "-o"]
    assert run([*member, str(tmp_path / "a.json")]) == run([*member, str(tmp_path / "a.oem")]) == 0
    assert judge.worst_gap(0.04, json.loads((tmp_path / "a.json").read_text())["arcs"][0]["nodes"]) < 1e-9
    assert run([*member, str(tmp_path / "a.bsp")]) == 2
    assert "needs bodies of the solar system" in capsys.readouterr().err


def test_a_script_for_titan_takes_all_bodies_from_the_users_kernel(shared_file, tmp_path):
    kernel = shared_file("reference/real/saturn-moons-2013.bsp")

    def coast(path):
        model = sx.Ephemeris(sx.System.named("saturn-titan"), "2013-02-20", [path])
        start = np.array([[0.0, 1.02, 0, 0, 0, -0.13, 0]])
        return sx.Trajectory(model, np.vstack([start, np.r_[0.3, model.propagate(start, np.array([0.3])).states[0]]]))

    sx.export(tmp_path / "a.script", coast(kernel))
    given = dict(re.findall(r"GMAT (\S+) = (.+);", (tmp_path / "a.script").read_text()))
    assert given["SolarSystem.EphemerisSource"] == "'SPICE'"
    assert given["SolarSystem.SPKFilename"] == f"'{kernel.resolve()}'"
    assert (given["Jupiter.NAIFId"], given["Titan.NAIFId"]) == ("5", "606") and "Saturn.NAIFId" not in given
    (tmp_path / "Saturnmonde ä.bsp").write_bytes(kernel.read_bytes())
    with pytest.raises(sx.InputError, match="GMAT refuses a path that is not ASCII"):
        sx.export(tmp_path / "a.script", coast(tmp_path / "Saturnmonde ä.bsp"))
