"""What a correction made of a design, and the sentences that say what it changed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from separatrix.models.elements import dot, length
from separatrix.models.model import Model
from separatrix.solvers.correction.design import Design
from separatrix.solvers.correction.mesh import Role, point_constraints, same_sky
from separatrix.solvers.correction.solving import Iteration
from separatrix.solvers.problem import Guesses
from separatrix.trajectories.designs.constraints import WHOLE_PATH, Check, Constraint
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Designed
from separatrix.trajectories.designs.sun import sun_offset
from separatrix.trajectories.designs.whole import on_the_whole
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.trajectories.trajectory import Trajectory

_SUN_ASTRAY = math.radians(20)  # less is within the spread of the real Sun's rate over a long flight
_FAR_SHIFT = 0.1  # of the Hill radius: a free end that moves further is worth a warning
_ANOTHER_DAY = 0.5  # days by which a leg may move with no word


@dataclass(frozen=True, eq=False)
class Correction(Designed):
    """What `correct` made of a design. It stands for `after` wherever a design is wanted.

    Attributes
    ----------
    before, after : Itinerary
        The design, and the continuous itinerary with its intent.
    shifts_km, delays_days : list of float
        For each leg of `after`, the furthest that it was moved, and the change of its duration.
    history : tuple of Iteration
    checks : tuple of Check
        How each constraint stands, with its day on the new clock; then each floor.
    warnings : tuple of str
        The misses of the audit; and a sentence for each free end that moved far, and for demands that were replaced.
    notes : tuple of str
        What else was changed, such as a wait that was added.
    """

    before: Itinerary
    after: Itinerary
    shifts_km: list[float]
    delays_days: list[float]
    history: tuple[Iteration, ...]
    checks: tuple[Check, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Correction in {len(self.history)} iterations to {self.after!r}>"

    @property
    def itinerary(self) -> Itinerary:
        """The same as `after`."""
        return self.after

    @property
    def trajectory(self) -> Trajectory:
        """That of `after`."""
        return self.after.trajectory


def drift_warnings(design: Design, guesses: Guesses) -> Iterator[str]:
    system = design.model.system
    for name, boundary, node in (("start", 0, 0), ("end", len(design.roles), -1)):
        shift = float(np.linalg.norm(guesses.nodes[0, node, 1:4] - design.first_guess[node, 1:4]))
        if design.stop_at(boundary) is None and shift > _FAR_SHIFT * system.hill_radius:
            yield f"The {name} is free, and moved by {shift * system.length_km:,.0f} km."


def sun_warnings(itinerary: Itinerary, target: Model) -> tuple[str, ...]:
    """A sentence, if a design with a Sun of its own is given a date on which the real one is elsewhere."""
    offset = sun_offset(itinerary, target)
    if offset is None or abs(offset.angle) < _SUN_ASTRAY:
        return ()
    days = offset.delay * target.system.time_days
    better = f"{abs(days):.0f} days {'later' if days > 0 else 'earlier'}"
    return (f"The Sun is {abs(math.degrees(offset.angle)):.0f}° from where the design needs it: start {better}",)


def shift_of(design: Design, guesses: Guesses, index: int) -> float:
    """How far a leg's patch points are from the path that they came from. One that only slid along it has not moved."""
    leg = design.itinerary.legs[index]
    places = (leg.orbit.orbit if leg.orbit else leg.trajectory).path(4).states[:, :3]
    chords = np.diff(places, axis=0)
    first, last = design.boundaries[index : index + 2]
    patches = range(first + 1, last + (design.roles[index] == Role.ON_ORBIT))
    shifts = []
    for node in patches[:: 1 + len(patches) // 200]:
        place = guesses.nodes[0, node, 1:4]
        offsets = place - places[:-1]
        fractions = np.clip(dot(offsets, chords) / np.maximum(dot(chords, chords), np.finfo(float).tiny), 0, 1)
        to_the_path = length(offsets - fractions[:, None] * chords).min()
        shifts.append(min(to_the_path, length(place - design.first_guess[node, 1:4])))
    return float(max(shifts))


def final_checks(design: Design, guesses: Guesses, after: Itinerary, order: Sequence[Constraint]) -> tuple[Check, ...]:
    """With each day on the new clock, and in the `order` in which the constraints were given."""
    checks = design.checks(design.problem(), guesses)
    moved = [
        on_the_whole(after.legs, index, own)
        for index, leg in enumerate(after.legs)
        for own in point_constraints(leg)
        if not leg.locked
    ]
    demands = [(each.quantity, each.bounds, each.body) for each in order]

    def rank(check: Check) -> int:
        demand = check.constraint.quantity, check.constraint.bounds, check.constraint.body
        return demands.index(demand) if demand in demands else len(demands)

    at_points = [replace(check, constraint=constraint) for check, constraint in zip(checks, moved, strict=False)]
    if len(set(demands)) == len(demands):
        at_points.sort(key=rank)
    return (*at_points, *(check for check in checks if check.constraint.at == WHOLE_PATH))


def change_notes(before: Itinerary, after: Itinerary, origins: Sequence[int | None]) -> Iterator[str]:
    for leg, origin in zip(after.legs, origins, strict=True):
        if origin is None:
            what = f"a wait at {leg.stay}" if leg.stay else f"a way from {leg.origin} to {leg.target}"
            yield f"Added {what}, of {leg.days:,.2f} days."
    ways = ((before.legs[origin], leg) for leg, origin in zip(after.legs, origins, strict=True) if origin is not None)
    wound = [new.days - old.days for old, new in ways if any(old.asymptotes) and new.days > 1.1 * old.days]
    if wound:
        yield f"The connections take {sum(wound):,.1f} days more, to wind off and onto the orbits themselves."
    if before.ephemeris and after.ephemeris and same_sky(before.model, after.model):
        old_starts = [leg.start - before.legs[0].start for leg in before.legs]
        for leg, origin in zip(after.legs, origins, strict=True):
            days = 0.0 if origin is None else (leg.start - old_starts[origin]) * leg.system.time_days
            if abs(days) > _ANOTHER_DAY and not leg.stay:
                yield f"{leg.label} starts {abs(days):,.1f} days {'later' if days > 0 else 'earlier'} than it did."
    bodies = {
        after.system.place_of(visit.at.body)
        for visit in after.stops
        if isinstance(visit.at, ConicEnd) and visit.at.inclination_deg is not None
    }
    for body in sorted(bodies):
        if (plane := after.model.plane_name(body)) != before.model.plane_name(body):
            yield f"Inclinations about {after.system.bodies[body]} are now to {plane}."


def dropped_floors(before: Itinerary, asked: Itinerary) -> Iterator[str]:
    for name, old, new in zip(
        before.system.bodies, before.intent.min_altitude_km, asked.intent.min_altitude_km, strict=True
    ):
        if old is not None and new is None:
            yield f"The floors that were given replace that of {old:,g} km above {name}."
