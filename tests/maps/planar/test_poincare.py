import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import judge
import separatrix as sx
from separatrix.maps.planar.poincare import follow

SECTIONS = [sx.Plane(), sx.Plane("y", 0.1, -1), sx.Plane("x", 0.5, 1), sx.Plane("x", 1 - 0.0121505714306, -1)]


def seeds_of(pmap, count, seed=0):
    points = np.random.default_rng(seed).uniform([-0.4, -1.0], [1.1, 1.0], (8 * count, 2))
    return points[pmap.allowed(points)][:count]


@pytest.mark.parametrize("section", SECTIONS, ids=str)
@pytest.mark.parametrize("returns", [1, -1])
def test_first_returns_agree_with_an_independent_integrator(earth_moon, section, returns):
    pmap = sx.PoincareMap(earth_moon, 2.96, section)
    seeds = seeds_of(pmap, 40)
    result = pmap.iterate(seeds, returns, 1e-15, jacobians=True)
    chosen = (np.abs(result.jacobians).max(axis=(1, 2, 3)) < 1e6) & (result.least_distance[:, 0].min(axis=1) > 1e-3)
    assert chosen.sum() > 15
    axis = "xy".index(section.axis)
    for start, time, end in zip(
        pmap.states(seeds)[chosen], result.times[chosen, 0], result.states[chosen, 0], strict=True
    ):
        path = judge.states_at(earth_moon.mu, start, np.linspace(0, time, 2000))
        assert path[-1] == pytest.approx(end, abs=5e-8)
        assert end[axis] == pytest.approx(section.level, abs=1e-11)
        side = np.sign(path[1:-1, axis] - section.level) * section.direction * returns
        assert not (np.diff(side) > 0).any(), "an earlier crossing was passed over"


@pytest.mark.parametrize("heading", [1, -1])
@pytest.mark.parametrize("depth", [1e-4, 1e-7, 1e-10])
def test_both_crossings_of_a_grazing_arc_are_found(earth_moon, heading, depth):
    lowest = np.array([0.6, -depth, 0.0, -0.5, 0.0, 0.0])  # y'' = -2 vx = 1
    start = judge.fly(earth_moon.mu, lowest, -0.2 * heading)[None]
    for direction in (1, -1):
        pmap = sx.PoincareMap(earth_moon, float(earth_moon.jacobi(lowest)), sx.Plane("y", 0.0, direction))
        time = follow(pmap, start, heading, 1e-13).times[0, 0]
        assert time - 0.2 * heading == pytest.approx(direction * np.sqrt(2 * depth), rel=0.05)


@pytest.mark.parametrize("heading", [1, -1])
@pytest.mark.parametrize("offset", [0.0, 1e-16, -1e-16])
def test_a_seed_is_never_its_own_return(pmap, heading, offset):
    seeds = seeds_of(pmap, 200)
    states = pmap.states(seeds)
    states[:, 1] = offset
    times = follow(pmap, states, heading, 1e-12).times
    assert np.nanmin(np.abs(times)) > 1e-3
    np.testing.assert_allclose(times, pmap.iterate(seeds, heading).times, rtol=1e-6)


@pytest.mark.parametrize("heading", [1, -1])
def test_a_root_on_the_boundary_of_a_step_counts_once(earth_moon, heading):
    start = np.array([0.3, -0.2, 0.0, 0.9, 1.3, 0.0])
    jacobi = float(earth_moon.jacobi(start))
    boundaries = sx.trace(earth_moon, start, 3.0 * heading, samples=1)
    assert len(boundaries.times) > 5
    for time, state in zip(boundaries.times[1:5], boundaries.states[1:5], strict=True):
        for level in state[1] + np.spacing(state[1]) * np.arange(-3, 4):
            pmap = sx.PoincareMap(earth_moon, jacobi, sx.Plane("y", level, int(np.sign(state[4]))))
            assert (np.abs(follow(pmap, start[None], 4 * heading, 1e-12).times - time) < 1e-6).sum() == 1


def test_every_seed_ends_with_a_status(earth_moon):
    pmap = sx.PoincareMap(earth_moon, 2.96)
    odd = [(0.8490162206, 0), (0.5, 9), (np.nan, 0), (np.inf, 0), (-earth_moon.mu, 0), (3.0, 2.5), (1e200, 0)]
    result = pmap.iterate(odd, 20)
    names = [sx.Status(status).name for status in result.status[:6]]
    assert names == ["DONE", "FORBIDDEN", "FORBIDDEN", "FORBIDDEN", "IMPACT", "ESCAPED"]
    assert result.status[6] != sx.Status.DONE
    np.testing.assert_array_equal(np.isfinite(result.times).sum(axis=1), result.count)
    assert sx.PoincareMap(earth_moon, 2.96, time_limit=1.0).iterate(odd[0]).status[0] == sx.Status.OUT_OF_TIME


def test_a_surface_stops_exactly_the_seeds_that_pass_below_it(pmap):
    seeds = seeds_of(pmap, 2000)
    free, solid = pmap.iterate(seeds), pmap.iterate(seeds, stop_at_surface=True)
    returned = free.count == 1
    below = (free.least_distance[returned, 0] < pmap.system.radii).any(axis=1)
    assert below.sum() > 20
    np.testing.assert_array_equal(solid.status[returned] == sx.Status.IMPACT, below)


@given(st.integers(0, 1000), st.sampled_from([1, 2, 3]), st.sampled_from([7, -7]))
def test_a_result_is_the_same_to_the_bit_in_any_batch(pmap, seed, workers, returns):
    seeds = seeds_of(pmap, 37, seed)
    order = np.random.default_rng(seed).integers(0, len(seeds), 2500)
    alone = pmap.iterate(seeds, returns, 1e-8, jacobians=True)
    with sx.Runner.threads(workers) as runner:
        mixed = pmap.iterate(seeds[order], returns, 1e-8, jacobians=True, runner=runner)
    for name in ("states", "times", "status", "least_distance", "jacobians", "steps"):
        np.testing.assert_array_equal(getattr(mixed, name), getattr(alone, name)[order])


@given(st.integers(0, 1000), st.sampled_from(SECTIONS))
def test_the_map_preserves_area_and_runs_back_to_its_seed(earth_moon, seed, section):
    pmap = sx.PoincareMap(earth_moon, 2.96, section)
    seeds = seeds_of(pmap, 30, seed)
    there = pmap.iterate(seeds, jacobians=True)
    tame = np.abs(there.jacobians[:, 0]).max(axis=(1, 2)) < 300
    assert tame.any()
    np.testing.assert_allclose(np.linalg.det(there.jacobians[tame, 0]), 1, atol=1e-5)
    np.testing.assert_allclose(pmap.iterate(there.points[tame, 0], -1).points[:, 0], seeds[tame], atol=1e-6)


@pytest.mark.parametrize("section", SECTIONS, ids=str)
def test_the_chart_inverts_and_has_the_stated_derivative(earth_moon, section):
    pmap = sx.PoincareMap(earth_moon, 2.96, section)
    points = seeds_of(pmap, 50)
    np.testing.assert_allclose(pmap.unchart(pmap.chart(points)), points, atol=1e-12)
    slopes = [(pmap.chart(points + step) - pmap.chart(points - step)) / 2e-8 for step in 1e-8 * np.eye(2)]
    np.testing.assert_allclose(pmap.chart_derivative(points), np.stack(slopes, axis=-1), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda pmap: pmap.iterate([[1, 2, 3]]), "points must have shape"),
        (lambda pmap: pmap.iterate([[0.5, 0]], 0), "returns must not be 0"),
        (lambda pmap: pmap.iterate([[0.5, 0]], 1, -1.0), "tolerance"),
        (lambda pmap: sx.PoincareMap(pmap.system, float("nan")), "jacobi"),
        (lambda _: sx.System(0.7, 1.0, 1.0), "mu"),
        (lambda _: sx.System.named("earth-mon"), "did you mean 'earth-moon'"),
        (lambda _: sx.Plane("w"), "axis"),
    ],
)
def test_bad_input_is_refused_by_name(pmap, call, cause):
    with pytest.raises(sx.InputError, match=cause):
        call(pmap)
