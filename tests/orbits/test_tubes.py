import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import judge
import separatrix as sx
from separatrix.formats.exports.tables import itineraries_json


@pytest.fixture(scope="module")
def maps(halos, runner):
    kinds = zip(halos, ("unstable", "stable"), strict=True)
    return [sx.grow_tube(halo, kind, 6000, 100).crossings(runner=runner) for halo, kind in kinds]


@pytest.mark.parametrize(("kind", "heading"), [("unstable", 1), ("stable", -1)])
def test_arcs_leave_at_the_rate_of_the_multiplier_and_the_step_is_the_longest_linear_one(halos, kind, heading):
    halo, mu = halos[0], halos[0].system.mu

    def errors(tube):
        own = np.array([judge.fly(mu, halo.nodes[0, 1:], phase) for phase in tube.phases])
        flown = np.array([judge.fly(mu, state, heading * halo.period) for state in tube.states])
        predicted = np.abs(halo.multipliers).max() * (tube.states - own)[:, :3]
        return np.linalg.norm((flown - own)[:, :3] - predicted, axis=1) / np.linalg.norm(predicted, axis=1)

    tube = sx.grow_tube(halo, kind, 16)
    assert errors(tube).max() < 0.1 < errors(sx.grow_tube(halo, kind, 16, step_km=1.4 * tube.step_km)).max()
    assert errors(sx.grow_tube(halo, kind, 16, step_km=0.1)).max() < 1e-3


@pytest.mark.parametrize(
    ("event", "function", "sign"),
    [
        (sx.PlaneEvent((1, 2, 2), 0.9), lambda s, mu: s[:, :3] @ (1, 2, 2) - 0.9, 0),
        (sx.PlaneEvent((0, 0, 1), 0, -1), lambda s, mu: s[:, 2], -1),
        (sx.ApsisEvent("moon"), lambda s, mu: ((s[:, :3] - (1 - mu, 0, 0)) * s[:, 3:]).sum(1), 1),
        (sx.ApsisEvent("Earth", "apoapsis"), lambda s, mu: ((s[:, :3] + (mu, 0, 0)) * s[:, 3:]).sum(1), -1),
        (lambda t, s: s[:, 3] - 0.05, lambda s, mu: s[:, 3] - 0.05, 0),
    ],
)
def test_every_crossing_that_the_judge_sees_is_recorded(halos, event, function, sign):
    tube = sx.grow_tube(halos[1], "stable", 6, 25)
    found, mu = tube.crossings(event), tube.system.mu
    assert len(found) and np.abs(function(found.nodes[:, 1:], mu)).max() < 1e-9
    for arc, path in enumerate(tube.paths(6)):
        times = np.linspace(0, path.times[-1], 6000)
        changes = -np.diff(np.sign(function(judge.states_at(mu, tube.states[arc], times), mu)))
        expected = times[1:][changes * sign > 0 if sign else changes != 0]
        np.testing.assert_allclose(found.nodes[found.arcs == arc, 0], expected, atol=1.1e-3)


def test_close_passes_are_the_low_periapses(halos):
    tube = sx.grow_tube(halos[0], "unstable", 200, 60)
    every, low = (tube.crossings(sx.ApsisEvent("Moon", below_km=limit)).nodes for limit in (None, 3000))
    heights = tube.system.altitudes_km(tube.system.distances(every[:, 1:]))[:, 1]
    assert 0 < len(low) < len(every) and heights.min() > 0
    np.testing.assert_array_equal(low, every[heights < 3000])


@pytest.mark.parametrize(("gap_km", "budget_mps"), [(700, 40), (5000, 200)])
def test_each_crossing_gets_the_partner_that_brute_force_gives_it(maps, gap_km, budget_mps):
    system = maps[0].tube.system
    theirs = maps[1].nodes[np.argsort(maps[1].nodes[:, 1])]
    reach = np.array([-gap_km, gap_km]) / system.length_km
    expected = {}
    for number, node in enumerate(maps[0].nodes):
        near = theirs[slice(*np.searchsorted(theirs[:, 1], node[1] + reach))] - node
        near = near[(np.abs(near[:, 4]) * system.speed_mps <= budget_mps) & (-near[:, 0] * system.time_days <= 90)]
        gaps, costs = (np.linalg.norm(near[:, 1:].reshape(-1, 2, 3), axis=2) * (system.length_km, system.speed_mps)).T
        if (fits := (gaps <= gap_km) & (costs <= budget_mps)).any():
            expected[number] = costs[fits].min()
    pairs = sx.pair_tubes(*maps, gap_km, budget_mps, 90, distinct=False)
    assert len(expected) >= 10
    assert {pair.numbers[0]: pair.delta_v_mps for pair in pairs} == pytest.approx(expected)
    assert (np.diff([pair.delta_v_mps for pair in pairs]) >= 0).all()
    assert 1 < len(sx.pair_tubes(*maps, gap_km, budget_mps, 90)) < len(pairs)


def test_orbits_families_tubes_and_pairs_plot_themselves(family, halos, maps):
    pair = sx.pair_tubes(*maps, 700, 40, 90)[0]
    for result in (halos[0], halos[0].trajectory, family("L1-halo-north"), maps[0].tube, pair):
        ax = Figure().add_subplot()
        assert result.plot(ax) is ax
        assert ax.collections or ax.lines


def test_the_best_pair_becomes_a_true_transfer(maps):
    pair = sx.pair_tubes(*maps, 700, 40, 90)[0]
    assert (pair.itinerary.gaps[0].distance_km, pair.itinerary.days) == pytest.approx((pair.gap_km, pair.flight_days))
    after = sx.correct(pair.itinerary).after
    written = json.loads(itineraries_json([side.tube for side in maps], [after]))
    nodes = np.array(written["arcs"][0]["nodes"])
    assert judge.worst_gap(after.system.mu, nodes) < 1e-8 and after.delta_v_mps < pair.delta_v_mps
    for orbit, end in zip(written["orbits"], nodes[[0, -1]], strict=True):
        around = judge.states_at(after.system.mu, orbit["nodes"][0][1:], np.linspace(0, orbit["period"], 20_000))
        assert np.linalg.norm(around - end[1:], axis=1).min() < 1e-3


def test_tubes_are_kept_as_their_first_states(maps, tmp_path):
    sx.save_project(tmp_path / "tubes.sepx", sx.Project(tubes=(maps[0].tube,)))
    assert (tmp_path / "tubes.sepx").stat().st_size < 6000 * 7 * 8 + 100_000
    np.testing.assert_array_equal(sx.open_project(tmp_path / "tubes.sepx").tubes[0].crossings().nodes, maps[0].nodes)


def test_what_has_no_tube_is_refused(family, maps):
    with pytest.raises(sx.InputError, match="DRO is stable"):
        sx.grow_tube(family("DRO").at(jacobi=2.96)[0], "stable")
    with pytest.raises(sx.InputError, match="leaves by an unstable tube"):
        sx.pair_tubes(*maps[::-1], 100, 5)
