"""States and first guesses between the ephemeris and the circular models, and models by name."""

import numpy as np
import pytest

import separatrix as sx
from separatrix.models.elements import Osculating
from separatrix.models.kinds import build_model
from separatrix.trajectories.coasting import coast

SYSTEM = sx.System.named("earth-moon")
CIRCULAR = sx.CR3BP(SYSTEM)
AT_PERIGEE = sx.Ephemeris(SYSTEM, "2016-11-14T11:00")  # the Moon is 356,500 km away, 8.5% under the system's unit


@pytest.mark.parametrize("end", [sx.CircularOrbit("moon", 100, 90), sx.EllipticOrbit("earth", 250, 35786, 6)], ids=str)
def test_an_orbit_near_a_body_keeps_its_altitude_its_speed_and_its_duration(end):
    nodes = coast(CIRCULAR, end.first_state(CIRCULAR), 5.7 / SYSTEM.time_days, "").path(2).nodes
    real = AT_PERIGEE.from_circular(nodes)
    body = SYSTEM.place_of(end.body)
    before = Osculating(CIRCULAR, nodes[:, 0], nodes[:, 1:], body)
    after = Osculating(AT_PERIGEE, real[:, 0], real[:, 1:], body)
    assert after.distance == pytest.approx(before.distance, rel=1e-10)
    assert after.speed == pytest.approx(before.speed, rel=1e-10)
    assert real[:, 0] == pytest.approx(nodes[:, 0], abs=1e-10)


def test_far_from_the_bodies_a_motion_follows_keplers_third_law():
    scale = 356_509 / SYSTEM.length_km
    for state in ([0.5, 0.87, 0, 0.1, 0, 0], [0] * 6):
        real = AT_PERIGEE.from_circular(np.array([[0.0, *state], [0.01, *state]]))
        assert real[1, 0] == pytest.approx(0.01 * scale**1.5, rel=1e-4)
        assert real[1, 1:] == pytest.approx(np.array(state) * np.repeat([1, scale**-0.5], 3), rel=1e-4)


def test_a_guess_from_one_zone_to_another_comes_back_as_it_was():
    start = sx.EllipticOrbit("earth", 200, 400_000).first_state(CIRCULAR)
    nodes = coast(CIRCULAR, start, 3.0, "").path(2).nodes
    real = AT_PERIGEE.from_circular(nodes)
    assert (np.diff(real[:, 0]) >= 0).all()
    assert AT_PERIGEE.to_circular(real) == pytest.approx(nodes, abs=1e-4)


def test_the_moons_equator_leans_from_its_orbit_as_cassini_found():
    times = np.linspace(0, 100, 9)
    cosines = (AT_PERIGEE.poles(times, 1) * AT_PERIGEE.rotating_axes(times)[:, 2]).sum(axis=1)
    assert np.degrees(np.arccos(cosines)) == pytest.approx(6.68, abs=0.2)
    assert [model.plane_name(1) for model in (AT_PERIGEE, CIRCULAR)] == [
        "the Moon's equator",
        "the plane of the primaries",
    ]


def test_a_bicircular_model_with_a_date_has_the_sun_behind_the_moon_at_an_eclipse():
    model = build_model("BiCircular", SYSTEM, epoch="2024-04-08T18:21")
    assert np.degrees(model.sun_angles(np.zeros(1))) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("cr3bp", {"epoch": "2030-01-01"}, "takes no epoch"),
        ("bicircular", {"forces": ()}, "for the ephemeris"),
        ("bicircular", {"epoch": "2030-01-01", "sun_angle_deg": 3}, "cannot be given too"),
        ("bicircular", {"kernels": ["moons.bsp"]}, "no effect"),
        ("ephemeris", {}, "needs an epoch"),
        ("ephemeris", {"epoch": "2030-01-01", "sun_angle_deg": 3}, "for the bicircular"),
        ("kepler", {}, "cr3bp"),
    ],
)
def test_an_option_with_no_effect_is_refused(name, options, words):
    with pytest.raises(sx.InputError, match=words):
        build_model(name, SYSTEM, **options)
