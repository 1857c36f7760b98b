import json

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix_app.cli.main import run


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("earth altitude_km=200", sx.CircularOrbit("Earth", 200)),
        (" MOON  altitude-km = 100,5; inclination_deg=90 ", sx.CircularOrbit("Moon", 100.5, 90)),
        ("P1 periapsis_km=250, apoapsis_km=35 786", sx.EllipticOrbit("Earth", 250, 35786)),
        ("earth altitude_km=120 angle_deg=−6", sx.Entry("Earth", 120, -6)),
        ("state 0.8455 0 0 -0.186 0.47 0", sx.FixedState([0.8455, 0, 0, -0.186, 0.47, 0])),
        ("State [0.8455, 0, 0, −0.186, 4.7e-1, 0.0]", sx.FixedState([0.8455, 0, 0, -0.186, 0.47, 0])),
    ],
)
def test_an_end_is_read_as_people_type_it(jpl, text, end):
    assert sx.end_point(text, jpl) == end


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "an end point is written as"),
        ("earth", "give altitude_km"),
        ("earth altitude=200", "did you mean 'altitude_km'"),
        ("earth altitude_km=high", "altitude_km must be a number"),
        ("earth altitude_km=1 altitude_km=2", "given twice"),
        ("mars altitude_km=200", "unknown body of earth-moon 'mars'"),
        ("state 1 2 3", "six numbers"),
        ("L2-halo-south", "choose a member"),
        ("L2-hallo-south jacobi=3", "did you mean 'L2-halo-south'"),
    ],
)
def test_a_bad_end_names_its_fault(jpl, text, message):
    with pytest.raises(sx.InputError, match=message):
        sx.end_point(text, jpl)


def test_a_member_comes_from_the_catalog(jpl, family):
    sx.Catalog().add(family("L2-halo-south"))
    assert sx.end_point("l2-halo-south period_days=6.5624", jpl).orbit.days == pytest.approx(6.5624)
    with pytest.raises(sx.InputError, match="no member with period_days = 60; they run from"):
        sx.end_point("L2-halo-south period_days=60", jpl)


def propagated(capsys, *arguments):
    assert run(["propagate", "--system", "earth-moon", "--json", *arguments]) == 0
    streams = capsys.readouterr()
    return json.loads(streams.out), streams.err


@pytest.mark.parametrize("days", [9, -9])
def test_propagate_follows_an_independent_integrator_in_both_models(jpl, capsys, days):
    state = np.array([0.8455, 0, 0.01, -0.186, 0.47, 0])
    arguments = "--from", "state " + " ".join(map(str, state)), "--days", str(days)
    last = -1 if days > 0 else 0
    plain, _ = propagated(capsys, *arguments)
    assert plain["nodes"][last][1:] == pytest.approx(judge.fly(jpl.mu, state, days / jpl.time_days), abs=1e-10)
    sunlit, _ = propagated(capsys, *arguments, "--model", "bicircular", "--sun-angle-deg", "30")
    expected, _ = judge.with_the_sun(sx.Bicircular(jpl, np.pi / 6), np.r_[0, state], days / jpl.time_days)
    assert sunlit["nodes"][last][1:] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("model", ["cr3bp", "bicircular", "ephemeris"])
def test_propagate_tells_of_a_pass_under_a_surface_and_can_stop_there(capsys, model):
    arguments = "--from", "state 1.02 0 0 0 0.05 0", "--days", "1", "--model", model, "--epoch", "JD 2462533"
    through, said = propagated(capsys, *arguments)
    assert through["altitudes_km"][1] < 0
    assert "under the surface of the Moon" in said
    stopped, said = propagated(capsys, *arguments, "--stop-at-surface")
    assert stopped["altitudes_km"][1] == pytest.approx(0, abs=1e-3)
    assert "meets a surface" in said


def test_propagate_keeps_a_parking_orbit_circular(capsys):
    flight, _ = propagated(capsys, "--from", "moon altitude_km=100 inclination_deg=90", "--days", "0.1")
    assert flight["altitudes_km"][1] == pytest.approx(100, abs=0.2)


def test_transfer_writes_json_and_an_ephemeris_file(capsys, tmp_path):
    ends = "--from", "earth altitude_km=167", "--to", "moon altitude_km=100"
    command = ["transfer", "--system", "earth-moon", *ends, "--max-days", "6", "--effort", "0.02", "--json"]
    assert run(command) == 0
    document = json.loads(capsys.readouterr().out)
    best = document["transfers"][0]
    assert best["delta_v_mps"] == pytest.approx(3952.0, abs=1)
    assert best["from"] == {"body": 0, "altitude_km": 167, "inclination_deg": None}
    assert judge.worst_gap(document["mu"], best["nodes"]) < 1e-8

    assert run([*command, "--epoch", "2030-01-01", "-o", str(tmp_path / "a.oem")]) == 0
    real = json.loads(capsys.readouterr().out)["transfers"][0]
    assert real["delta_v_mps"] == pytest.approx(best["delta_v_mps"], abs=20)
    assert sx.read_trajectory(tmp_path / "a.oem").delta_v_mps == pytest.approx(real["delta_v_mps"], abs=0.1)
    assert "2030-01-01T00:0" in (tmp_path / "a.oem").read_text()
