"""Winding numbers on an adaptive mesh of cells, and the periods that they suggest.

Schlei, Howell, Tricoche and Garth (2015), Eq. 9 to 11; the planning paper, section 5.1.
"""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.fixed_points.survey import Survey
from separatrix.maps.window import Window

WINDINGS = ("x, vx", "x, vy", "vx, vy")
SPREAD = np.array([1.0, 2000.0, 1.0])  # Eq. 7: the corners of a cell agree to this
INNER_MARGIN = np.array([0.5, 1.0, 0.5])  # Eq. 8: returns inside it keep within this fraction of the spread
CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_FEWEST_RETURNS = 3  # a seed that ends sooner has no winding numbers
_LARGEST = 1e6  # stands for the winding number of an angle that only swings
_ROUNDING = 1e-12  # 2/4 is no better than 1/2


@dataclass(frozen=True, eq=False)
class Mesh:
    """Square blocks of a lattice that spans the window. NaN marks a corner that is forbidden or soon escapes."""

    window: Window
    shape: tuple[int, int]  # the lattice's cells across and up
    cells: Array  # (K, 3): the lattice column and row of the lower left corner, and the side
    windings: Array  # (K, 4, 3): returns for each turn of the three `WINDINGS`, at each of the `CORNERS`

    def points(self, lattice: Array) -> Array:
        return self.window.at(lattice / self.shape)

    @property
    def corners(self) -> Array:
        """The corners (K, 4, 2) of the cells, on the section."""
        return self.points(self.cells[:, None, :2] + CORNERS * self.cells[:, None, 2:])

    def periods(self, max_period: int) -> Array:
        """A mask (K, max_period + 1) of the periods worth trying in each cell.

        An orbit with p returns and q turns has winding number p / q, so p is looked for on both sides of the ratio.
        """
        wanted = np.zeros((len(self.cells), max_period + 1), bool)
        with np.errstate(divide="ignore"):
            ratios = np.concatenate([self.windings, 1 / self.windings], axis=1).reshape(-1, 24)
        np.put_along_axis(wanted, best_denominators(ratios, max_period), True, axis=1)
        wanted[:, 1] = True  # it divides every period, and costs least
        return wanted


def best_denominators(values: Array, largest: int) -> Array:
    """The denominator, up to `largest`, of the fraction nearest to each value; 0 for one that is not finite."""
    finite = np.isfinite(values)
    fraction = np.where(finite, values, 0.0) % 1.0
    best = np.zeros(values.shape, int)
    least_error = np.full(values.shape, np.inf)
    for denominator in range(1, largest + 1):
        error = np.abs(fraction - np.round(fraction * denominator) / denominator)
        better = finite & (error < least_error - _ROUNDING)
        best[better] = denominator
        least_error[better] = error[better]
    return best


def _blocks(values: Array, side: int) -> Array:
    """An array over the lattice's cells, with the cells of each block of that side along axes 1 and 3."""
    return values.reshape(values.shape[0] // side, side, values.shape[1] // side, side, *values.shape[2:])


class _Lattice:
    """The winding numbers at the vertices sampled so far, and their range among the returns in each cell."""

    def __init__(self, survey: Survey, shape: tuple[int, int], returns: int) -> None:
        self.survey = survey
        self.shape = shape
        self.returns = returns
        vertices = np.stack(np.meshgrid(*(np.arange(count + 1) for count in shape), indexing="ij"), axis=-1)
        allowed = survey.pmap.allowed(survey.window.at(vertices / shape))
        self.vertices = vertices
        self.occupied = allowed[:-1, :-1] | allowed[1:, :-1] | allowed[1:, 1:] | allowed[:-1, 1:]
        self.sampled = ~allowed
        self.numbers = np.full((*allowed.shape, 3), np.nan)
        self.lowest = np.full((*shape, 3), np.inf)
        self.highest = np.full((*shape, 3), -np.inf)

    def windings_at(self, corners: Array) -> Array:
        """The winding numbers (..., 3) at vertices (..., 2), which are sampled if they have not been."""
        window = self.survey.window
        new = np.unique(corners[~self.sampled[corners[..., 0], corners[..., 1]]], axis=0)
        reached = self.survey.iterate(window.at(new / self.shape), self.returns, windings=True)
        assert reached.angles is not None
        with np.errstate(all="ignore"):
            numbers = 2 * np.pi * reached.count[:, None] / reached.angles[np.arange(len(new)), reached.count - 1]
        numbers = np.where(reached.count[:, None] >= _FEWEST_RETURNS, np.clip(numbers, -_LARGEST, _LARGEST), np.nan)
        self.numbers[tuple(new.T)] = numbers
        self.sampled[tuple(new.T)] = True

        inside = window.contains(reached.points) & np.isfinite(numbers[:, :1])
        places = window.fractions(reached.points[inside]) * self.shape
        cells = np.minimum(places, np.subtract(self.shape, 1)).astype(int)
        np.minimum.at(self.lowest, tuple(cells.T), numbers[inside.nonzero()[0]])
        np.maximum.at(self.highest, tuple(cells.T), numbers[inside.nonzero()[0]])
        return self.numbers[corners[..., 0], corners[..., 1]]

    def even(self, origins: Array, side: int, windings: Array) -> Array:
        """Whether the winding numbers agree at the corners of each block (Eq. 7), and inside it (Eq. 8)."""
        block = tuple((origins // side).T)
        low = windings.min(axis=1)
        high = windings.max(axis=1)
        agree = high - low <= SPREAD
        agree &= _blocks(self.lowest, side).min(axis=(1, 3))[block] >= low - INNER_MARGIN * SPREAD
        agree &= _blocks(self.highest, side).max(axis=(1, 3))[block] <= high + INNER_MARGIN * SPREAD
        return agree.all(axis=1)


def sample_mesh(survey: Survey, grid: tuple[int, int], levels: int, returns: int) -> Mesh:
    """Split the cells of a grid, at most `levels` times, where the winding numbers vary or a corner has none."""
    side = 2**levels
    lattice = _Lattice(survey, (grid[0] * side, grid[1] * side), returns)
    origins = lattice.vertices[:-1:side, :-1:side].reshape(-1, 2)
    cells = []
    kept_windings = []
    while True:
        origins = origins[_blocks(lattice.occupied, side).max(axis=(1, 3))[tuple((origins // side).T)]]
        windings = lattice.windings_at(origins[:, None] + CORNERS * side)
        final = lattice.even(origins, side, windings) | (side == 1)
        cells.append(np.column_stack([origins[final], np.full(final.sum(), side)]))
        kept_windings.append(windings[final])
        if final.all():
            return Mesh(survey.window, lattice.shape, np.concatenate(cells), np.concatenate(kept_windings))
        side //= 2
        origins = (origins[~final, None] + CORNERS * side).reshape(-1, 2)
