"""The ephemeris by Taylor series, against SciPy with SPICE's bodies, and against the Runge-Kutta method."""

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.models.engine import EITHER, Event

EARTH_MOON = sx.Ephemeris(sx.System.named("earth-moon"), "2030-01-01")
SUN_EARTH = sx.Ephemeris(sx.System.named("sun-earth"), "2030-01-01")
EARTH = sx.GravityField.published("Earth")
MOON = sx.GravityField.published("Moon").truncated(10, 0)
NO_PUSH = sx.LightPressure(1, 1, cr=0)  # changes nothing but the integrator
NRHO = np.array([0, 1.0196995, 0, -0.1804463, 0, -0.098142, 0])
LOW_EARTH_KM = [4000, 3000, 4600, -5.5, 5.3, 1.3]
LOW_MOON_KM = [1000, -800, 1350, 1.2, 1.1, -0.2]


def node_near(model, name, state_km):
    """At time 0, from a state about a body along the ICRF."""
    now = np.zeros(1)
    relative = model.body_states(now, name) + state_km / model.system.state_units_km
    return np.r_[0, model.from_about(now, relative, 1)[0]]


def by_runge_kutta(model):
    return model.with_forces([*model.forces, NO_PUSH])


def assert_both_methods_agree(model, node, days):
    stops = np.array([days / model.system.time_days])
    taylor = model.propagate(node[None], stops, stm=True)
    other = by_runge_kutta(model).propagate(node[None], stops, 1e-14, stm=True)
    assert taylor.steps < other.steps / 2
    assert np.linalg.norm((taylor.states - other.states)[0, :3]) * model.system.length_km < 1e-4
    np.testing.assert_allclose(taylor.stm, other.stm, rtol=0, atol=1e-7 * np.abs(other.stm).max())
    np.testing.assert_allclose(taylor.least_distance, other.least_distance, rtol=1e-7)
    return taylor


@pytest.mark.parametrize(
    ("model", "body", "state_km", "days"),
    [
        (EARTH_MOON, "Moon", [0, 20_000, -60_000, 0.1, 0.05, 0], 20),
        (EARTH_MOON, "Moon", [0, 20_000, -60_000, 0.1, 0.05, 0], -20),
        (EARTH_MOON, "Earth", [-3946.88, 4210.01, 3157.51, -8.74, -5.244, -3.933], 4),
        (SUN_EARTH, "Earth", [-300_000, 1.3e6, 5e5, -0.1, 0, 0.05], 100),
        (SUN_EARTH, "Moon", [-90_000, 5000, 0, 1, 0, 0], 5),
        (SUN_EARTH, "Venus", [-2e6, 20_000, 0, 5, 0, 0], 10),
    ],
    ids=["about the Moon", "backward", "departure", "near L2", "past the Moon", "past Venus"],
)
def test_point_masses_agree_with_scipy_and_spice(model, body, state_km, days):
    """In the last two, a body that began as a weak tide becomes the strongest pull."""
    node = node_near(model, body, state_km)
    end = assert_both_methods_agree(model, node, days)
    first, last = model.about(np.r_[0, end.times], np.vstack([node[1:], end.states]), 1) * model.system.state_units_km
    expected = judge.real_flight([(each.code, each.gm) for each in model.masses], model.epoch_s, first, 86400 * days)
    assert np.linalg.norm((last - expected)[:3]) < 1e-9 * np.linalg.norm(expected[:3]) + 2e-3


@pytest.mark.parametrize(
    ("model", "fields", "body", "state_km", "days"),
    [
        (EARTH_MOON, [EARTH.truncated(2)], "Earth", LOW_EARTH_KM, 0.2),
        (EARTH_MOON, [EARTH, MOON], "Moon", LOW_MOON_KM, -0.3),
        (EARTH_MOON, [EARTH], "Moon", [0, 20_000, -60_000, 0.1, 0.05, 0], 20),
        (SUN_EARTH, [EARTH], "Earth", LOW_EARTH_KM, 0.2),
        (SUN_EARTH, [EARTH], "Earth", [-300_000, 1.3e6, 5e5, -0.1, 0, 0.05], 100),
    ],
    ids=["J2", "two fields", "far from the field", "P2's field", "P2's recoil"],
)
def test_zonal_fields_agree_with_the_sum_of_harmonics(model, fields, body, state_km, days):
    node = node_near(model, body, state_km)
    end = assert_both_methods_agree(model.with_forces(fields), node, days)
    without = model.propagate(node[None], end.times)
    assert np.linalg.norm((end.states - without.states)[0, :3]) * model.system.length_km > 1e-2


@pytest.mark.parametrize(("moon", "state_km"), [("Titan", [9000, 0, 500, 0, 1, 0]), ("Rhea", [-4e4, 2000, 0, 2, 0, 0])])
def test_saturns_moons_and_zonals_from_a_users_kernel(shared_file, moon, state_km):
    kernel = shared_file("reference/real/saturn-moons-2013.bsp")
    field = sx.GravityField.published("Saturn")
    model = sx.Ephemeris(sx.System.named("saturn-titan"), "2013-02-15", [kernel], forces=[field])
    assert_both_methods_agree(model, node_near(model, moon, state_km), 3)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_a_small_body_is_not_stepped_over_at_a_loose_tolerance(tolerance):
    node = node_near(SUN_EARTH, "Mercury", [-3e6, 10_000, 0, 10, 0, 0])[None]
    stops = np.array([7 / SUN_EARTH.system.time_days])
    exact = SUN_EARTH.propagate(node, stops).states
    others = [body.name for body in SUN_EARTH.masses if body.name != "Mercury"]
    without = sx.Ephemeris(SUN_EARTH.system, SUN_EARTH.epoch_s, bodies=others).propagate(node, stops).states
    error = np.abs(SUN_EARTH.propagate(node, stops, tolerance).states - exact).max()
    assert error < 100 * tolerance < np.abs(without - exact).max()


def test_an_arc_does_not_depend_on_its_batch():
    model = EARTH_MOON.with_forces([EARTH])
    random = np.random.default_rng(0)
    nodes = NRHO + random.normal(size=(19, 7)) * [20, *[0.02] * 6]
    nodes[3] = node_near(model, "Earth", LOW_EARTH_KM)
    nodes[5] = node_near(model, "Venus", [-2e5, 20_000, 0, 5, 0, 0])
    stops = nodes[:, 0] + random.uniform(-1, 1, len(nodes))
    stops[7] = nodes[7, 0]
    plane = Event((0.0, 1.0, 0.0), 0.0, EITHER)
    together = model.propagate(nodes, stops, stm=True)
    crossings = model.crossings(nodes, stops, plane)
    assert len(crossings) > 10
    for arc in range(len(nodes)):
        alone = model.propagate(nodes[[arc]], stops[[arc]], stm=True)
        assert (alone.states == together.states[arc]).all() and (alone.stm == together.stm[arc]).all()
        assert np.array_equal(
            model.crossings(nodes[[arc]], stops[[arc]], plane).nodes, crossings[crossings.owners == arc].nodes
        )


@pytest.mark.parametrize("model", [EARTH_MOON, SUN_EARTH], ids=["earth-moon", "sun-earth"])
def test_crossings_lie_on_the_plane_and_the_start_is_not_one(model):
    state = NRHO[1:] if model is EARTH_MOON else [0.98883831, 0, 0.00081527, 0, 0.00893668, 0]
    nodes = np.column_stack([np.linspace(0, 6, 24), np.tile(state, (24, 1))])
    plane = Event((0.0, 1.0, 0.0), 0.0, EITHER)
    found = model.crossings(nodes, nodes[:, 0] + 2, plane, most=1)
    expected = by_runge_kutta(model).crossings(nodes[:3], nodes[:3, 0] + 2, plane, most=1)
    assert len(found) > 20 and (found.times - nodes[found.owners, 0]).min() > 0.1
    assert np.abs(found.states[:, 1]).max() < 1e-11
    np.testing.assert_allclose(found[found.owners < 3].nodes, expected.nodes, rtol=0, atol=1e-7)


def test_an_arc_into_a_fading_field_keeps_its_place_in_the_batch():
    model = EARTH_MOON.with_forces([EARTH.truncated(2)])
    through = node_near(model, "Earth", [20_000, 0, 1000, -5, 1.5, 0])
    nodes = np.array([NRHO, through, node_near(model, "Earth", LOW_EARTH_KM)])
    stops = np.full(3, 0.03)
    other = by_runge_kutta(model)
    ends, expected = (each.propagate(nodes, stops, stm=True) for each in (model, other))
    assert (ends.status == sx.Status.DONE).all() and ends.least_distance[1, 0] < 0.6 * model.system.radii[0]
    np.testing.assert_allclose(ends.states, expected.states, rtol=0, atol=1e-7)
    np.testing.assert_allclose(ends.stm[1], expected.stm[1], rtol=1e-9)
    assert model.propagate(nodes, stops, stop_at_surface=True).status[1] == sx.Status.IMPACT

    samples = model.sample(nodes, stops)
    last = np.flatnonzero(np.diff(samples.owners, append=3))
    np.testing.assert_allclose(samples.states[last], ends.states, rtol=0, atol=1e-9)
    for direction in (1, EITHER):
        found, wanted = (each.crossings(nodes, stops, Event(direction=direction, body=0)) for each in (model, other))
        assert 1 in found.owners and np.array_equal(found.owners, wanted.owners)
        np.testing.assert_allclose(found.times, wanted.times, rtol=0, atol=1e-9)


def test_a_start_at_a_centre_fails_alone():
    nodes = np.array([NRHO, [0, 1 - EARTH_MOON.system.mu, 0, 0, 0, 0, 0]])
    ends = EARTH_MOON.propagate(nodes, np.ones(2))
    assert list(ends.status) == [sx.Status.DONE, sx.Status.OUT_OF_TIME]
    assert np.isfinite(ends.states[0]).all() and np.isnan(ends.states[1]).all()


def test_verification_catches_a_loose_propagation():
    nodes = NRHO[None]
    ends = [
        np.column_stack([[3.0], EARTH_MOON.propagate(nodes, np.array([3.0]), each).states]) for each in (None, 1e-6)
    ]
    assert [EARTH_MOON.verified(nodes, end)[0] for end in ends] == [True, False]
