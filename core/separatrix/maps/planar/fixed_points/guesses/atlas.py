"""An atlas of legs: one for each way of getting from one cell of the chart to another.

A leg that magnifies a thousand times is a thousand times less likely to be met at random, yet most orbits have one.
So the atlas spreads from the legs that it has to their neighbours, and keeps only what is new.
"""

import numpy as np

from separatrix.arrays import Array, norm
from separatrix.maps.planar.fixed_points.solving.cycles import Cycles, largest, reversed_jacobians
from separatrix.maps.planar.fixed_points.solving.halves import JACOBIAN_COST, Accuracy, legs_from
from separatrix.maps.planar.fixed_points.survey import Survey
from separatrix.maps.planar.poincare import PoincareMap

_CELL = 0.12  # in the chart
_TIME_CELL = 1.0
_MOST_STRETCH = 3e4
_MOST_LEGS = 1_500_000  # about 150 MB
_GENERATIONS = 4  # in one call of `explore`
_RANDOM_FRACTION = 0.2  # of a generation, beside the neighbours
_FEWEST_RANDOM = 8
# a neighbour in any direction, in the chart
_NEAREST = 1e-4
_FURTHEST = 0.1
_WINDOW_WEIGHT = 3.0  # for each end of a leg that lies in the window


def scrambled(numbers: Array) -> Array:
    """A hash of whole numbers, whose sums rarely collide."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return ((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)).view(np.int64)


def _propagate_chains(pmap: PoincareMap, seeds: Array, returns: int) -> tuple[Cycles, int]:
    shape = len(seeds), returns + 1
    chains = Cycles(np.empty((*shape, 2)), np.full(shape, np.nan), np.full((*shape, 2, 2), np.nan))
    chains.charted[:, 0] = seeds
    work = 0
    for k in range(returns):
        legs = legs_from(pmap, chains.charted[:, k], accuracy=Accuracy.rough(pmap))
        chains.charted[:, k + 1] = legs.ends
        chains.times[:, k] = legs.times
        chains.jacobians[:, k] = legs.jacobians
        work += legs.work
    return chains, work


def open_chains(survey: Survey, seeds: Array, returns: int) -> list[Cycles]:
    """Trajectories from charted seeds, written as cycles whose closing leg is NaN."""
    chunks = ((seeds[rows], returns) for rows in survey.chunks(len(seeds), 3 * JACOBIAN_COST * returns))
    return list(survey.map(_propagate_chains, chunks))


class Atlas:
    """`legs` are open chains of one leg each."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.legs = Cycles.none(2)
        self._keys = np.empty(0, np.int64)
        self._windowed = np.empty(0)  # the part of each leg's weight that never changes

    def draw(self, count: int) -> Cycles:
        """Random legs. Those that are short, magnify little and touch the window are favoured."""
        if not len(self.legs):
            return self.legs
        times = self.legs.times[:, 0]
        weights = self._windowed / (1 + (times / np.median(times) / 2) ** 3)
        return self.legs[np.repeat(np.arange(len(times)), self.survey.rng.multinomial(count, weights / weights.sum()))]

    def neighbours(self, count: int) -> Array:
        """Charted points beside the starts of random legs: half of them so placed that they end a cell or two away."""
        rng = self.survey.rng
        legs = self.draw(count)
        rows = legs.jacobians[:, 0]
        steepest = np.where((norm(rows[:, 0]) > norm(rows[:, 1]))[:, None], rows[:, 0], rows[:, 1])
        along = steepest * (2 * _CELL * rng.normal(size=len(legs)) / norm(steepest) ** 2)[:, None]
        distances = np.exp(rng.uniform(np.log(_NEAREST), np.log(_FURTHEST), (len(legs), 1)))
        anywhere = rng.normal(size=(len(legs), 2)) * distances
        return legs.charted[:, 0] + np.where(rng.random((len(legs), 1)) < 0.5, along, anywhere)

    def explore(self, steps: float) -> None:
        survey = self.survey
        count = survey.legs(steps / (JACOBIAN_COST * _GENERATIONS))
        for _ in range(_GENERATIONS if len(self.legs) < _MOST_LEGS else 0):
            random = survey.pmap.chart(survey.seeds(int(_RANDOM_FRACTION * count) + _FEWEST_RANDOM))
            parts = open_chains(survey, np.concatenate([random, self.neighbours(count)]), 1)
            if parts:
                self._add(Cycles.joined(parts))

    def _add(self, legs: Cycles) -> None:
        pmap = self.survey.pmap
        legs = legs[largest(legs.jacobians[:, 0]) < _MOST_STRETCH]
        if pmap.mirrored:
            images = Cycles(legs.charted[:, ::-1] * (1, -1), legs.times, reversed_jacobians(legs.jacobians))
            legs = Cycles.joined([legs, images])
        cells = np.floor(np.column_stack([legs.charted.reshape(-1, 4) / _CELL, legs.times[:, 0] / _TIME_CELL]))
        keys, first = np.unique(scrambled(cells.astype(np.int64) @ (1024 ** np.arange(5))), return_index=True)
        unseen = ~np.isin(keys, self._keys, assume_unique=True)
        new = legs[first[unseen]]
        ends_inside = self.survey.window.contains(pmap.unchart(new.charted)).sum(axis=1)
        self._keys = np.r_[self._keys, keys[unseen]]
        self._windowed = np.r_[self._windowed, _WINDOW_WEIGHT**ends_inside / largest(new.jacobians[:, 0]) ** 0.2]
        self.legs = Cycles.joined([self.legs, new])
