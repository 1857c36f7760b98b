"""A whole design: its legs, and its intent. Every edit makes a new itinerary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count
from separatrix.models.model import LARGEST_RESIDUAL, Model
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.system import System
from separatrix.trajectories.base import HasTrajectory
from separatrix.trajectories.designs.intent import Intent, floor_of
from separatrix.trajectories.designs.leg import Leg, ManifoldArc
from separatrix.trajectories.events import Manoeuvre
from separatrix.trajectories.path import Path
from separatrix.trajectories.periodic.orbit import OrbitBase
from separatrix.trajectories.trajectory import Trajectory

_SHORTEST_WAIT = 1e-9  # revolutions, since a leg must take some time


class Chain(Protocol):
    """A route: periodic orbits, and the arcs between them."""

    @property
    def label(self) -> str: ...
    @property
    def orbits(self) -> Sequence[OrbitBase]: ...
    @property
    def arcs(self) -> Sequence[ManifoldArc]: ...
    @property
    def waits_days(self) -> Sequence[float]: ...


@dataclass(frozen=True)
class Gap:
    """The mismatch between the end of one leg and the start of the next."""

    distance_km: float
    speed_mps: float


@dataclass(frozen=True, eq=False)
class Itinerary(HasTrajectory):
    """Legs in one model, one after another, and what they are meant to do.

    Parameters
    ----------
    name : str
    legs : tuple of Leg
        They need not meet; `correct` makes them.
    intent : Intent
        Its end points, constraints, allowed manoeuvres and altitude floor, which every correction keeps.
    """

    name: str
    legs: tuple[Leg, ...] = ()
    intent: Intent = field(default=Intent(), repr=False)

    def __post_init__(self) -> None:
        if len({leg.system for leg in self.legs}) > 1:
            raise InputError(f"the legs of {self.name!r} must all be in one system")
        if len({leg.model for leg in self.legs}) > 1:
            raise InputError(f"the legs of {self.name!r} must all be in the CR3BP, or all in one other model")

    def __repr__(self) -> str:
        if not self.legs:
            return f"<Itinerary {self.name}: no legs>"
        state = "continuous" if self.continuous else "with gaps"
        return f"<Itinerary {self.name}: {self.days:,.2f} days, {self.delta_v_mps:,.2f} m/s, {state}>"

    @classmethod
    def of(cls, trajectory: Trajectory, intent: Intent | None = None) -> Itinerary:
        """Any trajectory, as one leg."""
        return cls(trajectory.label, (Leg.of(trajectory),), intent or Intent())

    @classmethod
    def of_orbit(cls, orbit: OrbitBase, revolutions: float = 1.0) -> Itinerary:
        """Revolutions of a periodic orbit, starting at its gentlest node, where a free end does least harm."""
        gentlest = np.linalg.norm(orbit.system.rates(orbit.nodes[:-1, 1:]), axis=1).argmin()
        return cls(orbit.label, (Leg.on_orbit(orbit, revolutions, orbit.nodes[gentlest, 0]),))

    @classmethod
    def of_route(cls, route: Chain, name: str | None = None) -> Itinerary:
        """A revolution of a route's first orbit, its connections with the waits between them, and one of the last.

        A connection of no flight time joins two orbits whose neighbourhoods overlap, and needs no leg of its own.
        """
        legs = [Leg.on_orbit(route.orbits[0], 1.0, route.arcs[0].phases[0])]
        for arc, orbit, wait_days in zip(route.arcs, route.orbits[1:], [*route.waits_days, None], strict=True):
            if arc.flight:
                legs.append(Leg.on_arc(arc))
            period_days = orbit.period * orbit.system.time_days
            revolutions = 1.0 if wait_days is None else max(wait_days / period_days, _SHORTEST_WAIT)
            legs.append(Leg.on_orbit(orbit, revolutions, arc.phases[1]))
        return cls(name or route.label, tuple(legs))

    @property
    def model(self) -> Model:
        """With its time 0 at the start."""
        if not self.legs:
            raise InputError(f"the itinerary {self.name!r} has no legs yet")
        return self.legs[0].model.later(self.legs[0].start)

    @property
    def system(self) -> System:
        """The system of its model."""
        return self.model.system

    @property
    def ephemeris(self) -> Ephemeris | None:
        """The model, if that is the ephemeris."""
        return self.model if self.legs and isinstance(self.model, Ephemeris) else None

    @property
    def days(self) -> float:
        """The flight time of all the legs."""
        return sum(leg.days for leg in self.legs)

    @cached_property
    def trajectories(self) -> tuple[Trajectory, ...]:
        """Each leg, on one clock that starts at 0."""
        parts = []
        clock = 0.0
        for leg in self.legs:
            nodes = leg.trajectory.nodes.copy()
            nodes[:, 0] = (nodes[:, 0] - leg.start) + clock
            parts.append(Trajectory(self.model, nodes, leg.label))
            clock = nodes[-1, 0]
        return tuple(parts)

    @cached_property
    def trajectory(self) -> Trajectory:
        """All the legs as one. A gap between two of them stays a jump, which its residual and warnings show."""
        model = self.model
        parts = [self.trajectories[0].nodes]
        for before, after in pairwise(self.trajectories):
            meets = np.abs(after.states[0] - before.states[-1]).max() <= LARGEST_RESIDUAL
            parts.append(after.nodes[1:] if meets else after.nodes)
        return Trajectory(model, np.vstack(parts), self.name)

    @property
    def manoeuvres(self) -> tuple[Manoeuvre, ...]:
        """Within the legs, on the itinerary's clock. A gap between legs is not one until it has been corrected."""
        return tuple(manoeuvre for part in self.trajectories for manoeuvre in part.manoeuvres)

    @property
    def manoeuvres_mps(self) -> list[float]:
        """The size of each manoeuvre."""
        return [manoeuvre.delta_v_mps for manoeuvre in self.manoeuvres]

    @property
    def delta_v_mps(self) -> float:
        """The sum of the manoeuvres' sizes. Gaps between legs do not count."""
        return sum(self.manoeuvres_mps)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each pass under a surface, one if it is not continuous, and one for an end point missed."""
        if not self.legs:
            return ()
        whole = self.trajectory
        ends = ("start", self.intent.departure, whole.nodes[0]), ("end", self.intent.arrival, whole.nodes[-1])
        missed = [
            f"Does not {verb} on {end} yet." for verb, end, node in ends if end and not end.holds(whole.model, node)
        ]
        return (*whole.warnings, *missed)

    @property
    def gaps(self) -> list[Gap]:
        """Between each leg and the next: `distance_km` and `speed_mps`."""
        gaps = []
        for before, after in pairwise(self.legs):
            distance, speed = np.linalg.norm(
                (after.trajectory.nodes[0, 1:] - before.trajectory.nodes[-1, 1:]).reshape(2, 3), axis=1
            ).tolist()
            gaps.append(Gap(distance * self.system.length_km, speed * self.system.speed_mps))
        return gaps

    @cached_property
    def continuous(self) -> bool:
        """Whether the legs meet, and those on orbits close from one revolution to the next."""
        for before, after in pairwise(self.legs):
            miss = np.abs(after.trajectory.nodes[0] - before.trajectory.nodes[-1])
            if not (miss[1:] if after.model.autonomous else miss).max() <= LARGEST_RESIDUAL:
                return False
        return all(leg.orbit is None or leg.orbit.orbit.verified for leg in self.legs)

    def timed_nodes(self) -> list[Array]:
        """The nodes (n, 7) of each leg, on one clock that starts at 0."""
        return [part.nodes.copy() for part in self.trajectories]

    def paths(self) -> list[Path]:
        """Dense samples of each leg, on one clock that starts at 0."""
        return [part.path() for part in self.trajectories]

    def with_intent(self, **changes: Any) -> Itinerary:
        """With these fields of its `Intent` changed.

        `min_altitude_km` may be one number for both bodies, a pair, or a mapping such as ``{"Moon": 100}``.
        """
        if "min_altitude_km" in changes:
            changes["min_altitude_km"] = floor_of(self.system, changes["min_altitude_km"])
        return replace(self, intent=replace(self.intent, **changes))

    def _with_legs(self, legs: Sequence[Leg]) -> Itinerary:
        """An end point is forgotten when the end that it held is no longer the itinerary's."""
        if not (legs and self.legs):
            return Itinerary(self.name, tuple(legs), self.intent if legs else Intent())
        intent = self.intent
        if not np.array_equal(legs[0].trajectory.nodes[0, 1:], self.legs[0].trajectory.nodes[0, 1:]):
            intent = replace(intent, departure=_kept_on_orbit(intent.departure, legs[0]))
        if not np.array_equal(legs[-1].trajectory.nodes[-1, 1:], self.legs[-1].trajectory.nodes[-1, 1:]):
            intent = replace(intent, arrival=_kept_on_orbit(intent.arrival, legs[-1]))
        return Itinerary(self.name, tuple(legs), intent)

    def appended(self, leg: Leg) -> Itinerary:
        """With one more leg. A leg on an orbit is turned round that orbit to meet its new neighbour."""
        legs = [*self.legs, leg]
        if self.legs and self.legs[-1].model == leg.model:
            last = self.legs[-1]
            if leg.period:
                shift = leg.time_nearest(last.trajectory.nodes[-1, 1:], 0.5 * leg.period) - leg.start
                legs[-1] = leg.trimmed(leg.start + shift, leg.stop + shift)
            elif last.period:
                stop = last.time_nearest(leg.trajectory.nodes[0, 1:], last.stop)
                start = last.start if len(self.legs) > 1 else last.start + stop - last.stop
                legs[-2] = last.trimmed(start, stop if stop > start else stop + last.period)
        longer = self._with_legs(legs)
        allowed = self.intent.manoeuvres
        if allowed is not None and "end" in allowed:  # what was the last burn keeps its place
            return longer.with_intent(manoeuvres=(*allowed, longer.days - legs[-1].days))
        return longer

    def _index(self, place: int) -> int:
        return require_count("the leg's place", place, 0, len(self.legs) - 1)

    def without(self, place: int) -> Itinerary:
        """Without the leg at this index."""
        return self._with_legs(self.legs[: self._index(place)] + self.legs[place + 1 :])

    def moved(self, place: int, to: int) -> Itinerary:
        """With the leg at one index moved to another."""
        legs = list(self.legs)
        legs.insert(self._index(to), legs.pop(self._index(place)))
        return self._with_legs(legs)

    def with_leg(self, place: int, leg: Leg) -> Itinerary:
        """With another leg at this index."""
        return self._with_legs((*self.legs[: self._index(place)], leg, *self.legs[place + 1 :]))


def _kept_on_orbit(end: Any, leg: Leg) -> Any:
    """An end that was free stays so, and one that slid along its leg's orbit still does."""
    return end if end is not None and (end.kind == "free" or end == leg.orbit) else None


class Designed(Protocol):
    """What can stand for its own itinerary, as a transfer can."""

    @property
    def itinerary(self) -> Itinerary: ...


def as_itinerary(design: Itinerary | Designed) -> Itinerary:
    itinerary = getattr(design, "itinerary", design)
    if not isinstance(itinerary, Itinerary):
        raise InputError(f"an itinerary or a transfer is needed, not a {type(design).__name__}; see Itinerary.of")
    return itinerary
