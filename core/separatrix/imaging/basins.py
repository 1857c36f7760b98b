"""Pictures of a solver: the size of its first correction, and the orbit that it reaches from each start."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from separatrix.arrays import Array, norm
from separatrix.dynamics.engine import SURVEY
from separatrix.dynamics.poincare import PoincareMap
from separatrix.dynamics.window import Window
from separatrix.errors import require_count
from separatrix.imaging.convolution import LARGEST_SIDE
from separatrix.orbits.solvers import MapSolver
from separatrix.runner import Runner, slices

_COARSEST = 16  # pixels between the starts of the first pass
_SAME_ROOT = 2e-4  # in the chart
_RETURNS_PER_CHUNK = 6000


@dataclass(frozen=True, eq=False)
class Basins:
    """Rasters (height, width), bottom row first. `orbits` numbers the orbit reached; -1 is none."""

    window: Window
    orbits: Array
    iterations: Array
    allowed: Array
    points: Array  # (K, 2): a crossing of each orbit

    @property
    def converged(self) -> float:
        """The share of the allowed starts."""
        return float((self.orbits[self.allowed] >= 0).mean())


def _passes(
    pmap: PoincareMap, window: Window, size: tuple[int, int], work: Callable[..., Array], chunk: int, runner: Runner
) -> Iterator[Array]:
    """`work` gives a row for each start. After each pass, a pixel that is still to do has the row of a neighbour."""
    width, height = (require_count("each side of the image", side, 2, LARGEST_SIDE) for side in size)
    starts, stride, done = window.pixels(width, height), _COARSEST, 0
    waiting = pmap.allowed(starts)
    total, values = waiting.sum(), np.full((height, width, work(pmap, np.empty((0, 2))).shape[1]), np.nan)
    while stride:
        rows, columns = (stride * own for own in waiting[::stride, ::stride].nonzero())
        pieces = [(rows[piece], columns[piece]) for piece in slices(len(rows), chunk)]
        for at, part in zip(pieces, runner.map(work, ((pmap, starts[at]) for at in pieces)), strict=True):
            values[at], waiting[at] = part, False
            runner.report("Solving", (done := done + len(part)) / total)
        yield values[::stride, ::stride].repeat(stride, axis=0).repeat(stride, axis=1)[:height, :width]
        stride //= 2


def correction_sizes_progressively(
    pmap: PoincareMap, window: Sequence[float], solver: MapSolver, size: tuple[int, int], runner: Runner
) -> Iterator[Array]:
    return map(
        norm, _passes(pmap, Window.of(window), size, solver.corrections, _RETURNS_PER_CHUNK // solver.returns, runner)
    )


def correction_sizes(
    pmap: PoincareMap,
    window: Sequence[float],
    solver: MapSolver,
    size: tuple[int, int] = (501, 501),
    runner: Runner | None = None,
) -> Array:
    """The length (height, width) of the first step from each pixel, bottom row first. It is 0 at a fixed point."""
    *_, sizes = correction_sizes_progressively(pmap, window, solver, size, runner or Runner())
    return sizes


def _orbits_of(pmap: PoincareMap, roots: Array, returns: int) -> tuple[Array, Array]:
    """The orbit of each fixed point, and a point of each orbit. Points are of one orbit if the map links them."""
    cells = np.round(pmap.chart(roots) / _SAME_ROOT)
    _, first, same = np.unique(np.nan_to_num(cells[:, 0] + 1j * cells[:, 1]), return_index=True, return_inverse=True)
    chains = np.concatenate([roots[first, None], pmap.iterate(roots[first], returns, SURVEY).points[:, :-1]], axis=1)
    charted = pmap.chart(chains.reshape(-1, 2))
    sound = np.flatnonzero(np.isfinite(charted).all(axis=1))
    links = sound[KDTree(charted[sound]).query_pairs(2 * _SAME_ROOT, output_type="ndarray")] // returns
    orbits = csgraph.connected_components(coo_array((np.ones(len(links)), links.T), (len(first),) * 2), False)[1]
    return orbits[same], roots[first[np.unique(orbits, return_index=True)[1]]]


@dataclass(frozen=True)
class _Solving:
    solver: MapSolver

    def __call__(self, pmap: PoincareMap, points: Array) -> Array:
        return np.column_stack(self.solver.solve(pmap, points))


def basins_progressively(
    pmap: PoincareMap, window: Sequence[float], solver: MapSolver, size: tuple[int, int], runner: Runner
) -> Iterator[Basins]:
    window, chunk = (
        Window.of(window),
        max(_RETURNS_PER_CHUNK // (solver.returns * (2 if solver.matrix is None else 12)), 16),
    )
    for values in _passes(pmap, window, size, _Solving(solver), chunk, runner):
        orbits, reached, points = np.full(values.shape[:2], -1, np.int32), np.isfinite(values[..., 0]), np.empty((0, 2))
        if reached.any():
            orbits[reached], points = _orbits_of(pmap, values[reached, :2], solver.returns)
        yield Basins(
            window, orbits, np.nan_to_num(values[..., 2]).astype(np.int32), np.isfinite(values[..., 2]), points
        )


def basins(
    pmap: PoincareMap,
    window: Sequence[float],
    solver: MapSolver,
    size: tuple[int, int] = (501, 501),
    runner: Runner | None = None,
) -> Basins:
    """Run the solver from every pixel. The orbits are told apart, but not proven: `refine_orbit` does that."""
    *_, found = basins_progressively(pmap, window, solver, size, runner or Runner())
    return found
