"""Ends by elements and by a state in km. SPICE's conics are the outside reference."""

import json

import numpy as np
import pytest
import spiceypy as spice

import separatrix as sx
from separatrix.models.elements import Osculating
from separatrix.models.time import seconds_of
from separatrix.queries.ends import as_end
from separatrix.store.codec import codecs
from separatrix.trajectories.ends.oriented import OrientedOrbit
from separatrix.trajectories.ends.states import DatedState
from separatrix_app.cli.main import run

DATE = "2027-03-01"
GM = {"earth": 398600.436, "moon": 4902.800}
ANGLES = {"inclination_deg": 63.0, "raan_deg": 10.0, "argp_deg": 178.0, "anomaly_deg": 25.0}


def in_km(end, system, body):
    model = sx.Ephemeris(system, end.epoch_s)
    return model.about(np.zeros(1), end.state_in(model)[None], body)[0] * system.state_units_km


def words(values):
    return " ".join(f"{key}={value}" for key, value in values.items())


@pytest.mark.parametrize(("sma_km", "eccentricity"), [(24400, 0.73), (-30000, 1.25), (7000, 0)])
def test_six_elements_are_one_state_in_the_icrf(jpl, sma_km, eccentricity):
    end = sx.end_point(f"earth sma_km={sma_km} eccentricity={eccentricity} {words(ANGLES)} epoch={DATE}", jpl)
    *angles, anomaly = np.radians(list(ANGLES.values()))
    periapsis, _, inclination, raan, argp, *_, true_anomaly, axis, _ = spice.oscltx(in_km(end, jpl, 0), 0, GM["earth"])
    assert end.epoch_s == seconds_of(DATE)
    assert (axis, periapsis) == pytest.approx((sma_km, sma_km * (1 - eccentricity)), rel=1e-6)
    assert (inclination, raan) == pytest.approx(angles[:2])
    assert (argp + true_anomaly) % (2 * np.pi) == pytest.approx(angles[2] + anomaly)


def test_elements_about_the_moon_are_in_its_equator(jpl):
    """At J2000 the IAU's pole is at a right ascension of 266.858° and a declination of 65.641°."""
    angles = "inclination_deg=0 raan_deg=0 argp_deg=0 anomaly_deg=0"
    state = in_km(sx.end_point(f"moon altitude_km=100 {angles} epoch=2000-01-01T12:00 TDB", jpl), jpl, 1)
    _, ascension, declination = spice.recrad(np.cross(state[:3], state[3:]))
    assert np.degrees([ascension, declination]) == pytest.approx((266.858, 65.641), abs=0.06)
    assert state[2] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("free", [(), ("anomaly_deg",), ("argp_deg",), ("raan_deg",), tuple(ANGLES)], ids=str)
@pytest.mark.parametrize("kind", ["cr3bp", "ephemeris"])
def test_an_angle_that_is_left_out_is_free_and_the_others_hold(jpl, free, kind):
    real = sx.Ephemeris(jpl, DATE)
    model = real if kind == "ephemeris" else sx.CR3BP(jpl)
    given = {key: value for key, value in ANGLES.items() if key not in free}
    end = OrientedOrbit("Earth", 24400, 0.73, **given, epoch_s=real.epoch_s)
    times = np.zeros(20)
    states = end.states(model, times, np.random.default_rng(1))
    relative = real.about(times, states if model is real else real.real_states(times, states), 0) * jpl.state_units_km
    seen = np.degrees([spice.oscltx(state, 0, GM["earth"])[[2, 3, 4, 8]] for state in relative])
    for name, angles in zip(ANGLES, seen.T, strict=True):
        assert np.ptp(angles) > 20 if name in free else angles == pytest.approx(ANGLES[name], abs=1e-3)
    node = np.r_[0, states[0]]
    assert end.holds(model, node)
    for name in given:
        assert not OrientedOrbit("Earth", 24400, 0.73, **given | {name: 5.0}, epoch_s=real.epoch_s).holds(model, node)


def test_elements_with_no_orientation_and_no_date_are_a_plain_orbit(jpl):
    ellipse = sx.end_point("earth sma_km=24400 eccentricity=0.5 inclination_deg=6", jpl)
    assert ellipse == sx.EllipticOrbit("Earth", 12200 - jpl.radii_km[0], 36600 - jpl.radii_km[0], 6)
    assert isinstance(sx.end_point("moon sma_km=2000 eccentricity=0", jpl), sx.CircularOrbit)


@pytest.mark.parametrize("date", ["2016-11-14", "2016-11-27"], ids=["perigee", "apogee"])
@pytest.mark.parametrize(("body", "state"), [("earth", [6578, 0, 100, 0, 6.8, 3.7]), ("moon", [0, 1857, 0, 0, 0, 1.6])])
def test_a_low_state_has_its_real_altitude_and_speed_in_every_model(jpl, date, body, state):
    end = sx.end_point(f"{body} state_km={','.join(map(str, state))} epoch={date}", jpl)
    index = jpl.place_of(body)
    assert in_km(end, jpl, index) == pytest.approx(state, abs=1e-8)
    seen = Osculating(sx.CR3BP(jpl), np.zeros(1), np.array([end.state]), index)
    assert seen.distance * jpl.length_km == pytest.approx(np.linalg.norm(state[:3]))
    assert seen.speed * jpl.speed_mps == pytest.approx(1e3 * np.linalg.norm(state[3:]))


def test_a_dated_state_of_format_2_means_what_it_meant(jpl):
    fields = {"state": (0.98, 0.0, 0.01, 0.0, 1.0, 0.0), "epoch_s": seconds_of("2016-11-14T11:00")}
    end = codecs()["dated state end"].read(fields, 1)
    faster = (jpl.length_km / 356_509) ** 0.5
    assert end.state_in(sx.Ephemeris(jpl, "2016-11-01")) == pytest.approx([0.98, 0, 0.01, 0, faster, 0], abs=1e-4)
    assert tuple(end.state_in(sx.CR3BP(jpl))) == fields["state"]


def test_dated_ends_are_saved_whole(jpl, tmp_path):
    texts = "earth state_km=7000,0,0,0,7,3", "moon sma_km=5000 eccentricity=0.5 raan_deg=3"
    ends = [sx.end_point(f"{text} epoch={DATE}", jpl) for text in texts]
    sx.save_project(tmp_path / "a.sepx", sx.Project().with_result("ends", ends))
    again = sx.open_project(tmp_path / "a.sepx").results["ends"]
    assert list(again) == ends
    assert isinstance(again[0], DatedState)
    assert again[0].system == jpl


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("state -137380 75680 21488 -0.232 -0.446 0.086", "earth state_km=-137380,75680,21488,-0.232,-0.446,0.086"),
        ("earth state_km=7000,0,0,0,7,3", "needs the date"),
        ("earth state_km=7000,0,0 epoch=2027-03-01", "six numbers"),
        ("earth state_km=0,0,0,1,1,1 epoch=2027-03-01", "at the centre"),
        ("earth sma_km=24400 raan_deg=3", "give sma_km and eccentricity"),
        ("earth sma_km=24400 eccentricity=1", "parabola"),
        ("earth sma_km=-24400 eccentricity=0.5", "must be positive"),
        ("earth sma_km=-24400 eccentricity=2 anomaly_deg=150", "within 120.0°"),
        ("earth sma_km=24400 eccentricity=0.5 epoch=soon", "must be a date"),
        ("mars sma_km=24400 eccentricity=0.5", "unknown body"),
    ],
)
def test_bad_elements_name_their_fault(jpl, text, message):
    with pytest.raises(sx.InputError, match=message):
        sx.end_point(text, jpl)


def test_nothing_of_another_system_is_an_end(jpl, nrho):
    moment = nrho.trajectory.moment(1.0)
    texts = "state 0.8 0 0 0 0.1 0", "moon altitude_km=100", f"earth state_km=7000,0,0,0,7,3 epoch={DATE}"
    ends = [as_end(each, jpl) for each in (nrho, moment, *texts)]
    for end in (nrho, moment, sx.Itinerary.of_orbit(nrho), *ends, *(end.point for end in ends)):
        with pytest.raises(sx.InputError, match=r"not in this one|not a body of saturn-enceladus"):
            as_end(end, sx.System.named("saturn-enceladus"))


def test_a_lissajous_result_stands_for_its_first_state(jpl):
    lissajous = sx.lissajous(jpl, "L1", 3000, 3000, 1)
    assert as_end(lissajous, jpl).point == sx.FixedState(lissajous.after.trajectory.states[0])


def test_a_dated_start_coasts_in_the_ephemeris_and_meets_the_moon_when_gmat_says(capsys):
    state = "4732.513328,-9248.717669,-9119.805118,0.3134657779,0.0449183640,-0.2145603059"
    command = ["propagate", "--system", "earth-moon", "--from", f"moon state_km={state} epoch=2019-07-25T02:30"]
    assert run([*command, "--days", "7", "--gravity", "moon degree=10", "--stop-at-surface", "--json"]) == 0
    flight = json.loads(capsys.readouterr().out)
    impact_s = flight["epoch_s"] + 86400 * flight["flight_days"]
    assert impact_s == pytest.approx(seconds_of("2019-07-31T14:20:00"), abs=2)
    assert run([*command, "--days", "1", "--epoch", "2019-08-01"]) != 0
    assert "cannot be moved to 2019-08-01" in capsys.readouterr().err
