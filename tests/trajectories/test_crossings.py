"""Where a trajectory meets planes and apses, against SciPy's own events."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import separatrix as sx
from separatrix.trajectories.coasting import coast

SYSTEM = sx.System.named("earth-moon")
MOON = np.array([1 - SYSTEM.mu, 0, 0])
START = np.array([1 - SYSTEM.mu + 0.06, 0.01, 0.02, 0.02, -0.36, 0.1])  # on an eccentric, inclined lunar orbit
DURATION = 4.0


def rates(_, state):
    position, velocity = state[:3], state[3:]
    gravity = sum(
        -mass * (position - centre) / np.linalg.norm(position - centre) ** 3
        for mass, centre in ((1 - SYSTEM.mu, MOON - [1, 0, 0]), (SYSTEM.mu, MOON))
    )
    return np.r_[velocity, gravity + np.array([position[0] + 2 * velocity[1], position[1] - 2 * velocity[0], 0])]


def by_scipy(function, direction):
    def event(_, state):
        return function(state)

    event.direction = direction
    solved = solve_ivp(rates, (0, DURATION), START, "DOP853", events=event, rtol=1e-12, atol=1e-13)
    return np.column_stack([solved.t_events[0], solved.y_events[0]])


def radial_speed(state):
    return (state[:3] - MOON) @ state[3:]


@pytest.fixture(scope="module")
def lunar_orbit():
    return coast(sx.CR3BP(SYSTEM), START, DURATION, "lunar orbit")


@pytest.mark.parametrize(
    ("event", "function", "direction"),
    [
        (sx.PlaneEvent(), lambda state: state[1], 0),
        (sx.PlaneEvent((2, 0, 2), 2.0, -1), lambda state: state[0] + state[2] - 1, -1),
        (sx.ApsisEvent("Moon"), radial_speed, 1),
        (sx.ApsisEvent("moon", "apoapsis"), radial_speed, -1),
        (lambda times, states: states[:, 5], lambda state: state[5], 0),
    ],
)
def test_crossings_are_those_that_scipy_finds(lunar_orbit, event, function, direction):
    expected = by_scipy(function, direction)
    assert len(expected) >= 3
    assert lunar_orbit.crossings(event) == pytest.approx(expected, abs=1e-6)


def test_only_the_apses_under_an_altitude_are_kept(lunar_orbit):
    perilunes = by_scipy(radial_speed, 1)
    altitudes_km = np.linalg.norm(perilunes[:, 1:4] - MOON, axis=1) * SYSTEM.length_km - SYSTEM.radii_km[1]
    limit_km = np.sort(altitudes_km)[1:3].mean()
    found = lunar_orbit.crossings(sx.ApsisEvent("Moon", below_km=limit_km))
    assert found == pytest.approx(perilunes[altitudes_km < limit_km], abs=1e-6)


def test_a_crossing_at_a_node_is_found_once(result):
    """The nodes of a map's orbit are its crossings of y = 0, to rounding."""
    orbits = [orbit for orbit in result.orbits if not orbit.impacts][:60]
    assert max(orbit.crossings for orbit in orbits) > 1
    for orbit in orbits:
        found = orbit.trajectory.crossings(sx.PlaneEvent(direction=int(np.sign(orbit.nodes[0, 5]))))
        assert found[:, 0] == pytest.approx(orbit.nodes[1:, 0], abs=1e-7)


def test_apses_in_the_ephemeris_are_the_turning_points_of_the_distance():
    real = coast(sx.Ephemeris(SYSTEM, "2030-01-01"), START, DURATION, "lunar orbit")
    times = np.linspace(0, DURATION, 2001)
    distances = np.linalg.norm(real.model.about(times, real.at(times), 1)[:, :3], axis=1)
    least = (distances[1:-1] < distances[:-2]) & (distances[1:-1] < distances[2:])
    assert least.sum() >= 3
    assert real.crossings(sx.ApsisEvent("Moon"))[:, 0] == pytest.approx(times[1:-1][least], abs=times[1])


def test_no_crossings_and_bad_events(lunar_orbit):
    assert lunar_orbit.crossings(sx.PlaneEvent(level=0.9)).shape == (0, 7)
    assert lunar_orbit.between(1.0, 1.0).crossings(sx.ApsisEvent("Moon", below_km=100)).shape == (0, 7)
    with pytest.raises(sx.InputError, match="an event must be a PlaneEvent"):
        lunar_orbit.crossings("periapsis")
    with pytest.raises(sx.InputError, match="one number for each"):
        lunar_orbit.crossings(lambda times, states: states)
