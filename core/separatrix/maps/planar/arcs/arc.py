"""An arc: a verified trajectory that leaves an orbit, reaches one, or both."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, apply, as_rows, inverse
from separatrix.errors import ConvergenceError, InputError, require_count, require_number
from separatrix.maps.planar.arcs.chains import Chain, Solved, solve_with_retries
from separatrix.maps.planar.arcs.regions import Regions, regions_of_chains
from separatrix.maps.planar.arcs.tails import Departure, Tail, departures, tails
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit, rounding_warnings
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.maps.planar.manifolds.roots import LONGEST_ROOT
from separatrix.maps.planar.residuals import with_extra_nodes
from separatrix.models.cr3bp import CR3BP
from separatrix.models.system import System
from separatrix.runner import Runner
from separatrix.trajectories.base import TrajectoryBase
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Designed, Leg
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.path import Path
from separatrix.trajectories.trajectory import Trajectory

_FARTHEST_TAIL = 4 * LONGEST_ROOT
_SAME_TIME = 1e-9  # a crossing this near to practical departure or arrival is at it
_RETRIES = 3, 8  # stages of continuation, which one click can afford


@dataclass(frozen=True, eq=False)
class Arc(TrajectoryBase, Designed):
    """A flight along the manifolds of a map. `trajectory` is the same flight, free of the section.

    Attributes
    ----------
    system : System
    nodes : ndarray, shape (n, 7)
        The time and state at each crossing, nondimensional. Time is 0 at practical departure, and the nodes run on
        towards both orbits. Two nodes at one time are a manoeuvre.
    points : ndarray, shape (n, 2)
        The same, in the section's coordinates.
    point : ndarray, shape (2,)
        Where it was picked: on a manifold, where two intersect, or just after the manoeuvre.
    flight : float
        The time of practical arrival, nondimensional.
    origin, destination : PeriodicOrbit or None
    least_distance : ndarray, shape (2,)
        To the centres of P1 and P2, nondimensional, with the turns about both orbits.
    gap : float
        The same as `residual`.
    phases : tuple of two float
        The orbits' own times at departure and at arrival.
    divided : bool
        Whether its trajectory has more nodes than these, before crossings that lie deep in a well.
    """

    system: System = field(repr=False)
    nodes: Array = field(repr=False)
    points: Array = field(repr=False)
    point: Array
    flight: float
    origin: PeriodicOrbit | None = field(repr=False)
    destination: PeriodicOrbit | None = field(repr=False)
    least_distance: Array = field(repr=False)
    gap: float = field(repr=False)
    phases: tuple[float, float] = field(default=(0.0, 0.0), repr=False)
    divided: bool = field(default=False, repr=False)

    def __repr__(self) -> str:
        cost = f"{self.delta_v_mps:.3f} m/s" if self.delta_v_mps else "no manoeuvre"
        return f"<Arc {self.label}: {self.flight_days:,.2f} days, {cost}{', hits a body' * self.impacts}>"

    @property
    def label(self) -> str:
        """Where it goes, in words."""
        if self.origin and self.destination:
            return f"{self.origin.label} → {self.destination.label}"
        if self.destination:
            return f"{'Reroute to' if self.delta_v_mps else 'Into'} {self.destination.label}"
        return f"From {self.origin and self.origin.label}"

    @property
    def with_tails(self) -> Trajectory:
        """All of it, with the windings off and onto the orbits."""
        nodes = with_extra_nodes(self.system, self.nodes) if self.divided else self.nodes
        return Trajectory(CR3BP(self.system), nodes, self.label)

    @cached_property
    def trajectory(self) -> Trajectory:
        """From practical departure to practical arrival."""
        return self.with_tails.between(0.0, self.flight)

    @property
    def itinerary(self) -> Itinerary:
        """One leg, from practical departure to practical arrival; all of it, if it never leaves its orbit."""
        whole = self.with_tails
        start, stop = (0.0, self.flight) if self.flight else (whole.start, whole.stop)
        origin, destination = (OnOrbit(orbit) if orbit else None for orbit in (self.origin, self.destination))
        leg = Leg(whole.model, self.label, whole.nodes, start, float(stop), asymptotes=(origin, destination))
        return Itinerary(self.label, (leg,))

    @property
    def flight_days(self) -> float:
        return self.flight * self.system.time_days

    @cached_property
    def manoeuvre_crossing(self) -> int | None:
        """The number of returns before the manoeuvre, if it has one."""
        times = self.nodes[:, 0].tolist()
        return next((index for index in range(len(times) - 1) if times[index] == times[index + 1]), None)

    @cached_property
    def _manoeuvre_mps(self) -> Array:
        before = self.manoeuvre_crossing
        if before is None:
            return np.zeros(3)
        return (self.nodes[before + 1, 4:] - self.nodes[before, 4:]) * self.system.speed_mps

    @cached_property
    def delta_v_mps(self) -> float:
        return math.hypot(*self._manoeuvre_mps.tolist())

    @property
    def delta_vx_mps(self) -> float:
        """The part of the manoeuvre along x, with its sign."""
        return float(self._manoeuvre_mps[0])

    @property
    def _under_way(self) -> Array:
        """The nodes from the last crossing before departure to the first after arrival."""
        times = self.nodes[:, 0]
        first = max(int(np.searchsorted(times, _SAME_TIME)) - 1, 0)
        last = int(np.searchsorted(times, self.flight - _SAME_TIME))
        return self.nodes[first : last + 1]

    @property
    def returns(self) -> int:
        """The return to the section at which it has arrived, counted from its departure or from its manoeuvre."""
        times = self._under_way[:, 0]
        start = times[0] if self.manoeuvre_crossing is None else self.nodes[self.manoeuvre_crossing, 0]
        return int(np.count_nonzero(times > start))

    @cached_property
    def regions(self) -> Regions:
        """Those that it visits in turn, of "interior", "secondary" and "exterior"."""
        return regions_of_chains(self.system, [self._under_way])[0]

    @property
    def altitudes_km(self) -> Array:
        """The least altitudes (2,) above P1 and P2; negative where the arc runs through a body."""
        return self.system.altitudes_km(self.least_distance)

    @property
    def residual(self) -> float:
        """The largest miss, relative to the size of the state, when each node is propagated to the next."""
        return self.gap

    def _faults(self) -> tuple[str, ...]:
        return rounding_warnings(self.residual)

    def path(self, *, tails: bool = False) -> Path:
        """From practical departure to practical arrival; with `tails`, also the windings off and onto the orbits."""
        return (self.with_tails if tails else self.trajectory).path()


def find_regions(arcs: Sequence[Arc]) -> None:
    """Work out the `regions` of many arcs in one batch, which is far quicker than asking each."""
    unknown = [arc for arc in arcs if "regions" not in vars(arc)]
    if unknown:
        found = regions_of_chains(unknown[0].system, [arc._under_way for arc in unknown])
        for arc, regions in zip(unknown, found, strict=True):
            vars(arc)["regions"] = regions


@dataclass(frozen=True)
class Draft:
    """A solved chain, the index of its picked point, and the tails that it should start and end on."""

    solved: Solved | None
    junction: int
    leaving: Tail | None
    arriving: Tail | None

    @property
    def holds(self) -> bool:
        """Whether it has converged, and has not slid away from an orbit that it should end at."""
        if self.solved is None:
            return False
        for tail, node in ((self.leaving, self.solved.nodes[0]), (self.arriving, self.solved.nodes[-1])):
            if tail:
                offset = node[1:] - tail.manifold.orbit.nodes[tail.crossing, 1:]
                if offset @ offset > _FARTHEST_TAIL**2:
                    return False
        return True


def _arc(draft: Draft, departure: Departure | None, arrival: Departure | None) -> Arc:
    solved = draft.solved
    either = draft.leaving or draft.arriving
    assert solved is not None and either is not None
    start, first_phase = departure or (solved.nodes[0, 0], 0.0)
    stop, last_phase = arrival or (solved.nodes[-1, 0], 0.0)
    if draft.arriving:  # where the two neighbourhoods overlap, arrival is put off until departure
        last_phase = (last_phase + max(start - stop, 0)) % draft.arriving.manifold.orbit.period
    nodes = solved.nodes.copy()
    nodes[:, 0] -= start
    return Arc(
        system=either.manifold.pmap.system,
        nodes=nodes,
        points=solved.points,
        point=solved.points[draft.junction],
        flight=float(max(stop - start, 0)),
        origin=draft.leaving.manifold.orbit if draft.leaving else None,
        destination=draft.arriving.manifold.orbit if draft.arriving else None,
        least_distance=solved.least_distance,
        gap=solved.residual,
        phases=(float(first_phase), float(last_phase)),
        divided=solved.divided,
    )


def finished(drafts: Sequence[Draft]) -> list[Arc]:
    """The arcs of the drafts that hold."""
    drafts = [draft for draft in drafts if draft.holds]
    ends = [(tail, d.solved) for d in drafts for tail in (d.leaving, d.arriving) if tail and d.solved]
    found = iter(departures(ends))
    return [_arc(d, next(found) if d.leaving else None, next(found) if d.arriving else None) for d in drafts]


def arc_on(manifold: Manifold, segment: int, share: float = 0.5) -> Arc:
    """The arc between a manifold's orbit and a point on one of its segments.

    Parameters
    ----------
    manifold : Manifold
    segment : int
        An index into `manifold.segments`.
    share : float
        The fraction of the way along that segment.

    Returns
    -------
    Arc

    Raises
    ------
    ConvergenceError
        If the point does not refine to a true arc.
    """
    pmap = manifold.pmap
    segment = require_count("segment", segment, 0, len(manifold) - 1)
    (tail,) = tails(manifold, np.array([segment]), np.array([require_number("share", share, 0, 1)]))
    into_chart = pmap.chart_derivative(tail.points[-1])
    tangent = apply(into_chart, np.diff(manifold.segments["ends"][segment], axis=0)[0])
    normal = apply(inverse(into_chart), np.array([-tangent[1], tangent[0]]))
    across = np.array([tail.points[-1], normal / np.linalg.norm(normal)])
    if manifold.heading > 0:
        chain = Chain(tail.points, len(tail.points) - 1, tail.line, across, loose=-1)
        draft = Draft(solve_with_retries(pmap, [chain], Runner(), _RETRIES)[0], -1, leaving=tail, arriving=None)
    else:
        chain = Chain(tail.points[::-1], 0, across, tail.line, loose=0)
        draft = Draft(solve_with_retries(pmap, [chain], Runner(), _RETRIES)[0], 0, leaving=None, arriving=tail)
    for arc in finished([draft]):
        return arc
    buried = manifold.segments["nearest"][segment] < 0.5 * pmap.system.radii
    cause = f", whose arc passes deep inside {pmap.system.bodies[buried.argmax()]}" if buried.any() else ""
    raise ConvergenceError(f"no arc converges from this point of the {manifold.label}{cause}; try one nearby")


def arc_at(manifold: Manifold, point: ArrayLike, reach: float = 1e-2) -> Arc:
    """The arc from the nearest point of a manifold.

    Parameters
    ----------
    manifold : Manifold
    point : array_like, shape (2,)
        In the section's coordinates.
    reach : float
        The manifold must come this near, in the same coordinates.

    Returns
    -------
    Arc
    """
    target = manifold.pmap.wrapped(as_rows("point", point, 2)[0])
    numbers, fractions, _ = manifold.index.near(target, np.full(2, require_number("reach", reach, 1e-15)))
    if not len(numbers):
        raise InputError(f"the {manifold.label} does not come within {reach:g} of {target.tolist()}")
    return arc_on(manifold, int(numbers[0]), float(fractions[0]))
