"""Two plain iterations towards a fixed point of the map, as Morimitsu, Bando and Hokamoto compare them.

Both work in the section's own coordinates and take their whole step, so that their basins are those of the method.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, apply, as_rows, inverse, norm
from separatrix.dynamics.engine import SURVEY
from separatrix.dynamics.poincare import PoincareMap
from separatrix.errors import require_count, require_positive

MOST_CROSSINGS = 100
# The eight signed permutations: the four diagonal ones, then the four that swap the coordinates.
MATRICES = np.array([np.diag([a, b])[::swap] for swap in (1, -1) for a in (1, -1) for b in (1, -1)])
_ARRIVED = 1e-6  # of the section's scale: the last step of Newton's method, or the miss that is left to the other
_CLOSES = 1e-3  # where the map is very steep, Newton's step is short far from any fixed point


@dataclass(frozen=True)
class MapSolver:
    """Newton's method on the `returns`-th return; or with a `matrix` from 0 to 7, that of Schmelcher and Diakonos.

    The latter steps by `rate` times a signed permutation of the miss. By default they get 100 and 1,000 `iterations`.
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
        return (100 if self.matrix is None else 1000) if self.iterations is None else self.iterations

    def __str__(self) -> str:
        if self.matrix is None:
            return "Newton"
        rows = (" ".join(f"{entry:+d}" if entry else "0" for entry in row) for row in MATRICES[self.matrix])
        return f"Diakonos [{'; '.join(rows)}]"

    def _steps(self, pmap: PoincareMap, points: Array) -> tuple[Array, Array]:
        flown = pmap.iterate(points, self.returns, SURVEY, jacobians=self.matrix is None)
        misses = pmap.difference(flown.points[:, -1], points)
        if flown.jacobians is None:
            return self.rate * apply(MATRICES[self.matrix], misses), misses
        with np.errstate(invalid="ignore"):
            return apply(inverse(np.eye(2) - flown.jacobians[:, -1]), misses), misses

    def corrections(self, pmap: PoincareMap, points: ArrayLike) -> Array:
        """The first step (N, 2) from each point; NaN where it has no return."""
        return self._steps(pmap, as_rows("points", points, 2))[0]

    def solve(self, pmap: PoincareMap, points: ArrayLike, trail: list[Array] | None = None) -> tuple[Array, Array]:
        """The fixed points reached, NaN where none is, and the iterations taken. Each iterate is added to `trail`."""
        points, scale = as_rows("points", points, 2), 1.0 if pmap.section.wraps else min(pmap.system.scale, 1.0)
        found, taken, rows = np.full_like(points, np.nan), np.zeros(len(points), np.int32), np.arange(len(points))
        for _ in range(self.most_iterations):
            if trail is not None:
                trail.append(points)
            steps, misses = self._steps(pmap, points)
            points, taken[rows] = pmap.wrapped(points + steps), taken[rows] + 1
            done = (norm(steps if self.matrix is None else misses) < _ARRIVED * scale) & (
                norm(misses) < _CLOSES * scale
            )
            found[rows[done]], going = points[done], ~done & (norm(points) < pmap.escape_radius)
            points, rows = points[going], rows[going]
            if not len(rows):
                break
        return found, taken
