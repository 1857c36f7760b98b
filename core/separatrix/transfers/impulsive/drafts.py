"""A transfer on its way through the optimiser, as closely spaced nodes from which patch points can be chosen afresh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from separatrix.arrays import Array
from separatrix.models.engine import REFINE, SURVEY
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.solvers.patches import turning_rates
from separatrix.solvers.problem import Guesses
from separatrix.trajectories.ends.end_points import EndPoint
from separatrix.trajectories.ends.states import FixedState
from separatrix.transfers.impulsive.bundles import Halves
from separatrix.transfers.impulsive.matching import Pairs
from separatrix.transfers.impulsive.request import BACKWARD, FORWARD, Request

_SEGMENT_ANGLE = 1.5  # radians of the local mean motion between patch points
_SLOWEST_TURNING = 1.2  # far away, the turning of the frame itself sets the pace
_SHORTEST_COAST = 0.01  # in segments: two manoeuvres this close are one
_SHAPE_POINTS = 16
_WORK_AT_THE_ENDS = 6
_NO_MANOEUVRE = 1e-4  # in the request's unit


@dataclass(frozen=True, eq=False)
class Draft:
    """A `first` and a `last` node (7,) on the ends, and the `coasts` (n, 7) between, which need not meet.

    Its delta-v is about `cost`, and it may take the time `limit`.
    """

    system: System
    first: Array
    coasts: tuple[Array, ...]
    last: Array
    cost: float
    limit: float

    @property
    def duration(self) -> float:
        return float(self.last[0] - self.first[0])

    @cached_property
    def efforts(self) -> list[Array]:
        """For the nodes of each coast, how many segments it takes to get there from the start of the coast."""
        efforts = []
        for coast in self.coasts:
            rates = np.maximum(turning_rates(self.system, coast[:, 1:]), _SLOWEST_TURNING) / _SEGMENT_ANGLE
            efforts.append(np.r_[0.0, np.cumsum(np.sqrt(rates[1:] * rates[:-1]) * np.diff(coast[:, 0]))])
        return efforts

    @cached_property
    def segments(self) -> int:
        """How many it needs."""
        return sum(int(np.ceil(efforts[-1] + 1e-9)) for efforts in self.efforts)

    @property
    def work(self) -> int:
        """What it costs to optimise, in segments."""
        return self.segments + _WORK_AT_THE_ENDS

    @cached_property
    def shape(self) -> Array:
        """Positions (k, 3) at even times."""
        nodes = np.vstack(self.coasts)
        times = np.linspace(self.first[0], self.last[0], _SHAPE_POINTS)
        return np.column_stack([np.interp(times, nodes[:, 0], nodes[:, axis]) for axis in (1, 2, 3)])


def _sampled(model: Model, starts: Array, stops: Array, tolerance: float) -> list[Array]:
    """The nodes of each arc, in the order reached."""
    samples = model.sample(starts, stops, 2, tolerance)
    return np.split(samples.nodes, np.searchsorted(samples.owners, np.arange(1, len(starts))))


def _coasts_of(model: Model, halves: Halves) -> list[list[Array]]:
    """From the end outwards."""
    twice = np.flatnonzero(halves.first[:, 0] != halves.second[:, 0])
    coasts = [[coast] for coast in _sampled(model, halves.second, halves.tips[:, 0], SURVEY)]
    if len(twice):
        for index, coast in zip(
            twice, _sampled(model, halves.first[twice], halves.second[twice, 0], SURVEY), strict=True
        ):
            coasts[index].insert(0, coast)
    waiting = np.flatnonzero(halves.roots[:, 0] != halves.first[:, 0])
    if len(waiting):
        waits = _sampled(model, halves.roots[waiting], halves.first[waiting, 0], SURVEY)
        for index, coast in zip(waiting, waits, strict=True):
            coasts[index].insert(0, coast)
    return coasts


def _delayed(nodes: Array, time: float) -> Array:
    nodes = nodes.copy()
    nodes[..., 0] += time
    return nodes


def drafts_of_pairs(request: Request, pairs: Pairs) -> list[Draft]:
    """The halves of each pair are put on one clock: the forward one's, unless the arrival is held at time 0."""
    if not len(pairs):
        return []
    leaving = _coasts_of(request.model, pairs.forward)
    arriving = _coasts_of(request.model, pairs.backward)
    delays = pairs.forward.tips[:, 0] - pairs.backward.tips[:, 0]
    shifts = -(pairs.backward.roots[:, 0] + delays) * (request.held_at_zero == BACKWARD)
    drafts = []
    for index, estimate in enumerate(pairs.estimates(request).tolist()):
        coasts = (*leaving[index], *(_delayed(coast[::-1], delays[index]) for coast in reversed(arriving[index])))
        if all(len(coast) > 1 and np.isfinite(coast).all() for coast in coasts):
            first = _delayed(pairs.forward.roots[index], shifts[index])
            last = _delayed(pairs.backward.roots[index], delays[index] + shifts[index])
            coasts = tuple(_delayed(coast, shifts[index]) for coast in coasts)
            drafts.append(Draft(request.system, first, coasts, last, estimate, request.longest))
    return drafts


def _may_slide(request: Request, end: EndPoint) -> bool:
    """Whether a flight may as well start or stop at a later or an earlier point of an end."""
    timeless = request.model.autonomous and end.epoch_s is None and not request.takes_longest
    return timeless and not isinstance(end, FixedState)


def _trimmed(request: Request, draft: Draft) -> Draft:
    """Without a coast so short that its manoeuvres are one, or one that only waits on the orbit at an end."""
    first = draft.first
    last = draft.last
    coasts = list(draft.coasts)
    slight = _NO_MANOEUVRE * request.unit
    if len(coasts) > 1 and _may_slide(request, request.departure):
        waiting = np.abs(coasts[0][0] - first).max() < slight and request.departure.takes_manoeuvre
        if waiting and _stays_on(request, True, coasts[0][-1]):
            first = coasts.pop(0)[-1]
    if len(coasts) > 1 and _may_slide(request, request.arrival):
        waiting = np.abs(coasts[-1][-1] - last).max() < slight and request.arrival.takes_manoeuvre
        if waiting and _stays_on(request, False, coasts[-1][0]):
            last = coasts.pop()[0]
    trimmed = Draft(draft.system, first, tuple(coasts), last, draft.cost, draft.limit)
    lasting = [coast for coast, efforts in zip(coasts, trimmed.efforts, strict=True) if efforts[-1] > _SHORTEST_COAST]
    if len(lasting) in (0, len(coasts)):
        return trimmed
    first = np.r_[lasting[0][0, 0], first[1:]]
    last = np.r_[lasting[-1][-1, 0], last[1:]]
    return Draft(draft.system, first, tuple(lasting), last, draft.cost, draft.limit)


def _stays_on(request: Request, departure: bool, node: Array) -> bool:
    end = request.departure if departure else request.arrival
    return bool(np.abs(end.equations(request.model, node[None])[0]).max() < 100 * _NO_MANOEUVRE)


def drafts_of_guesses(request: Request, guesses: Guesses, limits: Array) -> list[Draft]:
    """Solutions as drafts again. A manoeuvre that has vanished no longer parts two coasts."""
    count, length = guesses.nodes.shape[:2]
    if not count:
        return []
    starts = guesses.nodes[:, 1:-1].reshape(-1, 7)
    segments = _sampled(request.model, starts, guesses.nodes[:, 2:, 0].ravel(), REFINE)
    drafts = []
    for index, (nodes, sizes) in enumerate(zip(guesses.nodes, guesses.sizes, strict=True)):
        between = segments[index * (length - 2) : (index + 1) * (length - 2)]
        bounds = [0, *(1 + np.flatnonzero(sizes[1:-1] > 0.01 * _NO_MANOEUVRE * request.unit)), length - 2]
        coasts = tuple(
            np.vstack([*(segment[:-1] for segment in between[start:stop]), between[stop - 1][-1:]])
            for start, stop in pairwise(bounds)
        )
        draft = Draft(request.system, nodes[0], coasts, nodes[-1], float(sizes.sum()), float(limits[index]))
        drafts.append(_trimmed(request, draft))
    return drafts


def _segment_counts(efforts: Array, total: int) -> Array:
    """How many of `total` segments each coast gets, so that the longest is as short as can be."""
    counts = np.ones(len(efforts), int)
    for _ in range(total - len(efforts)):
        counts[(efforts / counts).argmax()] += 1
    return counts


def _waits(request: Request, direction: int, draft: Draft) -> bool:
    """Whether it waits in the parking orbit of an end, with no burn at the end itself. It then spends none there."""
    if len(draft.coasts) == 1 or not request.parked[direction]:
        return False
    change = draft.coasts[0][0] - draft.first if direction == FORWARD else draft.coasts[-1][-1] - draft.last
    return bool(np.abs(change[4:]).max() < _NO_MANOEUVRE * request.unit)


def patch_points_of(request: Request, drafts: Sequence[Draft]) -> tuple[Array, Array]:
    """Equally many nodes (P, n, 7) along each draft, and the joints (P, n - 1) at which it has manoeuvres."""
    total = max(draft.segments for draft in drafts)
    burns = np.zeros((len(drafts), total + 1), bool)
    burns[:, 0] = request.departure.takes_manoeuvre
    burns[:, -1] = request.arrival.takes_manoeuvre
    starts = []
    times = []
    for index, draft in enumerate(drafts):
        burns[index, 0] &= not _waits(request, FORWARD, draft)
        burns[index, -1] &= not _waits(request, BACKWARD, draft)
        counts = _segment_counts(np.array([efforts[-1] for efforts in draft.efforts]), total)
        burns[index, np.cumsum(counts)[:-1]] = True
        for coast, efforts, count in zip(draft.coasts, draft.efforts, counts, strict=True):
            wanted = efforts[-1] * np.arange(count) / count
            starts.append(coast[np.searchsorted(efforts, wanted, side="right") - 1])
            times.append(np.interp(wanted, efforts, coast[:, 0]))
    stops = np.concatenate(times)
    inner = np.column_stack([stops, request.model.propagate(np.vstack(starts), stops, REFINE).states])
    firsts = np.array([draft.first for draft in drafts])[:, None]
    lasts = np.array([draft.last for draft in drafts])[:, None]
    nodes = np.concatenate([firsts, inner.reshape(len(drafts), total, 7), lasts], axis=1)
    nodes[:, 0, 0] = nodes[:, 1, 0]
    return nodes, burns
