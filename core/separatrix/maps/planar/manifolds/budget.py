"""How a manifold's segments are shared among its kinds of path.

Growing the shortest flights first would spend nearly all on the tangle beside P2, where legs are brief, and none on
the paths that leave at once for the interior or the exterior. So each kind of path gets its own share, and within a
kind the shortest flights come first. What hits a body gets a small share.
"""

import numpy as np

from separatrix.arrays import Array, ranks_within
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.system import System

# A kind is the sum of those of these three that hold; or else it is the last.
_HAS_BEEN_INTERIOR = 1
_HAS_PASSED_P2 = 2
_IS_EXTERIOR = 4
BEYOND_IMPACT = 8
_KINDS = BEYOND_IMPACT + 1
_WEIGHTS = np.array([1.0, 1.0, 1.0, 1.0, 0.5, 0.2, 0.2, 0.2, 0.1])  # most of the exterior lies outside the usual window
_AWAY = 3.5  # Hill radii from P2: beyond the Lyapunov orbits that a designer uses...
_FURTHEST_AWAY = 0.6  # ...but for a heavy P2, no more than this
_NEARER = 0.7  # than the orbit itself comes to a body
_ROUNDS = 60  # a round takes this fraction of a tree's budget for each kind, in stretches to be grown...
_FEWEST_IN_A_ROUND = 24
_YIELD = 6  # ...each of which may give this many segments...
_LEAD = 5.0  # ...and nothing whose flight is longer than the shortest waiting by this much, or by a quarter


def well_away(system: System) -> float:
    """The distance from P2 beyond which a flight is in the interior or the exterior."""
    return min(_AWAY * system.hill_radius, _FURTHEST_AWAY)


def kinds_of_path(pmap: PoincareMap, points: Array, nearest: Array, orbits_nearest: Array) -> Array:
    """For arcs that end at points (N, 2), from their least distances (N, 2) to P1 and P2, and those of their orbits."""
    system = pmap.system
    away = well_away(system)
    distances = system.distances(pmap.states(points))
    interior = nearest[:, 0] < np.minimum(_NEARER * orbits_nearest[:, 0], 1 - _NEARER * away)
    interior |= (nearest[:, 0] < 1 - _NEARER * away) & (orbits_nearest[:, 0] > 1 - _NEARER * away)
    passed = nearest[:, 1] < _NEARER * np.minimum(orbits_nearest[:, 1], system.hill_radius)
    exterior = (distances[:, 1] > away) & (distances[:, 0] > 1)
    return _HAS_BEEN_INTERIOR * interior + _HAS_PASSED_P2 * passed + _IS_EXTERIOR * exterior


class Budget:
    """The segments that each tree has, by kind of path. Tasks are records with a "tree", a "kind" and a "flight".

    Growth `by_depth` takes all waiting tasks in each round, whatever their flight times.
    """

    def __init__(self, segments: int, trees: int, horizon: float, *, by_depth: bool) -> None:
        self.segments = segments
        self.horizon = horizon
        self.by_depth = by_depth
        self.used = np.zeros((trees, _KINDS), int)
        self._batch = segments if by_depth else max(segments // _ROUNDS, _FEWEST_IN_A_ROUND)
        self._reach = np.zeros(self.used.shape)  # the longest flight of this round
        self._ceiling = np.zeros(self.used.shape)  # and the count at which it stops halving

    @property
    def sizes(self) -> Array:
        return self.used.sum(axis=1)

    def count(self, tasks: Array, times: int = 1) -> None:
        """Enter a segment for each task; or with -1, take it off again."""
        self.used += times * np.bincount(self._shares(tasks), minlength=self.used.size).reshape(self.used.shape)

    def _shares(self, tasks: Array) -> Array:
        return tasks["tree"] * _KINDS + tasks["kind"]

    def start_round(self, waiting: Array) -> Array:
        """A mask of the tasks to take up: the shortest flights of the kinds that have had least."""
        shortest = np.full(self.used.size, np.inf, np.float32)
        np.minimum.at(shortest, self._shares(waiting), waiting["flight"])
        shortest = shortest.reshape(self.used.shape)
        levels = np.where(np.isfinite(shortest), self.used / _WEIGHTS, np.inf)
        served = np.isfinite(levels) & (levels <= levels.min(axis=1, keepdims=True) + 2 * self._batch)
        local = shortest == 0  # the orbit's neighbourhood comes before all else: every arrival is through it
        served = np.where(local.any(axis=1, keepdims=True), local, served)
        reach = np.maximum(shortest + (np.inf if self.by_depth else _LEAD), 1.25 * shortest)
        self._reach = np.where(served, np.minimum(reach, self.horizon), -1.0)
        self._ceiling = self.used + np.maximum(_YIELD * self._batch * _WEIGHTS, _FEWEST_IN_A_ROUND)
        return self._within(waiting, np.broadcast_to(np.ceil(self._batch * _WEIGHTS), self.used.shape))

    def going_on(self, failed: Array) -> Array:
        """A mask of the failed tasks that are halved in this round. The others wait for a later one."""
        return self._within(failed, (self._ceiling - self.used) // 2)

    def _within(self, tasks: Array, most: Array) -> Array:
        """Those within reach, with no more than `most` of a share, and no more than their trees have room for."""
        room = (self.segments - self.sizes) // 2  # a task can become two segments at once
        shares = self._shares(tasks)
        rows = np.flatnonzero((tasks["flight"] <= self._reach.ravel()[shares]) & (room > 0)[tasks["tree"]])
        wanted = np.bincount(shares[rows], minlength=most.size).reshape(most.shape)
        if (wanted > np.maximum(most, 0)).any() or (wanted.sum(axis=1) > np.maximum(room, 0)).any():
            ranks = ranks_within(shares[rows], tasks["flight"][rows])
            kept = ranks < most.ravel()[shares[rows]]
            rows = rows[kept]
            trees = tasks["tree"][rows]
            rows = rows[ranks_within(trees, ranks[kept] / _WEIGHTS[tasks["kind"][rows]]) < room[trees]]
        chosen = np.zeros(len(tasks), bool)
        chosen[rows] = True
        return chosen
