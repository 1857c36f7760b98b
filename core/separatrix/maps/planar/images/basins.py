"""Pictures of a solver: the size of its first correction, and the orbit that it reaches from each start."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from separatrix.arrays import Array, norm
from separatrix.errors import require_count
from separatrix.maps.planar.fixed_points.solving.solvers import MapSolver
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.progressive import last_of
from separatrix.maps.window import Window
from separatrix.models.engine import SURVEY
from separatrix.runner import Runner, slices

LARGEST_BASINS = 4096  # pixels on a side
_COARSEST = 16  # pixels between the starts of the first pass
_SAME_ROOT = 2e-4  # in the chart
_STARTS_PER_PICTURE = 200_000


@dataclass(frozen=True, eq=False)
class Basins:
    """Where a solver leads from each pixel of a window, bottom row first.

    Attributes
    ----------
    window : Window
    orbits : ndarray, shape (height, width)
        The number of the orbit reached, by falling area; -1 for none.
    iterations : ndarray, shape (height, width)
    allowed : ndarray of bool, shape (height, width)
    points : ndarray, shape (K, 2)
        A crossing of each orbit.
    """

    window: Window
    orbits: Array
    iterations: Array
    allowed: Array
    points: Array  # (K, 2): a crossing of each orbit

    def __repr__(self) -> str:
        return f"<Basins of {len(self.points):,} orbits: {self.converged:.1%} of the starts converge>"

    @property
    def converged(self) -> float:
        """The fraction of the allowed starts that reach an orbit."""
        return float((self.orbits[self.allowed] >= 0).mean())


def _passes(
    pmap: PoincareMap, window: Window, size: tuple[int, int], work: Callable[[Array, Runner], Array], runner: Runner
) -> Iterator[Array]:
    """`work` gives a row for each start. After each pass, a pixel that is still to do has the row of a neighbour."""
    width, height = (require_count("each side of the image", side, 2, LARGEST_BASINS) for side in size)
    pmap.require_allowed(window)
    starts = window.pixels(width, height)
    waiting = pmap.allowed(starts)
    total = max(waiting.sum(), 1)
    values = np.full((height, width, 3), np.nan)
    done = 0
    stride = _COARSEST
    while stride:
        rows, columns = stride * np.array(waiting[::stride, ::stride].nonzero())
        for piece in slices(max(len(rows), 1), _STARTS_PER_PICTURE):
            at = rows[piece], columns[piece]
            part = work(starts[at], runner.part(done / total, (done + len(at[0])) / total))
            done += len(part)
            values[(*at, slice(part.shape[1]))] = part
            waiting[at] = False
            fine = values[::stride, ::stride]
            coarse = values[:: 2 * stride, :: 2 * stride].repeat(2, axis=0).repeat(2, axis=1)
            shown = np.where(waiting[::stride, ::stride, None], coarse[: fine.shape[0], : fine.shape[1]], fine)
            yield shown.repeat(stride, axis=0).repeat(stride, axis=1)[:height, :width]
        stride //= 2


def correction_sizes_progressively(
    pmap: PoincareMap, window: Sequence[float], solver: MapSolver, size: tuple[int, int], runner: Runner
) -> Iterator[Array]:
    def work(starts: Array, part: Runner) -> Array:
        return solver.corrections(pmap, starts, part)

    return map(norm, _passes(pmap, Window.of(window), size, work, runner))


def correction_sizes(
    pmap: PoincareMap,
    window: Sequence[float],
    solver: MapSolver,
    size: tuple[int, int] = (501, 501),
    runner: Runner | None = None,
) -> Array:
    """The length of a solver's first step from each pixel of a window. It is 0 at a fixed point.

    Parameters
    ----------
    pmap : PoincareMap
    window : sequence of four float
    solver : MapSolver
    size : tuple of two int
        Pixels across and up.
    runner : Runner, optional

    Returns
    -------
    ndarray, shape (height, width)
        In the section's coordinates, bottom row first.
    """
    return last_of(correction_sizes_progressively(pmap, window, solver, size, runner or Runner()))


def _orbits_of(pmap: PoincareMap, roots: Array, returns: int) -> tuple[Array, Array]:
    """The orbit of each fixed point, and a point of each orbit. Points are of one orbit if the map links them."""
    cells = np.round(pmap.chart(roots) / _SAME_ROOT)
    _, first, same = np.unique(np.nan_to_num(cells[:, 0] + 1j * cells[:, 1]), return_index=True, return_inverse=True)
    chains = np.concatenate([roots[first, None], pmap.iterate(roots[first], returns, SURVEY).points[:, :-1]], axis=1)
    charted = pmap.chart(chains.reshape(-1, 2))
    sound = np.flatnonzero(np.isfinite(charted).all(axis=1))
    links = sound[KDTree(charted[sound]).query_pairs(2 * _SAME_ROOT, output_type="ndarray")] // returns
    orbits = csgraph.connected_components(coo_array((np.ones(len(links)), links.T), (len(first),) * 2), False)[1]
    orbits = np.argsort(np.argsort(-np.bincount(orbits[same]), kind="stable"))[orbits]
    return orbits[same], roots[first[np.unique(orbits, return_index=True)[1]]]


def basins_progressively(
    pmap: PoincareMap, window: Sequence[float], solver: MapSolver, size: tuple[int, int], runner: Runner
) -> Iterator[Basins]:
    def work(starts: Array, part: Runner) -> Array:
        return np.column_stack(solver.solve(pmap, starts, part))

    window = Window.of(window)
    for values in _passes(pmap, window, size, work, runner):
        fixed_points = values[..., :2]
        iterations = values[..., 2]
        reached = np.isfinite(fixed_points[..., 0])
        orbits = np.full(reached.shape, -1, np.int32)
        points = np.empty((0, 2))
        if reached.any():
            orbits[reached], points = _orbits_of(pmap, fixed_points[reached], solver.returns)
        yield Basins(window, orbits, np.nan_to_num(iterations).astype(np.int32), np.isfinite(iterations), points)


def basins(
    pmap: PoincareMap,
    window: Sequence[float],
    solver: MapSolver,
    size: tuple[int, int] = (501, 501),
    runner: Runner | None = None,
) -> Basins:
    """Run a solver from every pixel of a window. Its orbits are told apart, but only `refine_orbit` verifies one.

    Parameters
    ----------
    pmap : PoincareMap
    window : sequence of four float
    solver : MapSolver
    size : tuple of two int
        Pixels across and up.
    runner : Runner, optional

    Returns
    -------
    Basins
    """
    return last_of(basins_progressively(pmap, window, solver, size, runner or Runner()))
