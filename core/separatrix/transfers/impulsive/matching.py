"""Pairs of halves, one from each end, whose tips nearly meet.

Two tips are compared by the delta-v that would join them. For a difference of position that is about the difference
times the local mean motion, so a position is mapped to the circular speed there, in its direction from the body.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from separatrix.arrays import Array
from separatrix.models.elements import length
from separatrix.transfers.impulsive.bundles import Halves
from separatrix.transfers.impulsive.request import Request

_P2_RULES = 1.5  # within this many Hill radii
_POSITION_WEIGHT = 2.0  # the circular speed falls only half as fast as the distance grows
_APART = 100.0  # keeps the tips about one body from those about the other
_SUN_WEIGHT = 0.25  # in Hill speeds, for each radian of the Sun's tide
_FORBIDDEN_WEIGHT = 3.0  # of a mismatch that no manoeuvre is left to take up
_TIME_SLABS = 4
_MOST_LATE = 0.3  # of a fixed flight time: the optimiser takes up so much, early or late
_APPROXIMATELY = 1.0  # a neighbour twice as far as the nearest will do, and is found many times sooner


@dataclass(frozen=True)
class Pairs:
    """N `forward` halves, the `backward` half of each, and the delta-v (N,) that it would take to join their tips."""

    forward: Halves
    backward: Halves
    mismatches: Array

    @classmethod
    def joined(cls, parts: Sequence[Pairs]) -> Pairs:
        return cls(
            Halves.joined([part.forward for part in parts]),
            Halves.joined([part.backward for part in parts]),
            np.concatenate([part.mismatches for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.mismatches)

    def __getitem__(self, chosen: Array | slice) -> Pairs:
        return Pairs(self.forward[chosen], self.backward[chosen], self.mismatches[chosen])

    @property
    def durations(self) -> Array:
        return self.forward.durations + self.backward.durations

    def estimates(self, request: Request) -> Array:
        """Of the delta-v of each transfer; infinite for one that breaks a bound."""
        spare = request.most_manoeuvres - self.forward.manoeuvres - self.backward.manoeuvres
        weights = np.where(spare > 0, 1.0, _FORBIDDEN_WEIGHT)
        costs = self.forward.costs + self.backward.costs + weights * self.mismatches
        in_time = self.durations <= request.longest
        if request.takes_longest:
            lateness = np.abs(self.durations - request.longest)
            costs = costs + request.cost_of_lateness(lateness)
            in_time = lateness <= _MOST_LATE * request.longest
        return np.where((spare >= 0) & in_time & np.isfinite(costs), costs, np.inf)


def coordinates(request: Request, nodes: Array, bodies: Array | None = None) -> Array:
    """Of nodes (N, 7), such that the distance between two is about the delta-v that joins them."""
    model = request.model
    if bodies is None:
        bodies = ruling_bodies(request, nodes)
    about = [model.about(nodes[:, 0], nodes[:, 1:], body) for body in range(2)]
    relative = np.where(bodies[:, None] == 1, about[1], about[0])
    distances = length(relative[:, :3])
    relative[:, :3] *= (_POSITION_WEIGHT * np.sqrt(request.system.masses[bodies] / distances**3))[:, None]
    relative[:, 0] += _APART * bodies
    return np.hstack([relative[:, [0, 1, 3, 4]] if request.planar else relative, tides(request, nodes[:, 0])])


def tides(request: Request, times: Array) -> Array:
    """Coordinates (N, 2) of the Sun's tide, which repeats after half a turn; (N, 0) with no Sun."""
    angles = request.model.sun_angles(times)
    if angles is None:
        return np.empty((len(times), 0))
    return 0.5 * _SUN_WEIGHT * request.system.hill_radius * np.c_[np.cos(2 * angles), np.sin(2 * angles)]


def ruling_bodies(request: Request, nodes: Array) -> Array:
    """The body (N,), 0 or 1, that rules the motion at each node."""
    return (request.system.distances(nodes[:, 1:])[:, 1] < _P2_RULES * request.system.hill_radius).astype(int)


def _clear(request: Request, halves: Halves) -> Halves:
    above = (request.system.distances(halves.tips[:, 1:]) > request.system.radii).all(axis=1)
    return halves[np.flatnonzero(above)]


def nearest_pairs(request: Request, forward: Halves, backward: Halves) -> Pairs:
    """For each backward half, the forward halves of several durations that complete it most cheaply."""
    forward = _clear(request, forward if request.flyby_km is None else forward[forward.passed])
    backward = _clear(request, backward)
    if not (len(forward) and len(backward)):
        return Pairs(forward[np.empty(0, int)], backward[np.empty(0, int)], np.empty(0))
    leaving = coordinates(request, forward.tips)
    arriving = coordinates(request, backward.tips)
    # The forward half's cost is one more coordinate, so that a near and cheap one is found.
    points = np.column_stack([leaving, forward.costs - forward.costs.min()])
    wanted = np.column_stack([arriving, np.zeros(len(arriving))])
    if request.takes_longest:  # and so is the time since the start
        points = np.column_stack([points, request.cost_of_lateness(forward.durations)])
        wanted = np.column_stack([wanted, request.cost_of_lateness(request.longest - backward.durations)])
    slabs = np.minimum((_TIME_SLABS * forward.durations / request.longest).astype(int), _TIME_SLABS - 1)
    parts = []
    for slab in np.unique(slabs):
        members = np.flatnonzero(slabs == slab)
        asking = np.flatnonzero(backward.durations < request.longest * (1 - (slab + 0.25) / _TIME_SLABS))
        tree = KDTree(points[members], balanced_tree=False)
        reach = max(request.largest_kick, request.system.hill_radius)
        distances, nearest = tree.query(wanted[asking], eps=_APPROXIMATELY, distance_upper_bound=reach)
        found = np.isfinite(distances)
        parts.append((members[nearest[found]], asking[found]))
    first, last = (np.concatenate(indices) for indices in zip(*parts, strict=True))
    return Pairs(forward[first], backward[last], length(leaving[first] - arriving[last]))


def best_pairs(request: Request, pairs: Pairs, limits: Array, count: int) -> Pairs:
    """The `count` most hopeful between each two of the rising time `limits`. No arc is used twice between two."""
    estimates = pairs.estimates(request)
    order = np.argsort(estimates, kind="stable")[: np.isfinite(estimates).sum()]
    rungs = np.searchsorted(limits[:-1], pairs.durations[order])
    kept = []
    for rung in range(len(limits)):
        chosen = order[rungs == rung][: 20 * count]
        for halves in (pairs.forward, pairs.backward):
            chosen = chosen[np.sort(np.unique(halves.second[chosen, 4], return_index=True)[1])]
        kept.append(chosen[:count])
    return pairs[np.concatenate(kept)]
