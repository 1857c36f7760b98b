"""Two plain iterations towards a fixed point of the map, as Morimitsu, Bando and Hokamoto compare them.

Both work in the section's own coordinates and take their whole step, so that their basins are those of the method.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, apply, as_rows, inverse, norm
from separatrix.errors import require_count, require_positive
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.engine import SURVEY
from separatrix.runner import Runner, slices

MOST_CROSSINGS = 100
# The eight signed permutations: the four diagonal ones, then the four that swap the coordinates.
MATRICES = np.array([np.diag([a, b])[::swap] for swap in (1, -1) for a in (1, -1) for b in (1, -1)])
_ITERATIONS_PER_ROUND = 8
_RETURNS_PER_ITERATION = 4500  # the size of one chunk; eight times as many on the Keplerian map
_RETURNS_PER_PASS = 24_000  # a few starts wander for a hundred times as long, and need company in the lanes
_ARRIVED = 1e-6  # of the section's scale: the last step of Newton's method, or the residual of the other
_CLOSES = 1e-3  # where the map is very steep, Newton's step is short far from any fixed point
_STUCK = 1e-11  # and when it is this short there, the start is given up


@dataclass(frozen=True)
class MapSolver:
    """Newton's method for a fixed point of the map, or that of Schmelcher and Diakonos.

    Parameters
    ----------
    returns : int
        After which the fixed point repeats.
    matrix : int, optional
        From 0 to 7: step by `rate` times this signed permutation of the residual, as Schmelcher and Diakonos do.
    rate : float
    iterations : int, optional
        By default 100 for Newton's method, and 1,000 for the other.
    """

    returns: int = 1
    matrix: int | None = None
    rate: float = 0.1
    iterations: int | None = None

    def __post_init__(self) -> None:
        require_count("returns", self.returns, 1, MOST_CROSSINGS)
        require_count("matrix", self.matrix or 0, 0, len(MATRICES) - 1)
        require_count("iterations", self.most_iterations, 1, 100_000)
        require_positive("rate", self.rate, 1.0)

    @property
    def most_iterations(self) -> int:
        if self.iterations is not None:
            return self.iterations
        return 100 if self.matrix is None else 1000

    def __str__(self) -> str:
        if self.matrix is None:
            return "Newton"
        rows = (" ".join(f"{entry:+d}" if entry else "0" for entry in row) for row in MATRICES[self.matrix])
        return f"Diakonos [{'; '.join(rows)}]"

    def _steps(self, pmap: PoincareMap, points: Array) -> tuple[Array, Array]:
        reached = pmap.iterate(points, self.returns, SURVEY, jacobians=self.matrix is None)
        residuals = pmap.difference(reached.points[:, -1], points)
        if reached.jacobians is None:
            return self.rate * apply(MATRICES[self.matrix], residuals), residuals
        with np.errstate(invalid="ignore"):
            return apply(inverse(np.eye(2) - reached.jacobians[:, -1]), residuals), residuals

    def corrections(self, pmap: PoincareMap, points: ArrayLike, runner: Runner | None = None) -> Array:
        """The first step (N, 2) from each of the points (N, 2); NaN where it has no return."""
        points = as_rows("points", points, 2)
        runner = runner or Runner()
        pieces = slices(len(points), _RETURNS_PER_PASS // self.returns)
        steps = [np.empty((0, 2))]
        for part, _ in runner.map(self._steps, ((pmap, points[piece]) for piece in pieces)):
            runner.report("Taking first steps", len(steps) / len(pieces))
            steps.append(part)
        return np.concatenate(steps)

    def advance(self, pmap: PoincareMap, points: Array, iterations: int) -> tuple[Array, Array, Array]:
        """The points after at most this many iterations, NaN where one is lost; the number taken; and which arrived."""
        points = points.copy()
        scale = 1.0 if pmap.section.wraps else min(pmap.system.scale, 1.0)
        taken = np.zeros(len(points), np.int32)
        arrived = np.zeros(len(points), bool)
        rows = np.arange(len(points))
        for _ in range(iterations):
            steps, residuals = self._steps(pmap, points[rows])
            moved = pmap.wrapped(points[rows] + steps)
            closes = norm(residuals) < _CLOSES * scale
            kept = (norm(moved) < pmap.escape_radius) & (closes | (norm(steps) > _STUCK * scale))
            points[rows] = np.where(kept[:, None], moved, np.nan)
            taken[rows] += 1
            arrived[rows] = closes & (norm(steps if self.matrix is None else residuals) < _ARRIVED * scale)
            rows = rows[kept & ~arrived[rows]]
            if not len(rows):
                break
        return points, taken, arrived

    def solve(self, pmap: PoincareMap, points: ArrayLike, runner: Runner | None = None) -> tuple[Array, Array]:
        """Iterate from many starts.

        Parameters
        ----------
        pmap : PoincareMap
        points : array_like, shape (N, 2)
        runner : Runner, optional

        Returns
        -------
        fixed_points : ndarray, shape (N, 2)
            NaN where none is reached.
        iterations : ndarray, shape (N,)
        """
        points = as_rows("points", points, 2)
        runner = runner or Runner()
        taken = np.zeros(len(points), np.int32)
        arrived = np.zeros(len(points), bool)
        rows = np.arange(len(points))
        chunk = max(_RETURNS_PER_ITERATION // self.returns * (1 if pmap.is_flow else 8), 16)
        # Between two rounds the slow starts are pooled, so that they fill the integrator's lanes.
        for span in slices(self.most_iterations, _ITERATIONS_PER_ROUND):
            pieces = [rows[piece] for piece in slices(len(rows), chunk)]
            parts = runner.map(self.advance, ((pmap, points[piece], span.stop - span.start) for piece in pieces))
            for done, (piece, (moved, iterations, at_rest)) in enumerate(zip(pieces, parts, strict=True)):
                points[piece] = moved
                taken[piece] += iterations
                arrived[piece] = at_rest
                ended = 1 - len(rows) / len(points) if span.start else done / len(pieces) * (self.matrix is None)
                runner.report("Solving", max(ended, span.start / self.most_iterations))
            rows = rows[~arrived[rows] & np.isfinite(points[rows, 0])]
            if not len(rows):
                break
        return np.where(arrived[:, None], points, np.nan), taken

    def iterates(self, pmap: PoincareMap, point: ArrayLike) -> tuple[Array, bool]:
        """The points (n, 2) that the solver goes through from one start, and whether the last is a fixed point."""
        trail = [as_rows("point", point, 2)[:1]]
        for _ in range(self.most_iterations):
            moved, _, (arrived,) = self.advance(pmap, trail[-1], 1)
            if not np.isfinite(moved).all():
                break
            trail.append(moved)
            if arrived:
                break
        return np.concatenate(trail), bool(arrived)
