"""Bundles of kicked arcs from one end, and the points on them at which an arc from the other end might take over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import length
from separatrix.models.engine import EITHER, SURVEY, Event
from separatrix.models.model import Samples
from separatrix.transfers.impulsive.arcs.kicks import kicks, launches, periapsis_kicks
from separatrix.transfers.impulsive.request import Request
from separatrix.transfers.kinds import Mark, earn

_POINTS_BETWEEN = 3  # on each arc, at random times
_FLYBY_FRACTION = 0.6  # of the second manoeuvres are made at a periapsis, where they do most
_KICKS_AT_A_FLYBY = 8  # at most, on average
_NEAR_ENOUGH = 0.1  # of the Hill radius, beyond a flyby that is asked for
_FLYBY_RADII = 0.3, 0.5  # of P1 in the primaries' distance, and of P2 in Hill radii


@dataclass(frozen=True)
class Halves:
    """N halves of transfers, each from an end by one or two coasts, forward or backward in time. Nodes are (N, 7).

    Attributes
    ----------
    roots : ndarray
        On the end.
    first, second : ndarray
        Where each coast begins. They are the same if there is only one. If the first begins at another time than the
        root, the spacecraft waits for that in its orbit.
    tips : ndarray
        Where the half stops.
    costs : ndarray, shape (N,)
        The delta-v so far.
    manoeuvres : ndarray, shape (N,)
    marks : ndarray, shape (N,)
        The `Mark` of all that it has done on its way.
    origins : ndarray, shape (N,)
        Which it was among those that left together.
    """

    roots: Array
    first: Array
    second: Array
    tips: Array
    costs: Array
    manoeuvres: Array
    marks: Array
    origins: Array

    @classmethod
    def leaving(cls, roots: Array, starts: Array, costs: Array) -> Halves:
        """Those that have just left their end, by burns of these sizes."""
        origins = np.arange(len(costs))
        return cls(roots, starts, starts, starts, costs, (costs > 0).astype(int), np.zeros_like(origins), origins)

    @classmethod
    def joined(cls, parts: Sequence[Halves]) -> Halves:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, chosen: Array | slice) -> Halves:
        return Halves(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def durations(self) -> Array:
        return np.abs(self.tips[:, 0] - self.roots[:, 0])

    def reaching(self, points: Samples, firsts: dict[Mark, Array]) -> Halves:
        """One for each point on their last coasts, which earn each mark after the times `firsts` (N,)."""
        halves = self[points.owners]
        elapsed = np.abs(points.times - halves.second[:, 0])
        marks = halves.marks.copy()
        for mark, times in firsts.items():  # the flyby that is asked for may be at the tip; others must be over
            earned = elapsed >= times[points.owners] if mark == Mark.ASKED_FLYBY else elapsed > times[points.owners]
            marks[earned] |= mark
        return replace(halves, tips=points.nodes, marks=marks)

    def delayed(self, times: Array) -> Halves:
        """The same states, later by these times (N,)."""
        shifts = times[:, None] * np.eye(1, 7)
        return replace(self, **{name: getattr(self, name) + shifts for name in ("roots", "first", "second", "tips")})

    def kicked(self, changes: Array) -> Halves:
        """With a second coast, after these changes of velocity (N, 3) at the tips."""
        second = self.tips.copy()
        second[:, 4:] += changes
        costs = self.costs + length(changes)
        return replace(self, second=second, tips=second, costs=costs, manoeuvres=self.manoeuvres + 1)


@dataclass(frozen=True)
class Bundle:
    """Halves that stop at an apsis about P1, at one about P2, and at times between."""

    apses: tuple[Halves, Halves]
    between: Halves

    @property
    def halves(self) -> Halves:
        return Halves.joined([*self.apses, self.between])


def points_along(request: Request, starts: Array, times: Array) -> Array:
    """The nodes (N, k, 7) of the arcs from nodes (N, 7), at times (N, k) that are in the order reached."""
    nodes = [starts]
    for stops in times.T:
        states = request.model.propagate(np.nan_to_num(nodes[-1], nan=1.0), stops, SURVEY).states
        nodes.append(np.column_stack([stops, states + 0 * nodes[-1][:, 1:]]))  # an arc that has failed stays NaN
    return np.stack(nodes[1:], axis=1)


def _first_marks(request: Request, count: int, apses: list[tuple[Samples, Array]]) -> dict[Mark, Array]:
    """When each of `count` arcs earns the marks that matter, from their apses about P2 and P1, with their times."""
    firsts = {}
    for mark in request.marks_needed | request.marks_barred:
        samples, elapsed = apses[mark in (Mark.OUTSIDE, Mark.ROUND_P1)]
        if mark == Mark.ASKED_FLYBY:
            reach = request.flyby_radius + _NEAR_ENOUGH * request.system.hill_radius
            earned = request.system.distances(samples.states)[:, 1] < reach
        else:
            earned = earn(mark, request.system, samples.states)
        firsts[mark] = np.full(count, np.inf)
        np.minimum.at(firsts[mark], samples.owners[earned], elapsed[earned])
    return firsts


def followed(request: Request, direction: int, arcs: Halves, most_apses: int, random: np.random.Generator) -> Bundle:
    """Each arc is followed for the time that is left, to its first periapsis under a surface, or for so many apses."""
    system = request.system
    starts = arcs.second
    spans = request.longest - arcs.durations
    found = []
    for body in (1, 0):
        event = Event(direction=EITHER, body=body)
        apses = request.model.crossings(starts, starts[:, 0] + direction * spans, event, SURVEY, most=most_apses)
        elapsed = np.abs(apses.times - starts[apses.owners, 0])
        ranks = np.arange(len(apses)) - np.searchsorted(apses.owners, apses.owners)
        last = (system.distances(apses.states)[:, body] < system.radii[body]) | (ranks == most_apses - 1)
        np.minimum.at(spans, apses.owners[last], elapsed[last])
        found.append((apses, elapsed))
    firsts = _first_marks(request, len(arcs), found)
    about_p2, about_p1 = (arcs.reaching(apses[elapsed <= spans[apses.owners]], firsts) for apses, elapsed in found)

    fractions = np.sort(random.random((len(arcs), _POINTS_BETWEEN)), axis=1)
    nodes = points_along(request, starts, starts[:, :1] + direction * spans[:, None] * fractions).reshape(-1, 7)
    between = Samples(np.arange(len(arcs)).repeat(_POINTS_BETWEEN), nodes)
    return Bundle((about_p1, about_p2), arcs.reaching(between[np.flatnonzero(np.isfinite(nodes).all(axis=1))], firsts))


def _drawn(halves: Halves, weights: Array, count: int, random: np.random.Generator) -> Halves:
    if not weights.sum() > 0:
        return halves[np.empty(0, int)]
    return halves[random.choice(len(halves), count, p=weights / weights.sum())]


def _kicked_again(request: Request, bundle: Bundle, count: int, random: np.random.Generator) -> Halves:
    """Second manoeuvres: at close periapses, the closer the likelier, and anywhere else."""
    system = request.system
    parts = []
    for body, apses in enumerate(bundle.apses):
        distances = system.distances(apses.tips[:, 1:])[:, body]
        close = distances < _FLYBY_RADII[body] * (system.hill_radius if body else 1.0)
        weights = (close & (distances > system.radii[body])) / distances
        fraction = _FLYBY_FRACTION * (0.9 if body else 0.1)
        flybys = _drawn(
            apses, weights, min(int(fraction * count), _KICKS_AT_A_FLYBY * int(np.count_nonzero(weights))), random
        )
        parts.append(flybys.kicked(periapsis_kicks(request, flybys.tips, body, random)))
    halves = bundle.halves
    above = (system.distances(halves.tips[:, 1:]) > system.radii).all(axis=1)
    others = _drawn(halves, above.astype(float), count - sum(map(len, parts)), random)
    parts.append(others.kicked(kicks(request, others.tips[:, 1:], random)))
    return Halves.joined(parts)


def grow_bundles(
    request: Request, direction: int, count: int, most_apses: int, random: np.random.Generator
) -> list[Bundle]:
    """`count` arcs with one coast from the end of a direction, and as many with two if the manoeuvres allow it."""
    arcs = Halves.leaving(*launches(request, direction, count, random))
    bundles = [followed(request, direction, arcs, most_apses, random)]
    again = _kicked_again(request, bundles[0], count, random)
    allowed = (again.manoeuvres < request.most_manoeuvres + (not request.end(-direction).takes_manoeuvre)) & (
        again.costs < request.budget
    )
    if allowed.any():
        bundles.append(followed(request, direction, again[allowed], most_apses, random))
    return bundles
