"""Searches with real dates."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import separatrix as sx
from separatrix.models.time import seconds_of
from separatrix.trajectories.coasting import coast
from separatrix_app.cli.main import run

QUICK = {"effort": 0.02}
LOW_LUNAR = "moon state_km=1422.850949,1193.913706,0,0,0,1.6246857506 epoch=2027-01-21T21:00"  # circular, at 120 km
PARKED = "earth state_km=6578.137,0,0,0,6.840942434,3.714328685 epoch=2027-03-19T00:00 TDB"  # circular, at 200 km
GTO = "earth periapsis_km=250 apoapsis_km=35786 inclination_deg=6"


@pytest.fixture(scope="module")
def one_coast(jpl):
    """Two moments of one real coast, two days apart."""
    real = sx.Ephemeris(jpl, "2027-03-01", forces=())
    relative = np.array([-97230.36, -51971.01, 10578.83, -1.5447845, -1.5034463, -0.0740209]) / jpl.state_units_km
    flight = coast(real, real.from_about(np.zeros(1), relative[None], 0)[0], 2 / jpl.time_days, "coast")
    return flight.moment(0.0), flight.moment(2.0)


def inclination_deg(transfer, side, body, pole):
    node = transfer.nodes[side]
    relative = transfer.model.about(node[None, 0], node[None, 1:], body)[0]
    normal = np.cross(relative[:3], relative[3:])
    return np.degrees(np.arccos(normal @ pole / np.linalg.norm(normal)))


def sun_from_the_moon_deg(system, epoch_s):
    return np.degrees(sx.Ephemeris(system, epoch_s).sun_angles(np.zeros(1))[0]) % 360


@pytest.mark.parametrize("simpler", [False, True], ids=["ephemeris", "cr3bp"])
def test_a_real_low_orbit_is_lowered_for_the_cost_of_hohmanns_transfer(jpl, simpler):
    best = sx.find_transfers(sx.CR3BP(jpl) if simpler else jpl, LOW_LUNAR, "moon altitude_km=100", 0.2, **QUICK)[0]
    high, low = 1857.4, jpl.radii_km[1] + 100
    hohmann_mps = 1e3 * (np.sqrt(4902.8 / low) - np.sqrt(4902.8 / high))  # to first order in the change of radius
    assert best.model.kind == ("cr3bp" if simpler else "ephemeris")
    assert best.delta_v_mps == pytest.approx(hohmann_mps, abs=0.1)


def test_a_state_in_a_parking_orbit_waits_there_for_its_burn(jpl):
    best = sx.find_transfers(jpl, PARKED, "moon altitude_km=100", 6, effort=0.04, max_manoeuvres=3)[0]
    start = best.model.about(best.times[:1], best.states[:1], 0)[0] * jpl.state_units_km
    assert start == pytest.approx([6578.137, 0, 0, 0, 6.840942434, 3.714328685], abs=1e-4)
    assert best.model.epoch_s == pytest.approx(seconds_of("2027-03-19T00:00 TDB"), abs=1e-3)
    assert best.delta_v_mps <= 4183
    assert len(best.manoeuvres) <= 3
    assert best.manoeuvres[0].day > 0


def test_two_dates_of_one_coast_are_joined_by_that_coast(jpl, one_coast):
    found = sx.find_transfers(jpl, *one_coast, 3, max_delta_v_mps=5, **QUICK)
    assert found[0].delta_v_mps < 0.01
    assert [each.days for each in found] == pytest.approx([2.0] * len(found), abs=1e-6)
    assert found[0].model.epoch_s == pytest.approx(one_coast[0].epoch_s, abs=0.01)


@pytest.mark.parametrize("model", [sx.CR3BP, sx.Bicircular])
def test_two_dates_fix_the_flight_time_in_a_simpler_model_too(jpl, one_coast, model):
    found = sx.find_transfers(model(jpl), *one_coast, 3, **QUICK)
    assert found[0].model.kind == model.kind
    assert [each.days for each in found] == pytest.approx([2.0] * len(found), abs=1e-6)


def test_dates_that_no_flight_can_keep_are_refused(jpl, one_coast):
    first, last = one_coast
    with pytest.raises(sx.InputError, match="is not after the departure"):
        sx.find_transfers(jpl, last, first, 3)
    with pytest.raises(sx.InputError, match=r"2\.00 days apart"):
        sx.find_transfers(jpl, first, last, 1.5)
    with pytest.raises(sx.InputError, match="cannot be moved to 2027-03-02"):
        sx.find_transfers(jpl, first, "moon altitude_km=100", 5, epoch="2027-03-02")
    with pytest.raises(sx.InputError, match="raan_deg needs a date"):
        sx.find_transfers(jpl, f"{GTO} raan_deg=10", "moon altitude_km=100", 5)


@pytest.mark.parametrize("side", [0, -1], ids=["leaving", "meeting"])
def test_the_bicircular_sun_is_where_it_is_on_the_date_of_an_end(jpl, one_coast, side):
    ends = (one_coast[0], "moon altitude_km=100") if side == 0 else ("earth altitude_km=200", one_coast[1])
    found = sx.find_transfers(sx.Bicircular(jpl), *ends, 5, **QUICK)
    assert found
    for transfer in found:
        angle_deg = np.degrees(transfer.model.sun_angles(transfer.times[[side]])[0]) % 360
        assert angle_deg == pytest.approx(sun_from_the_moon_deg(jpl, one_coast[side].epoch_s), abs=1e-4)


def test_an_epoch_and_a_dated_arrival_fix_both_dates(jpl, one_coast):
    best = sx.find_transfers(jpl, "earth altitude_km=200", one_coast[1], 4, epoch="2027-02-28T12:00", **QUICK)[0]
    assert best.model.epoch_s == pytest.approx(seconds_of("2027-02-28T12:00"), abs=0.1)
    assert best.days == pytest.approx(2.5, abs=1e-6)
    assert best.states[-1] == pytest.approx(one_coast[1].state, abs=1e-7)


def test_with_a_date_inclinations_are_to_the_real_equators(jpl):
    """The Moon's pole on that date is from the IAU's series, to a tenth of a degree."""
    polar = "moon altitude_km=100 inclination_deg=90"
    best = sx.find_transfers(sx.Ephemeris(jpl, "2025-03-08"), GTO, polar, 6, effort=0.04)[0]
    lunar_pole = Rotation.from_euler("yz", [90 - 68.08, 269.93], degrees=True).apply([0, 0, 1])
    assert best.model.epoch_s == pytest.approx(seconds_of("2025-03-08"), abs=0.01)
    assert best.delta_v_mps < 1505
    assert inclination_deg(best, 0, 0, [0, 0, 1]) == pytest.approx(6, abs=1e-4)
    assert inclination_deg(best, -1, 1, lunar_pole) == pytest.approx(90, abs=0.15)
    assert "6° to the Earth's J2000 equator" in best.label
    assert "90° to the Moon's equator" in best.label


def test_elements_with_a_free_anomaly_keep_their_node_and_their_apses(jpl):
    departure = f"{GTO} raan_deg=10 argp_deg=178 epoch=2027-03-12"
    best = sx.find_transfers(jpl, departure, "earth altitude_km=35786 inclination_deg=0", 0.5, **QUICK)[0]
    state = best.model.about(best.times[:1], best.states[:1], 0)[0]
    normal = np.cross(state[:3], state[3:])
    assert np.degrees(np.arctan2(normal[0], -normal[1])) == pytest.approx(10, abs=1e-4)
    # One burn at the apogee, from 1,603 to 3,075 m/s and through 6°, takes 1,490 m/s.
    assert best.delta_v_mps == pytest.approx(1490, abs=8)


def test_what_is_listed_is_what_is_written(capsys, tmp_path):
    command = ["transfer", "--system", "earth-moon", "--from", LOW_LUNAR, "--to", "moon altitude_km=200"]
    command += ["--max-days", "0.1", "--effort", "0.02", "--json", "--gravity", "moon degree=4"]
    assert run(command) == 0
    listed = capsys.readouterr().out
    last = json.loads(listed)["transfers"][-1]
    pick = str(len(json.loads(listed)["transfers"]))
    assert run([*command, "-o", str(tmp_path / "a.sepx"), "--pick", pick]) == 0
    assert capsys.readouterr().out == listed
    written = sx.open_project(tmp_path / "a.sepx").itineraries[0]
    assert written.trajectory.nodes.tolist() == last["nodes"]
    assert written.model.epoch_s == last["epoch_s"]
    assert written.model.forces[0].degree == 4
    assert last["audit"] == {"passed": True, "misses": []}


def test_reroutes_from_a_real_state_are_in_the_ephemeris(jpl, family, halos):
    real = sx.Ephemeris(jpl, "2030-01-01")
    state = real.real_states(np.zeros(1), halos[0].trajectory.moment(2.0).state[None])[0]
    moment = coast(real, state, 0.1, "coast").moment(0.0)
    found = sx.find_reroutes(jpl, moment, 80, 15, families=[family("L1-halo-north")])
    assert found
    for reroute in found:
        assert reroute.model.epoch_s == pytest.approx(real.epoch_s, abs=0.01)
        assert reroute.states[0] == pytest.approx(state, abs=1e-8)
        assert reroute.delta_v_mps <= 80


@pytest.mark.parametrize(
    ("name", "ellipse", "arrival", "days", "least_mps"),
    [
        ("earth-moon", "earth periapsis_km=200 apoapsis_km=400000", "moon altitude_km=100", 5, 780),
        ("jupiter-europa", "jupiter periapsis_km=300000 apoapsis_km=620000", "europa altitude_km=100", 2, 700),
    ],
)
def test_an_ellipse_about_the_planet_is_not_left_from_an_orbit_about_its_moon(name, ellipse, arrival, days, least_mps):
    """From outside its Hill sphere, no capture costs much less than that from a parabola: 676 and 567 m/s."""
    system = sx.System.named(name)
    found = sx.find_transfers(system, ellipse, arrival, days, effort=0.04)
    assert found[0].delta_v_mps > least_mps
    assert all(system.distances(each.states[0])[1] > 3 * system.hill_radius for each in found)


def test_a_transfer_with_all_its_burns_is_allowed_no_more(jpl):
    found = sx.find_transfers(jpl, PARKED, "earth altitude_km=1000", 0.2, max_manoeuvres=2, **QUICK)
    assert found
    assert all(len(each.intent.manoeuvres) <= 2 for each in found)
