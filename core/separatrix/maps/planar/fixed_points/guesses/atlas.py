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
_TIMES_SAMPLED = 5000  # for the median time of a leg
_WINDOW_WEIGHT = 3.0  # for each end of a leg that lies in the window


def _scrambled(numbers: Array) -> Array:
    """A hash of whole numbers."""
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


def _chunks(survey: Survey, seeds: Array, returns: int) -> list[Array]:
    return [seeds[rows] for rows in survey.chunks(len(seeds), 3 * JACOBIAN_COST * returns, alone=True)]


def open_chains(survey: Survey, seeds: Array, returns: int) -> list[Cycles]:
    """Trajectories from charted seeds, written as cycles whose closing leg is NaN."""
    return list(survey.map(_propagate_chains, ((chunk, returns) for chunk in _chunks(survey, seeds, returns))))


def _unseen_legs(pmap: PoincareMap, seeds: Array, seen: Array) -> tuple[tuple[Cycles, Array], int]:
    """The legs from charted seeds and their mirror images whose keys are not among the sorted ones `seen`.

    Returns those legs with their keys, and the work.
    """
    legs, work = _propagate_chains(pmap, seeds, 1)
    legs = legs[largest(legs.jacobians[:, 0]) < _MOST_STRETCH]
    if pmap.mirrored:
        images = Cycles(legs.charted[:, ::-1] * (1, -1), legs.times, reversed_jacobians(legs.jacobians))
        legs = Cycles.joined([legs, images])
    cells = np.floor(np.column_stack([legs.charted.reshape(-1, 4) / _CELL, legs.times[:, 0] / _TIME_CELL]))
    keys = _scrambled(cells.astype(np.int64) @ (1024 ** np.arange(5)))
    keys, first = np.unique(keys, return_index=True)
    unseen = np.searchsorted(seen, keys) == np.searchsorted(seen, keys, side="right")
    return (legs[first[unseen]], keys[unseen]), work


class Atlas:
    """`legs` are open chains of one leg each."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.legs = self._store = Cycles.none(2)  # the store has room to spare, so that few additions copy it
        self._keys = np.empty(0, np.int64)  # sorted
        self._running_weights = np.zeros(1)  # of the legs before each, and of all

    def draw(self, count: int) -> Cycles:
        """Random legs. Those that are short, magnify little and touch the window are favoured."""
        if not len(self.legs):
            return self.legs
        marks = (np.arange(count) + self.survey.rng.random(count)) * (self._running_weights[-1] / count)
        return self.legs[np.searchsorted(self._running_weights[1:-1], marks)]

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
            chunks = _chunks(survey, np.concatenate([random, self.neighbours(count)]), 1)
            parts = list(survey.map(_unseen_legs, [(seeds, self._keys) for seeds in chunks]))
            if any(len(keys) for _, keys in parts):
                self._add(Cycles.joined([legs for legs, _ in parts]), np.concatenate([keys for _, keys in parts]))

    def _add(self, legs: Cycles, keys: Array) -> None:
        pmap = self.survey.pmap
        keys, first = np.unique(keys, return_index=True)
        new = legs[first]
        self._keys = np.insert(self._keys, np.searchsorted(self._keys, keys), keys)
        self._append(new)

        ends_inside = self.survey.window.contains(pmap.unchart(new.charted)).sum(axis=1)
        usual_time = np.median(self.legs.times[:: 1 + len(self.legs) // _TIMES_SAMPLED, 0])
        weights = _WINDOW_WEIGHT**ends_inside / largest(new.jacobians[:, 0]) ** 0.2
        weights /= 1 + (new.times[:, 0] / usual_time / 2) ** 3
        self._running_weights = np.r_[self._running_weights, self._running_weights[-1] + np.cumsum(weights)]

    def _append(self, new: Cycles) -> None:
        start = len(self.legs)
        stop = start + len(new)
        if stop > len(self._store):
            self._store = Cycles.joined([self.legs, new, self.legs])
        self._store.charted[start:stop] = new.charted
        self._store.times[start:stop] = new.times
        self._store.jacobians[start:stop] = new.jacobians
        self.legs = self._store[:stop]
