"""Orbits as the nodes of a network, and connections as its edges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise, product

import numpy as np
from scipy.sparse import csgraph, csr_array

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count
from separatrix.maps.planar.arcs.arc import Arc
from separatrix.maps.planar.arcs.connections import connections
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.manifolds.manifold import Manifold, along
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.models.system import System
from separatrix.runner import Runner, slices
from separatrix.trajectories.base import TrajectoryBase
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Designed, Leg
from separatrix.trajectories.trajectory import Trajectory

_SKETCH = 150_000  # segments of each kind, shared evenly among the orbits, that stand for them in the network
_END_SKETCH = 8000  # for the two orbits of a route
_CHOICES = 3  # connections tried on each edge: a slower one may save a wait
_SHORTEST_WAIT = 1e-9  # revolutions, since a leg must take some time
_SEGMENTS_PER_CHUNK = 2000


@dataclass(frozen=True, eq=False)
class Route(TrajectoryBase, Designed):
    """Connections one after another, with a wait on each orbit between two of them.

    Attributes
    ----------
    arcs : tuple of Arc
    """

    arcs: tuple[Arc, ...]

    def __repr__(self) -> str:
        return f"<Route {self.label}: {self.total_days:,.2f} days>"

    @property
    def system(self) -> System:
        """That of its arcs."""
        return self.arcs[0].system

    @property
    def orbits(self) -> list[PeriodicOrbit]:
        """From the first to the last."""
        return [orbit for orbit in (self.arcs[0].origin, *(arc.destination for arc in self.arcs)) if orbit]

    @property
    def waits_days(self) -> list[float]:
        """On each orbit in between: from practical arrival round to the place of practical departure."""
        waits = []
        for orbit, (into, out) in zip(self.orbits[1:-1], pairwise(self.arcs), strict=True):
            waits.append((out.phases[0] - into.phases[1]) % orbit.period * orbit.system.time_days)
        return waits

    @property
    def total_days(self) -> float:
        """Of the connections and the waits."""
        return sum(arc.flight_days for arc in self.arcs) + sum(self.waits_days)

    @property
    def label(self) -> str:
        """Its orbits, in words."""
        return " → ".join(orbit.label for orbit in self.orbits)

    @cached_property
    def itinerary(self) -> Itinerary:
        """A revolution of its first orbit, its connections with the waits between them, and one of its last.

        A connection of no flight time joins two orbits whose neighbourhoods overlap, and needs no leg of its own.
        """
        legs = [Leg.on_orbit(self.orbits[0], 1.0, self.arcs[0].phases[0])]
        for arc, orbit, wait_days in zip(self.arcs, self.orbits[1:], [*self.waits_days, None], strict=True):
            if arc.flight:
                legs.append(Leg.on_arc(arc))
            revolutions = 1.0 if wait_days is None else max(wait_days / orbit.period_days, _SHORTEST_WAIT)
            legs.append(Leg.on_orbit(orbit, revolutions, arc.phases[1]))
        return Itinerary(self.label, tuple(legs))

    @cached_property
    def trajectory(self) -> Trajectory:
        """With a revolution of the first and last orbits. It jumps where an arc meets an orbit, until corrected."""
        return self.itinerary.trajectory

    @property
    def altitudes_km(self) -> Array:
        """The least altitudes (2,) above P1 and P2, of its arcs with their turns about the orbits."""
        return np.min([arc.altitudes_km for arc in self.arcs], axis=0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of its arcs."""
        return tuple(dict.fromkeys(warning for arc in self.arcs for warning in arc.warnings))


def _sketch(manifolds: list[Manifold | None], sizes: Array) -> tuple[Array, Array]:
    """The segments with the shortest flights that hit no body, and the orbit that each belongs to."""
    parts = {}
    for i, manifold in enumerate(manifolds):
        if manifold:
            safe = np.flatnonzero(~manifold.impacts)
            fastest = np.argsort(manifold.segments["flight"][safe, 0], kind="stable")[: sizes[i]]
            parts[i] = manifold.segments.take(safe[fastest])
    if not parts:
        raise InputError("a network needs unstable and stable manifolds: grow some of each first")
    return np.concatenate(list(parts.values())), np.repeat(list(parts), [len(part) for part in parts.values()])


def _quickest(index: SegmentIndex, ours: Array, owners: Array, theirs: Array, their_owners: Array, count: int) -> Array:
    pairs, fractions = index.crossings(theirs["ends"])
    flights = along(ours["flight"][pairs[:, 0]], fractions[:, 0]) + along(
        theirs["flight"][pairs[:, 1]], fractions[:, 1]
    )
    least = np.full(count * count, np.inf)
    np.minimum.at(least, owners[pairs[:, 0]] * count + their_owners[pairs[:, 1]], flights)
    return least.reshape(count, count)


class _Network:
    """`costs[i, j]` estimates the time from leaving orbit i to leaving orbit j, after half a period's wait there."""

    def __init__(self, manifolds: Sequence[Manifold], ends: Sequence[PeriodicOrbit], runner: Runner) -> None:
        self.orbits = list({manifold.orbit: None for manifold in manifolds})
        given = {(manifold.orbit, manifold.kind): manifold for manifold in manifolds}
        self.leaving = [given.get((orbit, "unstable")) for orbit in self.orbits]
        self.arriving = [given.get((orbit, "stable")) for orbit in self.orbits]
        count = len(self.orbits)
        usual = min(_SKETCH // max(count, 1), _END_SKETCH)
        sizes = np.array([_END_SKETCH if orbit in ends else usual for orbit in self.orbits])
        ours, owners = _sketch(self.leaving, sizes)
        theirs, their_owners = _sketch(self.arriving, sizes)
        index = SegmentIndex(ours["ends"], wraps=manifolds[0].pmap.section.wraps)
        pieces = slices(len(theirs), _SEGMENTS_PER_CHUNK)
        least = np.full((count, count), np.inf)
        chunks = ((index, ours, owners, theirs[piece], their_owners[piece], count) for piece in pieces)
        for done, part in enumerate(runner.map(_quickest, chunks)):
            np.minimum(least, part, out=least)
            runner.report("Linking orbits", done / len(pieces))
        np.fill_diagonal(least, np.inf)
        self.waits = 0.5 * np.array([orbit.period for orbit in self.orbits])
        self.costs = csr_array(np.where(np.isfinite(least), least + self.waits, 0.0))


def centrality(manifolds: Sequence[Manifold], runner: Runner | None = None) -> list[tuple[PeriodicOrbit, float]]:
    """Rank orbits by how quickly connections lead from and to all the others.

    Every orbit is judged by the same number of segments, so growing one further does not favour it.

    Parameters
    ----------
    manifolds : sequence of Manifold
    runner : Runner, optional

    Returns
    -------
    list of (PeriodicOrbit, float)
        Most central first, with the harmonic closeness in 1 / day: the mean, over all other orbits and both
        directions, of one over the time of the best route free of impact.
    """
    network = _Network(manifolds, (), runner or Runner())
    days = csgraph.dijkstra(network.costs) * network.orbits[0].system.time_days
    np.fill_diagonal(days, np.inf)
    scores = ((1 / days).sum(axis=0) + (1 / days).sum(axis=1)) / max(2 * len(days) - 2, 1)
    return [(network.orbits[i], float(scores[i])) for i in np.argsort(-scores, kind="stable")]


def routes(
    manifolds: Sequence[Manifold],
    origin: PeriodicOrbit,
    destination: PeriodicOrbit,
    count: int = 5,
    runner: Runner | None = None,
) -> list[Route]:
    """The quickest few routes free of impact between two orbits, direct or through others.

    Parameters
    ----------
    manifolds : sequence of Manifold
        Among them the unstable one of `origin`, and the stable one of `destination`.
    origin, destination : PeriodicOrbit
    count : int
        The most routes wanted.
    runner : Runner, optional

    Returns
    -------
    list of Route
        Quickest first. Each connection is refined and verified.
    """
    runner = runner or Runner()
    count = require_count("count", count, 1, 100)
    for orbit, kind in ((origin, "unstable"), (destination, "stable")):
        if not any(manifold.orbit is orbit and manifold.kind == kind for manifold in manifolds):
            raise InputError(f"a route needs the {kind} manifold of {orbit.label}: grow it first")
    network = _Network(manifolds, (origin, destination), runner.part(0, 0.6))
    first = network.orbits.index(origin)
    last = network.orbits.index(destination)

    @cache
    def edge(i: int, j: int) -> list[Arc]:
        leaving = network.leaving[i]
        arriving = network.arriving[j]
        assert leaving and arriving
        limit = max(count, _CHOICES) if (i, j) == (first, last) else _CHOICES
        return connections(leaving, arriving, limit=limit, min_altitude_km=0.0, runner=runner.part(0.6, 0.6))

    found = [Route((arc,)) for arc in edge(first, last)]
    paths = csgraph.yen(network.costs, first, last, 2 * count + 1, return_predecessors=True)[1] if first != last else []
    for done, predecessors in enumerate(paths):
        stops = [last]
        while stops[0] != first:
            stops.insert(0, int(predecessors[stops[0]]))
        if len(stops) > 2:
            choices = [Route(arcs) for arcs in product(*(edge(i, j) for i, j in pairwise(stops)))]
            found += sorted(choices, key=lambda route: route.total_days)[:1]
        runner.report("Refining routes", 0.6 + 0.4 * (done + 1) / len(paths))
    return sorted(found, key=lambda route: route.total_days)[:count]
