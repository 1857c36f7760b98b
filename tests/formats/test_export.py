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


@pytest.fixture(scope="module")
def truth(real):
    """Some moments, in seconds since J2000, with the states that the judge reaches from just after a manoeuvre."""
    model, found = real.ephemeris, []
    bodies, units = (
        [(body.code, body.gm) for body in model.masses],
        [model.system.length_km, model.system.speed_mps / 1e3],
    )
    for leg in real.legs:
        start, state = (
            model.epoch_s + leg.nodes[1, 0] * model.system.time_s,
            model.inertial(leg.nodes[1:2, 0], leg.nodes[1:2, 1:]),
        )
        for seconds in (31.7, 1234.5, 150_000.0):
            found.append((start + seconds, judge.real_flight(bodies, start, state[0] * np.repeat(units, 3), seconds)))
    return found


def assert_near(state, expected):
    assert np.linalg.norm((state - expected)[:3]) < 1e-3 and np.linalg.norm((state - expected)[3:]) < 1e-5


def test_the_oem_package_reads_a_segment_for_each_coast(real, truth, tmp_path):
    sx.export(tmp_path / "a.oem", real)
    message = OrbitEphemerisMessage.open(tmp_path / "a.oem")
    first, second = message.segments
    keys = [first.metadata[key] for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "OBJECT_NAME")]
    assert keys == ["MOON", "ICRF", "TDB", "1+1 Create x META_STOP"]
    kick = next(iter(second)).velocity - list(first)[-1].velocity
    assert 1e3 * np.linalg.norm(kick) == pytest.approx(real.manoeuvres_mps[1], abs=1e-4)
    for seconds, expected in truth:
        assert_near(
            message(Time(2451545.0 + seconds // 86400, seconds % 86400 / 86400, format="jd", scale="tdb")).vector,
            expected,
        )
    assert "COMMENT Model: ephemeris" in (tmp_path / "a.oem").read_text()


@pytest.mark.parametrize("centre", ["Moon", "Earth"])
def test_spice_reads_the_spk(real, truth, tmp_path, centre):
    sx.export(tmp_path / "é b.bsp", real, centre=centre)
    spiceypy.furnsh(path := str((tmp_path / "é b.bsp").rename(tmp_path / "b.bsp")))
    try:
        for seconds, expected in truth:
            assert_near(spiceypy.spkgeo(-999, seconds, "J2000", 301)[0], expected)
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
    assert burns == 1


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
        for record in (rows[-1], json.loads((tmp_path / "a.JSON").read_text())):
            assert (record["model"], record["frame"], float(record["mu"])) == (model, frame, itinerary.system.mu)
        joints = [pair for pair in pairwise(rows) if pair[0]["segment"] != pair[1]["segment"]]
        kicks = [[float(a[key]) - float(b[key]) for key in ("vx_km_s", "vy_km_s", "vz_km_s")] for a, b in joints]
        assert 1e3 * np.linalg.norm(kicks, axis=1) == pytest.approx(itinerary.manoeuvres_mps)


def test_what_cannot_be_exported_leaves_the_earlier_file(transfer, tmp_path):
    (tmp_path / "a.bsp").write_text("earlier")
    with pytest.raises(sx.InputError, match="still has gaps"):
        sx.export(tmp_path / "a.bsp", transfer, "2030-01-01")
    with pytest.raises(sx.InputError, match=r"end it with one of \.json"):
        sx.export(tmp_path / "a.txt", transfer)
    assert [path.read_text() for path in tmp_path.glob("*.*")] == ["earlier"]
