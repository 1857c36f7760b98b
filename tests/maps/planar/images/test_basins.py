import weakref

import numpy as np
import pytest

import separatrix as sx
from separatrix.maps.planar.fixed_points.solving.solvers import MATRICES
from separatrix.maps.planar.images.basins import basins_progressively
from separatrix.maps.progressive import last_of


def test_the_eight_matrices_between_them_reach_a_saddle_and_a_centre(pmap, result):
    assert len({matrix.tobytes() for matrix in MATRICES}) == 8 and (np.abs(np.linalg.det(MATRICES)) == 1).all()
    for kind, orbit, returns in (("saddle", result.orbits["DRO-p3"], 3), ("centre", result.orbits["DRO"], 1)):
        ends = [sx.MapSolver(returns, k, 0.2).solve(pmap, orbit.points[0] + 1e-3)[0][0] for k in range(8)]
        reached = [np.abs(end - orbit.points[0]).max() < 1e-4 for end in ends]
        assert orbit.kind == kind and 0 < sum(reached) < 8


def test_newtons_basins_name_the_orbits_that_the_search_found(perigees, runner):
    pmap, window, solver = perigees.pmap, perigees.study.bounds, sx.MapSolver(3)
    first, *_, last = basins_progressively(pmap, window, solver, (48, 40), runner)
    assert first.orbits.shape == last.orbits.shape == (40, 48) and 0.8 < last.converged < 0.95
    assert (last.orbits == sx.basins(pmap, window, solver, (48, 40)).orbits).all()
    centre, saddle = (sx.refine_orbit(pmap, point, 3) for point in last.points[:2])
    assert centre.kind == "centre" and saddle.period == pytest.approx(perigees.orbits["resonant-3-1"].period)
    iterates, arrived = solver.iterates(pmap, window.pixels(48, 40)[last.orbits == 1][0])
    assert arrived and np.abs(pmap.difference(saddle.points, iterates[-1])).max(axis=1).min() < 1e-5


@pytest.mark.parametrize("matrix", [None, 2])
def test_the_correction_is_least_at_a_fixed_point(perigees, matrix):
    x, a = perigees.orbits["resonant-3-1"].points[0]
    sizes = sx.correction_sizes(
        perigees.pmap, (x - 0.1, x + 0.1, a - 0.005, a + 0.005), sx.MapSolver(3, matrix), (9, 9)
    )
    assert sizes.argmin() == 40 and sizes[4, 4] < 1e-5 < np.delete(sizes, 40).min()


def test_earlier_frames_are_freed_while_the_next_is_computed():
    alive = weakref.WeakValueDictionary()

    def frames():
        for number in range(5):
            assert len(alive) <= 2
            alive[number] = frame = np.full(3, number)
            yield frame

    assert last_of(frames())[0] == 4
