import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import judge
import separatrix as sx
from separatrix.arrays import cross, norm
from separatrix.maps.planar.manifolds.manifold import along
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.maps.window import Window


@pytest.mark.parametrize("key", [("L1-lyapunov", "unstable"), ("L1-lyapunov", "stable"), ("DRO-p3", "stable")])
def test_no_segment_bridges_a_tear_or_shortcuts_a_bend(manifolds, key):
    """True arcs from inside a segment start on its chord, in their places along it."""
    manifold, rng = manifolds[key], np.random.default_rng(1)
    ends, inherited = manifold.segments["ends"], 1e-4  # even a tiny segment carries its ancestors' error
    grazing = (np.abs(manifold.pmap.chart(ends)[..., 1]) > 1.4).any(axis=1)  # that error can lose such a crossing
    drawn = np.flatnonzero(Window(-0.4, 1.1, -2.5, 2.5).contains(ends).all(axis=1) & ~manifold.impacts & ~grazing)
    lengths = norm(ends[:, 1] - ends[:, 0])
    assert lengths[drawn].max() <= manifold.spacing.longest
    for segment in np.r_[rng.choice(drawn, 150), drawn[np.argsort(lengths[drawn])[-50:]]].tolist():
        (start, stop), share = ends[segment], rng.uniform(0.2, 0.8)
        inside = sx.arc_on(manifold, segment, share).point - start
        assert abs(cross(stop - start, inside)) / lengths[segment] < min(0.08 * lengths[segment] + inherited, 3e-4)
        assert norm(inside) < lengths[segment] + inherited


def test_the_manifold_passes_through_the_known_homoclinic_points(manifolds):
    for x in (0.4597137365, 0.8855393101, 0.2058376175):  # computed with heyoka
        for kind in ("unstable", "stable"):
            assert len(manifolds["L1-lyapunov", kind].index.near(np.array([x, 0.0]), np.full(2, 2e-4))[0])


def test_nothing_shorter_than_the_stated_horizon_is_missing(pmap, manifolds):
    """Trajectories flown from the roots by plain iteration must land on the drawn curves."""
    manifold, landed = manifolds["L1-lyapunov", "unstable"], []
    shares = np.geomspace(0.01, 1, 600)
    for root in manifold.segments[:2]:
        flown = pmap.iterate(along(np.tile(root["ends"], (len(shares), 1, 1)), shares), 6)
        early = flown.times * pmap.system.time_days < manifold.complete_to_days
        clear = np.logical_and.accumulate((flown.least_distance > pmap.system.radii).all(axis=2), axis=1)
        landed += [len(manifold.index.near(point, np.full(2, 5e-4))[0]) > 0 for point in flown.points[early & clear]]
    assert len(landed) > 2000
    assert np.mean(landed) > 0.995


def test_little_of_the_budget_goes_to_arcs_that_hit_a_body(manifolds):
    assert all(0 < manifold.impacts.mean() < 0.1 for manifold in manifolds.values())


def test_the_mirror_image_is_the_stable_manifold_grown_backward(pmap, result, manifolds):
    direct = sx.grow_manifold(pmap, result.orbits["DRO-p3"], "stable", sx.Limits(3000))
    mirrored = manifolds["DRO-p3", "stable"]
    early = direct.segments["flight"][:, 0] * pmap.system.time_days < mirrored.complete_to_days
    points = direct.segments["ends"][early & ~direct.impacts][::5, 0]
    found = [len(mirrored.index.near(point, np.full(2, 5e-4))[0]) > 0 for point in points]
    assert len(found) > 200
    assert np.mean(found) > 0.98


@pytest.mark.parametrize(("low", "high"), [(1 + 1e-5, 1.002), (-30, -1.01), (3e5, 1e6), (-1e6, -3e5)])
@pytest.mark.parametrize("kind", ["unstable", "stable"])
def test_weak_flipping_and_violent_saddles_give_true_arcs_from_both_sides_of_every_crossing(
    pmap, result, low, high, kind
):
    orbit = next(
        o for o in result.orbits.saddles() if low < o.planar_index < high and o.crossings > 1 and not o.impacts
    )
    manifold = sx.grow_manifold(pmap, orbit, kind, sx.Limits(6000))
    segments = manifold.segments
    assert set(segments["parent"]) >= set(range(2 * orbit.crossings))
    assert norm(segments["ends"][:, 1, None] - orbit.points).min(axis=1).max() > 0.01
    clear = np.flatnonzero(~manifold.impacts)
    for segment in clear[np.linspace(2 * orbit.crossings, len(clear) - 1, 4).astype(int)]:
        judge.assert_sound(sx.arc_on(manifold, int(segment)))


def test_each_limit_stops_growth_and_only_the_budget_counts_as_cut_short(pmap, result):
    orbit, days = result.orbits["L1-lyapunov"], pmap.system.time_days
    by_depth, by_time, by_budget, clear = (
        sx.grow_manifold(pmap, orbit, "stable", limits)
        for limits in (
            sx.Limits(depth=1),
            sx.Limits(flight_days=25),
            sx.Limits(500),
            sx.Limits(3000, stop_at_impact=True),
        )
    )
    assert by_depth.segments["depth"].max() == 1
    assert 20 < by_time.segments["flight"].min(axis=1).max() * days <= 25
    assert 490 <= len(by_budget) <= 500
    assert (by_depth.cut_short, by_time.cut_short, by_budget.cut_short) == (False, False, True)
    assert clear.impacts.any()
    assert not clear.impacts[clear.segments["parent"][2:]].any()


def test_a_manifold_grows_further_without_starting_again(pmap, result):
    small = sx.grow_manifold(pmap, result.orbits["L1-lyapunov"], "unstable", sx.Limits(1000))
    (large,) = sx.grow_further([small], sx.Limits(5000))
    np.testing.assert_array_equal(large.segments[: len(small)], small.segments)
    assert len(large) > 4900
    assert large.complete_to_days > small.complete_to_days


def test_a_saddle_loop_ends_the_growth(earth_moon):
    pmap = sx.PoincareMap(earth_moon, 3.2)
    orbit = next(o for o in sx.find_orbits(pmap, (-0.8, -0.7, -1, 1), 5, effort=0.002).saddles() if o.crossings > 1)
    manifold = sx.grow_manifold(pmap, orbit, "unstable")
    assert not manifold.cut_short
    assert not len(manifold.pending)
    assert manifold.segments["flight"].max() > 0


def test_manifolds_stay_out_of_the_islands(result):
    ends = np.concatenate([grown.segments["ends"][:, 0] for grown in result.manifolds if grown.orbit.planar_index > 2])
    assert len(ends) > 50_000
    for centre, half in (((-0.2635, 0), (0.15, 1.0)), ((0.2948, 0), (0.025, 0.2)), ((0.849, 0), (0.002, 0.004))):
        assert not (norm((ends - centre) / half) < 1).any()


def test_a_centre_has_no_manifolds(pmap, result):
    with pytest.raises(sx.InputError, match="DRO is a centre"):
        sx.grow_manifold(pmap, result.orbits["DRO"], "stable")


@given(st.integers(0, 10_000), st.integers(0, 300))
def test_the_index_finds_the_same_crossings_as_trying_all_pairs(seed, count):
    rng = np.random.default_rng(seed)
    ours, theirs = (
        rng.random((n, 1, 2)) + rng.normal(size=(n, 2, 2)) * 10 ** rng.uniform(-3, 0, (n, 1, 1)) for n in (count, 60)
    )

    def straddles(a, b):
        sides = [cross((a[:, 1] - a[:, 0])[:, None], b[None, :, end] - a[:, None, 0]) for end in (0, 1)]
        return sides[0] * sides[1] < 0

    pairs, shares = SegmentIndex(ours).crossings(theirs)
    assert sorted(pairs.tolist()) == np.argwhere(straddles(ours, theirs) & straddles(theirs, ours).T).tolist()
    np.testing.assert_allclose(
        along(ours[pairs[:, 0]], shares[:, 0]), along(theirs[pairs[:, 1]], shares[:, 1]), atol=1e-9
    )
