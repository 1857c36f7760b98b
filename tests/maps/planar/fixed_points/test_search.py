import json
import threading
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import judge
import separatrix as sx
from separatrix.maps.planar.fixed_points import search
from separatrix.maps.planar.fixed_points.census import Census
from separatrix.maps.planar.fixed_points.completeness import completeness
from separatrix.maps.planar.fixed_points.guesses.index import CellIndices, cell_indices
from separatrix.maps.planar.fixed_points.guesses.mesh import best_denominators, sample_mesh
from separatrix.maps.planar.fixed_points.guesses.twins import Twins
from separatrix.maps.planar.fixed_points.solving import refinement
from separatrix.maps.planar.fixed_points.solving.cycles import cyclic_step
from separatrix.maps.planar.fixed_points.survey import Survey
from separatrix.maps.window import Window

WINDOW = (-0.4, 1.1, -2.5, 2.5)
# x, p, period and planar index: Schlei's Table 1 and the classical orbits, recomputed with heyoka.
KNOWN = [
    (None, -0.263491975, 1, 0.706785677, 0.759860),
    ("resonant-2-1", 0.294802682, 1, 6.243821362, 0.803916),
    ("DRO", 0.8490162206, 1, 2.317914177, -0.441714),
    ("L1-lyapunov", 0.7282608084, 1, 5.319478570, 76.35077),
    ("L2-lyapunov", 1.0057572369, 1, 5.570475743, 62.54356),
    ("DRO-p3", 0.8419740377, 3, 6.961494588, 1.059523),
]


def crossings_of(orbits):
    return np.concatenate([np.column_stack([o.points, np.full(o.crossings, o.period)]) for o in orbits])


def recall(orbits, reference):
    wanted = [(row["x"], row["vx"], row["period"]) for row in reference]
    return (KDTree(crossings_of(orbits)).query(wanted, p=np.inf)[0] < 1e-5).mean()


@pytest.mark.parametrize(("name", "x", "p", "period", "index"), KNOWN)
def test_the_known_orbits_are_found_and_named(result, name, x, p, period, index):
    (orbit,) = [o for o in result.orbits if np.abs(o.points - (x, 0)).max(axis=1).min() < 1e-8]
    assert (orbit.name, orbit.crossings) == (name, p)
    assert (orbit.period, orbit.planar_index) == (pytest.approx(period, abs=1e-8), pytest.approx(index, rel=2e-6))


def test_each_orbit_is_listed_once_with_its_mirror_image(result):
    isolated = [orbit for orbit in result.orbits if orbit.kind != "torus"]
    tree = KDTree(crossings := crossings_of(isolated))
    assert not tree.query_pairs(1e-8)
    assert (tree.query(crossings * (1, -1, 1))[0] < 1e-7).mean() > 0.998  # a mirror image can fail to converge
    assert [orbit.id for orbit in result.orbits] == list(range(len(result.orbits)))
    assert all(Window(*WINDOW).contains(orbit.points).any() for orbit in isolated)


def test_a_further_search_goes_on_to_the_weakly_unstable_orbits(pmap, result, runner, reference_orbits):
    weak = [row for row in reference_orbits("earth-moon-2.96") if abs(row["planar_index"]) <= 2500]
    orbits = sx.find_orbits(pmap, WINDOW, effort=0.2, max_index=2500, known=result.orbits, runner=runner)
    assert recall(result.orbits, weak) < 0.95 <= recall(orbits, weak)
    assert orbits.search.steps > result.search.steps > 0
    assert result.search.completeness is None and "longer search" in result.search.summary
    assert list(orbits)[: len(result.orbits)] == list(result.orbits)
    assert {orbit.method for orbit in orbits} == {"index", "symmetry", "close-return", "joining"}
    assert recall(orbits, [{"x": 0.38499488, "vx": -0.00689569, "period": 75.098551302}]) == 1  # Schlei's S0


@pytest.fixture(scope="module")
def closed_gateways(earth_moon, runner):
    pmap = sx.PoincareMap(earth_moon, 3.2)
    return pmap, sx.find_orbits(pmap, WINDOW, effort=sx.load_study("earth-moon-3.2").orbits.effort, runner=runner)


def test_recall_with_the_gateways_closed(closed_gateways, reference_orbits):
    assert recall(closed_gateways[1], reference_orbits("earth-moon-3.2")) >= 0.99
    assert closed_gateways[1].search.weak_completeness > 0.95


def test_every_island_has_its_centre(closed_gateways):
    """A seed whose p-th returns stay near it, and circle, is in an island; their mean is near its centre."""
    pmap, orbits = closed_gateways
    seeds, checked = pmap.random_points(Window(*WINDOW), 1500, np.random.default_rng(5)), 0
    flown = pmap.iterate(seeds, 1200, 1e-8)
    charted = pmap.chart(flown.points[flown.count == 1200])
    # A centre need not have the p of its island's rim: a loop that grazes the section adds a crossing.
    centres = [pmap.chart(o.points) for o in orbits if o.kind != "saddle"]
    for p in range(2, 13):
        strands = charted[:, ::p]
        sizes, apart = np.ptp(strands, axis=1), np.abs(charted[:, 1::p].mean(axis=1) - strands.mean(axis=1))
        settled = (np.ptp(strands[:, : strands.shape[1] // 2], axis=1) > 0.97 * sizes).all(axis=1)
        settled &= Window(*WINDOW).contains(pmap.unchart(charted[:, p - 1 :: p].mean(axis=1)))  # its middle is in view
        for strand in strands[settled & (sizes.max(axis=1) < 0.3) & (apart > sizes).any(axis=1)]:
            low, high = strand.min(axis=0) - 0.01, strand.max(axis=0) + 0.01
            assert any(((own >= low) & (own <= high)).all(axis=1).any() for own in centres), (p, strand[0])
            checked += 1
    assert checked > 10


def test_the_cell_that_defeated_schlei_yields_the_l1_orbit_by_its_index(pmap, monkeypatch):
    cell = Window(0.70, 0.77, -0.16, 0.16)  # Schlei's Fig. 11
    survey = Survey(pmap, cell, 1, sx.Runner())
    mesh = sample_mesh(survey, (1, 1), 0, 50)
    indices = cell_indices(survey, mesh, mesh.cells, 1, 8e-5)
    assert indices.discontinuous[0] and indices.promising[0]
    assert indices.closed == pytest.approx([-1])  # of a saddle

    def orbits():
        return list(sx.find_orbits(pmap, cell, 1, methods=["index"], cells=sx.CellSettings((1, 1), 0)))

    assert [(orbit.name, orbit.method) for orbit in orbits()] == [("L1-lyapunov", "index")]
    monkeypatch.setattr(search, "cell_indices", lambda *_: CellIndices(np.zeros(1), np.zeros(1), np.ones(1, bool)))
    assert not orbits()


def test_the_index_passes_over_most_cells_and_keeps_those_with_an_orbit(pmap):
    survey = Survey(pmap, Window(0.60, 0.90, -0.25, 0.35), 1, sx.Runner())
    mesh = sample_mesh(survey, (12, 5), 0, 10)
    promising = cell_indices(survey, mesh, mesh.cells, 1, 8e-5).promising
    for x in (0.7282608, 0.8490162):  # the L1 orbit and the DRO
        assert promising[((mesh.corners[:, 0] < (x, 0)) & (mesh.corners[:, 2] > (x, 0))).all(axis=1)].tolist() == [True]
    assert promising.mean() < 0.5


@given(st.integers(0, 1000), st.integers(1, 14))
def test_the_cyclic_step_solves_its_equations_however_unstable_the_legs(seed, p):
    rng = np.random.default_rng(seed)
    turns = np.linalg.qr(rng.normal(size=(2, 5, p, 2, 2)))[0]
    jacobians = turns[0] * 10 ** (rng.uniform(0.2, 3, (5, p, 1, 1)) * [1, -1]) @ turns[1]
    defects = rng.normal(size=(5, p, 2))
    steps = cyclic_step(jacobians, defects)
    left = np.einsum("mpij,mpj->mpi", jacobians, steps) - np.roll(steps, -1, axis=1) + defects
    assert np.abs(left).max() < 1e-10 * max(np.abs(steps).max(), 1)


def test_completeness_is_estimated_from_falling_catches_and_not_claimed_from_steady_ones():
    rng = np.random.default_rng(0)
    found = np.zeros(20_000, bool)
    catches = []
    for _ in range(5):
        met = rng.random(len(found)) < 0.3
        catches.append(int((met & ~found).sum()))
        found |= met
    assert completeness(catches, found.sum(), large_rounds=True) == pytest.approx(found.mean(), abs=0.02)
    assert completeness(catches, found.sum(), large_rounds=False) is None
    assert completeness([500, 520, 490, 510], 3000, large_rounds=True) is None
    assert completeness([0, 0], 90, large_rounds=True) is None


@pytest.mark.parametrize(("x", "p", "index"), [(0.8490162, 1, 1), (0.841974, 3, -1), (0.83, 1, 0)])
def test_the_index_is_one_for_a_centre_minus_one_for_a_saddle_and_otherwise_zero(pmap, x, p, index):
    survey = Survey(pmap, Window(x - 1e-3, x + 1e-3, -2e-3, 2e-3), p, sx.Runner())
    mesh = sample_mesh(survey, (1, 1), 0, 10)
    assert cell_indices(survey, mesh, mesh.cells, p, 1e-6).piecewise == pytest.approx([index])


def test_cells_stay_whole_only_where_their_winding_numbers_agree_and_are_kept_with_a_forbidden_corner(pmap, runner):
    mesh = sample_mesh(Survey(pmap, Window(*WINDOW), 12, runner), (24, 16), 2, 50)
    whole = mesh.cells[:, 2] > 1
    assert 20 < whole.sum() < 0.5 * len(whole)
    assert (np.ptp(mesh.windings[whole], axis=1) <= (1, 2000, 1)).all()  # the authors' setting
    assert (~pmap.allowed(mesh.corners)).any(axis=1).sum() > 50
    assert pmap.allowed(mesh.corners).any(axis=1).all()


@given(st.floats(-20, 20), st.integers(1, 40))
def test_best_denominators_match_continued_fractions(value, largest):
    ours, theirs = int(best_denominators(np.array([value]), largest)[0]), Fraction(value).limit_denominator(largest)
    assert abs(value - round(value * ours) / ours) <= abs(value - theirs) + 1e-11


def test_a_search_repeats_exactly_on_any_number_of_threads(pmap, runner):
    alone, together = (sx.find_orbits(pmap, (0.6, 1.1, -0.5, 0.5), 5, effort=0.004, runner=r) for r in (None, runner))
    assert len(alone) > 50
    np.testing.assert_array_equal(crossings_of(alone), crossings_of(together))


def test_the_enceladus_orbits_match_the_reference(enceladus):
    # Computed with heyoka.
    for name, x, period, index in (
        ("DRO", 0.995980828582, 2.707725876, -0.570079),
        ("DRO-p3", 0.9962071876, 8.132144065, 1.094412),
    ):
        orbit = enceladus.orbits[name]
        assert (orbit.points[0, 0], orbit.period) == pytest.approx((x, period), abs=1e-8)
        assert orbit.planar_index == pytest.approx(index, abs=1e-6)


@pytest.mark.parametrize("mu", [1e-8, 2.4e-4, 0.5])
def test_any_mass_ratio_works_with_the_defaults(mu, runner):
    system = sx.System(mu, 1e5, 1e5)
    study = sx.Study(system=system, jacobi=system.lagrange_jacobi[1] - 0.5 * system.hill_radius**2, max_period=3)
    orbits = sx.find_orbits(study.pmap, study.bounds, 3, effort=0.005, runner=runner)
    assert {"L1-lyapunov", "L2-lyapunov", "DRO"} <= set(orbits.names)
    assert "L1-lyapunov.2" not in orbits
    assert max(judge.worst_gap(mu, o.trajectory.nodes, 1e-11) for o in list(orbits)[:40] if not o.warnings) < 1e-8


def test_a_short_sun_earth_search_lists_the_orbits_that_dip_deep_into_the_earths_well(runner):
    study = sx.Study(system="sun-earth", jacobi=3.0007)
    orbits = sx.find_orbits(study.pmap, study.bounds, 3, effort=0.002, runner=runner)
    deep = [
        orbit for orbit in orbits if not orbit.impacts and orbit.least_distance[1] < 0.03 * study.system.hill_radius
    ]
    assert len(deep) >= 5 and orbits.search.unconverged <= 0.02 * len(orbits)
    assert max(judge.worst_gap(study.system.mu, orbit.trajectory.nodes) for orbit in deep) < 1e-7  # with no time slip
    written = json.loads(sx.to_json(study.system, orbits))
    assert written["unconverged_orbits"] == orbits.search.unconverged
    assert [any("under the surface" in text for text in record["warnings"]) for record in written["orbits"]] == [
        orbit.impacts for orbit in orbits
    ]


def test_candidates_that_do_not_converge_are_counted_and_shown(pmap, monkeypatch):
    monkeypatch.setattr(refinement, "acceptable", lambda _, residuals, *__: np.zeros(len(residuals), bool))
    orbits = sx.find_orbits(pmap, (0.7, 0.9, -0.1, 0.1), 1, effort=1e-4)
    assert not len(orbits) and orbits.search.unconverged >= 2
    assert f"{orbits.search.unconverged} candidates did not converge" in orbits.search.summary


def test_the_twin_of_an_orbit_near_a_fold_is_found(pmap, result):
    weak = [orbit for orbit in result.orbits if abs(orbit.planar_index) < 2500]
    census = Census(Survey(pmap, Window(*WINDOW), 12, sx.Runner()), 1e6, weak)
    Twins(census, 2500).run()
    periods = np.array([orbit.period for orbit in weak])
    partners = {orbit: weak[np.abs(periods - orbit.period).argmin()] for orbit in census.orbits[len(weak) :]}
    twins = [new for new, old in partners.items() if new.planar_index * old.planar_index < 0]
    assert len(twins) >= 2
    assert max(judge.worst_gap(pmap.system.mu, orbit.nodes, slip=1e-13) for orbit in twins) < 1e-8


def test_a_resonant_torus_is_reported_once():
    pmap = sx.PoincareMap(sx.System(1e-8, 1, 1), 3.1)
    tori = [orbit for orbit in sx.find_orbits(pmap, (0.1, 0.9, -0.5, 0.5), 4, effort=0.004) if orbit.kind == "torus"]
    assert len(tori) >= 3
    assert len({(orbit.crossings, round(orbit.period, 3)) for orbit in tori}) == len(tori)


def test_an_empty_or_forbidden_window_says_so(earth_moon):
    with pytest.raises(sx.InputError, match="wholly forbidden"):
        sx.find_orbits(sx.PoincareMap(earth_moon, 3.2), (0.83, 0.84, -0.1, 0.1))
    empty = sx.Study(
        system=earth_moon, jacobi=2.96, window=(-0.21, -0.2, 0.1, 0.11), max_period=2, orbits={"effort": 0.002}
    )
    assert "no periodic orbit" in sx.extract(empty, ["manifolds"]).summary


def test_a_search_in_which_nothing_returns_finds_nothing(earth_moon):
    assert not len(sx.find_orbits(sx.PoincareMap(earth_moon, 1e9), WINDOW, effort=0.001))


def test_a_search_can_be_cancelled(pmap):
    cancel = threading.Event()
    with pytest.raises(sx.Cancelled):
        sx.find_orbits(pmap, WINDOW, runner=sx.Runner(None, lambda *_: cancel.set(), cancel))
