import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import judge
import separatrix as sx
from separatrix.arrays import cross, norm
from separatrix.maps.planar.arcs import chains
from separatrix.maps.planar.arcs.manoeuvres import Manoeuvres
from separatrix.maps.planar.manifolds.manifold import along

L1, L2, DRO = "L1-lyapunov", "L2-lyapunov", "DRO-p3"
STATE = (0.8455137, -0.1859837)  # the planning paper, section 6.6


def nearest(arcs, point):
    return min(np.abs(arc.points - point).max(axis=1).min() for arc in arcs)


@given(st.sampled_from([L1, DRO]), st.sampled_from(["unstable", "stable"]), st.integers(0, 59_000), st.floats(0, 1))
def test_any_point_of_a_manifold_gives_a_true_arc(manifolds, name, kind, segment, share):
    manifold, shares = manifolds[name, kind], np.array([share])
    arc, own = sx.arc_on(manifold, segment, share), manifold.segments[[segment]]
    judge.assert_sound(arc)
    assert arc.point == pytest.approx(along(own["ends"], shares)[0], abs=2e-3, rel=0.02)
    assert arc.flight == pytest.approx(along(own["flight"], shares)[0], abs=0.15)
    assert arc.impacts <= manifold.impacts[segment]


def test_flight_time_ends_where_the_arc_enters_the_neighbourhood(pmap, result):
    orbit, flights = result.orbits[L1], []
    for arrival in (sx.Arrival(), sx.Arrival(0.005, 0.005)):
        first_strand = sx.Limits(4000, flight_days=55)  # later ones pass within a chord's error of the same point
        manifold = sx.grow_manifold(pmap, orbit, "stable", first_strand, arrival=arrival)
        arc = sx.arc_at(manifold, (0.8855393101, 0), 1e-3)
        outside = arrival.offsets(pmap, arc.points, orbit.points[0]) > 1
        assert arc.nodes[outside, 0].max() <= arc.flight <= arc.nodes[~outside, 0].min()
        flights.append(arc.flight)
    assert flights[1] - flights[0] == pytest.approx(
        orbit.period * np.log(10) / np.log(orbit.multipliers[0].real), rel=0.1
    )


def test_the_reference_homoclinic_points_are_found_and_each_trajectory_once(manifolds, runner):
    arcs = sx.connections(manifolds[L1, "unstable"], manifolds[L1, "stable"], limit=1200, runner=runner)
    for x in (0.4597137365, 0.8855393101, 0.2058376175):  # computed with heyoka
        assert nearest(arcs, (x, 0)) < 1e-9
    assert [arc.flight for arc in arcs] == sorted(arc.flight for arc in arcs)
    middles = [arc.points[np.argmax(arc.nodes[:, 0] > arc.flight / 3)] for arc in arcs]
    assert not KDTree(middles).query_pairs(1e-9)
    for arc in arcs[::40]:
        judge.assert_sound(arc)


def test_connections_run_both_ways_and_mirror_each_other(manifolds):
    there, back = (
        sx.connections(manifolds[a, "unstable"], manifolds[b, "stable"], limit=8, min_altitude_km=500)
        for a, b in ((L1, DRO), (DRO, L1))
    )
    assert [arc.flight for arc in there] == pytest.approx([arc.flight for arc in back], abs=1e-5)
    assert len(there) == 8
    for arc in there + back:
        judge.assert_sound(arc)
        assert arc.altitudes_km.min() >= 500
        assert arc.delta_v_mps == 0


@pytest.fixture(scope="module")
def oterma(runner):
    """Wilczak and Zgliczyński, arXiv math/0201278."""
    system = sx.System(0.0009537, 7.784e8, 5.96e7, bodies=("Sun", "Jupiter"), radii_km=(696_000, 71_492))
    study = sx.Study(system=system, jacobi=3.02904720954369)
    orbits = sx.find_orbits(study.pmap, study.bounds, 1, effort=0.001, runner=runner)
    grown = sx.grow_manifolds(study.pmap, [orbits[L1], orbits[L2]], limits=sx.Limits(20_000), runner=runner)
    return {(manifold.orbit.name, manifold.kind): manifold for manifold in grown}


def test_the_oterma_connection_is_found_unaided(oterma):
    arcs = sx.connections(oterma[L1, "unstable"], oterma[L2, "stable"], limit=20)
    assert nearest(arcs, (1.0300698660, 0.0033065868)) < 2e-9


@pytest.mark.parametrize(("name", "region"), [(L1, "interior"), (L2, "exterior")])
def test_the_homoclinic_connections_that_leave_jupiter_at_once_are_among_the_simplest(oterma, name, region):
    ends = oterma[name, "unstable"], oterma[name, "stable"]
    assert (np.abs(ends[0].segments["ends"][:, 0, 0] - 1) < 0.1).mean() < 0.4
    group = sx.connections(*ends, limit=10, order="simplest").by_regions()[region,]
    arc = next(arc for arc in group if np.abs(arc.points[:, 1]).min() < 1e-8 and arc.returns == 2)  # it is symmetric
    judge.assert_sound(arc)
    assert arc.least_distance[1] > 0.8 * arc.origin.least_distance[1]


def test_a_filter_by_regions_keeps_just_the_connections_that_visit_them_in_turn(oterma):
    ends = oterma[L1, "unstable"], oterma[L2, "stable"]
    wanted = ("interior", "secondary", "exterior")
    filtered = sx.connections(*ends, limit=5, regions=" Interior,jupiter → EXTERIOR")
    assert [arc.regions for arc in filtered] == [wanted] * 5
    for arc in filtered:
        to_sun, to_jupiter = arc.system.distances(arc.path().states).T
        far_from_jupiter = to_sun[to_jupiter > 0.24]
        assert far_from_jupiter[0] < 0.95 and far_from_jupiter[-1] > 1.05
    group = sx.connections(*ends, limit=150, order="simplest").by_regions()["secondary", "exterior"]
    alone = sx.connections(*ends, limit=len(group), order="simplest", regions=["secondary", "exterior"])
    assert [arc.flight for arc in alone] == pytest.approx([arc.flight for arc in group])
    for regions, cause in (("interior, Jupter", "did you mean 'Jupiter'"), (" , ", "name the regions")):
        with pytest.raises(sx.InputError, match=cause):
            sx.connections(*ends, regions=regions)


def test_the_simplest_connections_are_free_of_impact_and_have_few_returns(manifolds):
    ends = manifolds[L1, "unstable"], manifolds[L1, "stable"]
    simplest = sx.connections(*ends, limit=60, order="simplest")
    fastest = sx.connections(*ends, limit=60)
    assert not any(arc.impacts for arc in simplest)
    assert sum(arc.returns for arc in simplest) < 0.8 * sum(arc.returns for arc in fastest)
    assert simplest[0].returns == min(arc.returns for arc in simplest + fastest if not arc.impacts)


def test_growing_where_two_manifolds_are_about_to_meet_beats_growing_everywhere(pmap, result):
    small = [
        sx.grow_manifold(pmap, result.orbits[name], kind, sx.Limits(600))
        for name, kind in ((L2, "unstable"), (DRO, "stable"))
    ]
    aimed = sx.grow_to_meet(*small, 600)
    assert all(len(after) <= len(before) + 600 for before, after in zip(small, aimed, strict=True))
    np.testing.assert_array_equal(aimed[0].segments[: len(small[0])], small[0].segments)
    blind = sx.grow_further(small, sx.Limits(1200))
    before, everywhere, directed = (sx.connections(*ends, min_altitude_km=0) for ends in (small, blind, aimed))
    assert len(directed) > len(everywhere) >= len(before)
    judge.assert_sound(directed[-1])


def test_what_does_not_converge_is_counted_and_what_hits_a_body_says_so(manifolds, monkeypatch):
    ends = manifolds[L1, "unstable"], manifolds[L1, "stable"]
    arcs = sx.reroutes([ends[1]], STATE, 20, effort=10)
    assert "under a surface" in arcs.summary
    written = json.loads(sx.to_json(arcs[0].system, arcs=arcs))
    assert [bool(record["warnings"]) for record in written["arcs"]] == [arc.impacts for arc in arcs]
    assert "under the surface" in next(arc for arc in arcs if arc.impacts).warnings[0]

    monkeypatch.setattr(
        chains, "acceptable", lambda _, misses, *__: (misses < 1e-9) & (np.arange(len(misses)) % 2 == 0)
    )
    halved = sx.connections(*ends, limit=10)
    assert halved.unconverged >= 9 and f"{halved.unconverged} more did not converge" in halved.summary
    assert json.loads(sx.to_json(arcs[0].system, arcs=halved))["unconverged_arcs"] == halved.unconverged


def test_arcs_and_routes_are_trajectories_and_every_result_plots(result, manifolds):
    from matplotlib.figure import Figure

    (arc,) = sx.connections(manifolds[L1, "unstable"], manifolds[DRO, "stable"], limit=1)
    assert arc.trajectory.verified and arc.trajectory.days == pytest.approx(arc.flight_days)
    route = sx.Route((arc,))
    assert route.trajectory.days == pytest.approx(route.total_days + sum(o.period_days for o in route.orbits))
    for shown in (result, arc.origin, arc, route):
        axes = shown.plot(Figure().add_subplot())
        assert axes.collections or axes.lines or axes.images


def test_a_connection_needs_one_manifold_of_each_kind(manifolds):
    with pytest.raises(sx.InputError, match="in that order"):
        sx.connections(manifolds[L1, "stable"], manifolds[L1, "unstable"])


def test_the_reference_reroutes_are_found_among_many_destinations(result, runner):
    arcs = sx.reroutes(result.manifolds, STATE, 20, runner=runner)
    for vx, cost in ((-0.1794495159, 7.243), (-0.2018437398, 17.773)):  # computed with heyoka
        (arc,) = [arc for arc in arcs if abs(arc.point[1] - vx) < 1e-9 and arc.destination.name == L1]
        assert arc.delta_v_mps == pytest.approx(cost, abs=1e-3)
        assert arc.delta_vx_mps == pytest.approx((vx - STATE[1]) * result.pmap.system.speed_mps, abs=1e-5)
    assert len({arc.destination for arc in arcs if not arc.impacts}) >= 20
    assert all(0 < arc.delta_v_mps <= 20 for arc in arcs)
    for arc in arcs[::12]:
        judge.assert_sound(replace(arc, nodes=arc.with_tails.nodes))
    front = sx.trade_front(arcs)
    assert all(a.flight > b.flight for a, b in pairwise(front))
    assert all(
        arc.impacts or any(f.delta_v_mps <= arc.delta_v_mps and f.flight <= arc.flight for f in front) for arc in arcs
    )


def scanned_options(manifold, point, budget_mps, returns, days):
    """By brute force: the vx at which a return beside the orbit changes the side that it leaves by."""
    pmap, orbit = manifold.pmap, manifold.orbit
    line = np.linspace(*Manoeuvres(pmap, point, budget_mps).line[[0, -1]], 5000)

    def followed(points, count):
        reached = pmap.iterate(points, count, 1e-10, stop_at_surface=True)
        inside = manifold.arrival.offsets(pmap, reached.points, orbit.points[0]) < 0.95
        return reached.times, inside, np.sign(cross(orbit.eigenvectors[0, 1], reached.points - orbit.points[0]))

    for _ in range(3):  # ten times as dense again, wherever a return is fairly near and moves fast
        reached = pmap.iterate(line, returns, 1e-8, stop_at_surface=True).points
        near = manifold.arrival.offsets(pmap, reached, orbit.points[0]) < 10
        coarse = ((near[:-1] | near[1:]) & ~(norm(np.diff(reached, axis=0)) < 0.003)).any(axis=1)
        between = np.linspace(line[:-1][coarse], line[1:][coarse], 10, endpoint=False)
        line = np.unique(np.vstack([line, between.reshape(-1, 2)]), axis=0)

    times, inside, sides = followed(line, returns + 1)
    arrived = (inside & (times * pmap.system.time_days < days))[:, :-1]
    rows, legs = np.nonzero(arrived[:-1] & arrived[1:] & (sides[:-1, 1:] != sides[1:, 1:]))
    low, high, each = line[rows], line[rows + 1], np.arange(len(rows))
    for _ in range(25):
        middle = 0.5 * (low + high)
        _, inside, new_sides = followed(middle, returns + 2)
        same = (new_sides[each, legs + 1] == sides[rows, legs + 1])[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return middle[inside[each, legs + 1] & inside[each, legs + 2], 1]


def test_every_reroute_that_a_dense_scan_finds_within_the_stated_returns_is_listed(pmap, result, manifolds):
    """The states are random, but within reach of the orbit. The manifold that is offered has hardly been grown."""
    manifold = sx.grow_manifold(pmap, result.orbits[L1], "stable", sx.Limits(200))
    whole, rng = manifolds[L1, "stable"], np.random.default_rng(3)
    places = whole.segments["ends"][np.isin(whole.segments["depth"], (2, 3)) & ~whole.impacts, 0]
    places = rng.choice(places[result.study.bounds.contains(places)], 4)
    points = places + rng.uniform(-1, 1, (len(places), 1)) * (0, 0.003)
    scanned, budget_mps = 0, 20
    for point in [STATE, *points[pmap.allowed(points)]]:
        arcs = sx.reroutes([manifold], point, budget_mps, effort=0)
        stated = arcs.complete_returns
        assert (
            stated >= 2 + (point is STATE)
            and f"within {stated} returns" in arcs.summary
            and "but for" not in arcs.summary
        )
        listed = np.array([arc.point[1] for arc in arcs if arc.returns <= stated and not arc.impacts])
        options = scanned_options(manifold, point, budget_mps, stated, arcs.complete_days)
        for speed in options:
            assert np.abs(listed - speed).min(initial=1) < 1e-7, (point, speed)
        scanned += len(options)
    assert scanned >= 5


def same_options(arcs):
    return {(arc.destination, round(arc.point[1], 11)) for arc in arcs}


def test_five_returns_are_complete_without_shortening_the_first_three(result, runner):
    arcs = sx.reroutes(result.manifolds, STATE, 20, effort=0, runner=runner)
    three = sx.reroutes(result.manifolds, STATE, 20, returns=3, effort=0)
    assert (arcs.complete_returns, three.complete_returns) == (5, 3)
    assert 80 < arcs.complete_days < three.complete_days == pytest.approx(195, abs=1)
    assert f"at most {arcs.complete_days:.0f} days (195 for up to 3 returns)" in arcs.summary
    days = result.pmap.system.time_days
    early = [
        arc for arc in three if arc.returns <= 3 and arc.nodes[arc.returns + 1, 0] * days < 195 and not arc.impacts
    ]
    assert len(early) > 100 and same_options(early) <= same_options(arcs)
    assert sum(arc.returns == 5 for arc in arcs) > 100
    alone = sx.reroutes(result.manifolds, STATE, 20, effort=0)
    assert [arc.nodes.tobytes() for arc in alone] == [arc.nodes.tobytes() for arc in arcs]


def test_more_days_give_more_reroutes_and_lose_none(manifolds):
    short, long = (sx.reroutes([manifolds[L1, "stable"]], STATE, 20, days=days, effort=0) for days in (90, 125))
    assert (short.complete_days, long.complete_days) == pytest.approx((90, 125))
    assert len(long) > 2 * len(short) > 4 and same_options(short) <= same_options(long)
    with pytest.raises(sx.InputError, match="days"):
        sx.reroutes([manifolds[L1, "stable"]], STATE, 20, days=0)


def test_options_are_told_apart_by_where_they_arrive(result):
    """After four returns, manoeuvres that agree to eight digits can lead to one orbit by different paths."""
    options = sx.reroutes(result.manifolds, STATE, 20, days=110)
    arcs = sorted(options, key=lambda arc: (arc.destination.id, arc.point[1]))
    twins = [(a, b) for a, b in pairwise(arcs) if a.destination is b.destination and b.point[1] - a.point[1] < 1e-8]
    assert twins
    for first, second in twins:
        assert np.abs(first.nodes[first.returns + 1] - second.nodes[second.returns + 1]).max() > 1e-5


def test_a_reroute_follows_a_change_of_destinations(result, manifolds):
    first, second = manifolds[L1, "stable"], result.manifold(result.orbits[L2], "stable")
    for offered in ([first], [first, second], [first]):
        arcs = sx.reroutes(offered, STATE, 20, returns=3, effort=0)
        assert {arc.destination for arc in arcs} == {manifold.orbit for manifold in offered}


def test_a_later_manoeuvre_follows_the_unchanged_coast(pmap, manifolds):
    earlier = pmap.iterate(STATE, -1).points[0, 0]
    arcs = sx.reroutes([manifolds[L1, "stable"]], earlier, 20, crossings=[1], effort=10)
    assert len(arcs) >= 5
    for arc in arcs:
        judge.assert_sound(arc)
        assert arc.manoeuvre_crossing == 1
        np.testing.assert_allclose(arc.points[:2], [earlier, STATE], atol=1e-8)


@pytest.mark.parametrize(("state", "budget", "cause"), [((0.5, 9), 20, "not allowed"), (STATE, -1, "budget")])
def test_a_bad_reroute_is_refused(result, state, budget, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.reroutes(result.manifolds, state, budget)


def test_a_capture_at_enceladus_starts_near_l3_and_misses_the_moon(enceladus):
    manifold = enceladus.manifold(enceladus.orbits[DRO], "stable")
    far = np.flatnonzero((np.abs(manifold.segments["ends"][:, 0, 0] + 1) < 0.05) & ~manifold.impacts)
    assert len(far) > 100
    arc = sx.arc_on(manifold, int(far[len(far) // 2]))
    judge.assert_sound(arc)
    assert abs(arc.nodes[0, 1] + 1) < 0.05
    assert arc.altitudes_km[1] > 0


def test_routes_join_up_and_count_their_waits(result, runner):
    found = sx.routes(result.manifolds, result.orbits[L1], result.orbits[DRO], runner=runner)
    assert [route.total_days for route in found] == sorted(route.total_days for route in found)
    assert {1, 2} <= {len(route.arcs) for route in found}
    for route in found:
        assert (route.orbits[0].name, route.orbits[-1].name) == (L1, DRO)
        assert all(a.destination is b.origin for a, b in pairwise(route.arcs))
        assert not any(arc.impacts for arc in route.arcs)
        # With the right waits, each leg ends about where the next begins.
        itinerary = sx.Itinerary.of_route(route)
        assert sum(leg.days for leg in itinerary.legs[1:-1]) == pytest.approx(route.total_days)
        assert max(gap.distance_km for gap in itinerary.gaps) < 40_000


def test_the_l1_orbit_is_more_central_than_a_saddle_inside_an_island(result):
    ranked = sx.centrality(result.manifolds)
    assert L1 in [orbit.name for orbit, _ in ranked[:5]]
    weak = [score for orbit, score in ranked if abs(orbit.planar_index - 1) < 0.01]
    assert len(weak) >= 2
    assert max(weak) == 0
