"""Tell whether a cycle, or a guess that has not yet converged, has been met before."""

from copy import copy
from typing import Self

import numpy as np

from separatrix.arrays import Array, distinct, hash_table
from separatrix.maps.planar.fixed_points.solving.cycles import SAME_POINT, Cycles, reversed_order

_STRONG_INDEX = 10.0  # below this, distinct orbits can lie close together: in an island chain, or at a bifurcation
_BASIN = 0.02  # in the chart: a guess this near to every crossing of an unstable orbit is likely to reach it
_NARROW_BASIN = 0.003  # another orbit can lie on a neighbouring strand, beyond this
_WEAK_BASIN = 2e-4
_SAME_CYCLE = 5 * SAME_POINT  # at all crossings at once, of which one may graze the section and so be less sure
_SAME_PERIOD = 1e-4  # relative
_HEIGHT_MARGIN = 4 * _BASIN  # a guess within the basin can change the difference of two heights by less than this


def _from_lowest(charted: Array, margin: float = 0.0) -> tuple[Array, Array]:
    """Cycles (M, p, 2) as rows (N, 2 p) from their lowest crossings, and any within the margin of those; and whose."""
    from separatrix.kernels.cycles import from_lowest  # numba takes a while to import

    charted = np.ascontiguousarray(charted)
    width = 2 * charted.shape[1]
    count = from_lowest(charted, margin, np.empty((0, width)), np.empty(0, np.int64)) if margin else len(charted)
    rows = np.empty((count, width))
    owners = np.empty(count, np.int64)
    from_lowest(charted, margin, rows, owners)
    return rows, owners


class Basins:
    """Charted chains (M, p, 2) with their planar indices (M,), in a grid that tells which one a guess is bound for.

    A cycle may start at any of its crossings, so it is entered from the one that is lowest in a fixed direction, and
    from any that a nearby guess could take for the lowest.
    """

    def __init__(self, charted: Array, indices: Array) -> None:
        from separatrix.kernels.near_rows import enter_rows

        self.charted = charted
        self.indices = indices
        self._basin = _BASIN
        self._rows, owners = _from_lowest(charted, _HEIGHT_MARGIN)
        self._owners = np.append(owners, -1)  # the last is that of the row -1, which stands for none
        self._grid = hash_table(len(owners))
        enter_rows(self._rows, _BASIN, *self._grid)

    def narrowed(self) -> Self:
        """The same, for a search that would rather close a known cycle again than miss its neighbour."""
        narrow = copy(self)
        narrow._basin = _NARROW_BASIN
        return narrow

    def nearest(self, guesses: Array, reach: float = _BASIN) -> tuple[Array, Array]:
        """For charted guesses (M, p, 2): a cycle within reach, and its largest distance; or -1 and infinity."""
        from separatrix.kernels.near_rows import nearest_rows

        found = np.empty(len(guesses), np.int64)
        distances = np.empty(len(guesses))
        nearest_rows(self._rows, _BASIN, *self._grid, _from_lowest(guesses)[0], reach, found, distances)
        return self._owners[found], distances

    def bound_for(self, guesses: Array) -> Array:
        """The cycle that each charted guess (M, p, 2) would converge to, or -1."""
        found, distances = self.nearest(guesses, self._basin)
        near = np.flatnonzero(found >= 0)
        weak = np.abs(self.indices[found[near]]) <= _STRONG_INDEX
        found[near[weak & (distances[near] > _WEAK_BASIN)]] = -1
        return found


class Register(Basins):
    """The same for closed cycles with one number of crossings, which it keeps whole."""

    def __init__(self, cycles: Cycles) -> None:
        super().__init__(cycles.charted, cycles.indices)
        self.cycles = cycles

    def place_of(self, cycles: Cycles) -> Array:
        """The place of each of these closed cycles in the register, or -1."""
        found, _ = self.nearest(cycles.charted, _SAME_CYCLE)
        near = np.flatnonzero(found >= 0)
        other_period = np.abs(self.cycles[found[near]].periods / cycles.periods[near] - 1) > _SAME_PERIOD
        found[near[other_period]] = -1
        return found


def first_of_each(cycles: Cycles) -> Array:
    """A mask of the cycles that do not repeat an earlier one among them."""
    if not len(cycles):
        return np.zeros(0, bool)
    marks = np.empty((*cycles.times.shape, 3))
    marks[..., :2] = cycles.charted
    marks[..., 2] = np.log(cycles.periods)[:, None] * (SAME_POINT / _SAME_PERIOD)
    # Two orbits can share some crossings to this accuracy, where both wind round a third, but hardly half of them.
    return distinct(marks.reshape(-1, 3), SAME_POINT).reshape(cycles.times.shape).mean(axis=1) > 0.25


def unlike_earlier(guesses: Array, *, mirrored: bool) -> Array:
    """A mask of the charted guesses (M, p, 2) that are not as good as an earlier one, or as its mirror image."""
    from separatrix.kernels.cycles import SLANT

    rows, _ = _from_lowest(guesses)
    if mirrored:
        images, _ = _from_lowest(reversed_order(guesses) * (1, -1))
        lower = images[:, 0] + SLANT * images[:, 1] < rows[:, 0] + SLANT * rows[:, 1]
        rows[lower] = images[lower]
    return distinct(rows, _BASIN)
