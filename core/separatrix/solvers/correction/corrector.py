"""Make a design into one true trajectory that keeps every stop, date and bound, with the least delta-v."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from separatrix.errors import ConvergenceError, InputError, require_positive
from separatrix.models.cr3bp import as_model
from separatrix.models.elements import dot, length
from separatrix.models.model import Model
from separatrix.models.system import SECONDS_PER_DAY, System
from separatrix.runner import Runner
from separatrix.solvers.correction.design import NEAR_DAYS, Design
from separatrix.solvers.correction.ends import with_default_ends, with_ends, without_overruled_ends
from separatrix.solvers.correction.mesh import SAME_SKY_S, Role, point_constraints, same_sky
from separatrix.solvers.correction.rebuilding import rebuilt
from separatrix.solvers.correction.solving import Iteration, Log, closed_on, solved
from separatrix.solvers.correction.stays import stays_to_hold
from separatrix.solvers.patches import PATCH_TIME
from separatrix.solvers.problem import Guesses
from separatrix.trajectories.designs.constraints import WHOLE_PATH, Check, Constraint, Place
from separatrix.trajectories.designs.intent import Floor
from separatrix.trajectories.designs.itinerary import Itinerary, as_itinerary
from separatrix.trajectories.designs.joining import joined_up, regrown, with_other_phases
from separatrix.trajectories.designs.leg import Designed, Leg
from separatrix.trajectories.designs.staying import with_length
from separatrix.trajectories.designs.sun import sun_offset
from separatrix.trajectories.designs.whole import on_the_whole
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.ends.states import FixedState
from separatrix.trajectories.trajectory import Trajectory

_SUN_ASTRAY = math.radians(20)  # less is within the spread of the real Sun's rate over a long flight
_FAR_SHIFT = 0.1  # of the Hill radius: a free end that moves further is worth a warning
_ANOTHER_DAY = 0.5  # days by which a leg may move with no word
_CLEARANCE = 0.01  # of a body's radius: the floor that keeps a design from being optimised into it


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


def _drift_warnings(design: Design, guesses: Guesses) -> Iterator[str]:
    system = design.model.system
    for name, boundary, node in (("start", 0, 0), ("end", len(design.roles), -1)):
        shift = float(np.linalg.norm(guesses.nodes[0, node, 1:4] - design.first_guess[node, 1:4]))
        if design.stop_at(boundary) is None and shift > _FAR_SHIFT * system.hill_radius:
            yield f"The {name} is free, and moved by {shift * system.length_km:,.0f} km."


def _misplaced_sun(itinerary: Itinerary, target: Model) -> tuple[str, ...]:
    """A sentence, if a design with a Sun of its own is given a date on which the real one is elsewhere."""
    offset = sun_offset(itinerary, target)
    if offset is None or abs(offset.angle) < _SUN_ASTRAY:
        return ()
    days = offset.delay * target.system.time_days
    better = f"{abs(days):.0f} days {'later' if days > 0 else 'earlier'}"
    return (f"The Sun is {abs(math.degrees(offset.angle)):.0f}° from where the design needs it: start {better}",)


def _shift(design: Design, guesses: Guesses, index: int) -> float:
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


def _as_asked(
    itinerary: Itinerary, model: Model, ends: str | None, **changes: object
) -> tuple[Itinerary, tuple[str, ...]]:
    """With the arguments of `correct` in the place of those parts of its intent; and a sentence on what that drops."""
    asked = itinerary.with_intent(**{name: value for name, value in changes.items() if value is not None})
    sentences = []
    if dropped := [str(each) for each in itinerary.intent.constraints if each not in asked.intent.constraints]:
        sentences.append(
            f"The constraints that were given replace these: {'; '.join(dropped)}. "
            "To add one and keep the rest, use the itinerary's with_constraints."
        )
    if ends is not None:
        return replace(asked, intent=with_ends(asked, ends, model)), tuple(sentences)
    intent = without_overruled_ends(asked.intent, model)
    for verb, old, new in (
        ("start", asked.intent.departure, intent.departure),
        ("end", asked.intent.arrival, intent.arrival),
    ):
        if old != new:
            sentences.append(f"A constraint on the altitude at the {verb} replaces {old}.")
    return replace(asked, intent=intent), tuple(sentences)


def _on_its_own_date(itinerary: Itinerary, model: Model) -> Model:
    """With time 0 where the first dated stop needs it, if that is near: a real state is never moved to another date."""
    if itinerary.required_epoch_s is None or model.start_epoch_s is None:
        return model
    delay_s = itinerary.required_epoch_s - model.start_epoch_s
    near = SAME_SKY_S < abs(delay_s) <= (itinerary.days + NEAR_DAYS) * SECONDS_PER_DAY
    return model.later(delay_s / model.system.time_s) if near else model


def _target_model(itinerary: Itinerary, model: Model | System | None, ephemeris: Model | None) -> Model:
    if model is not None and ephemeris is not None:
        raise InputError("give a model or an ephemeris, not both")
    target = as_model(model or ephemeris or itinerary.model)
    if target.system != itinerary.system:
        raise InputError(f"the {target.kind} model is that of another system than the itinerary's")
    if model is not None or itinerary.ephemeris:  # `ephemeris=` adds no force of its own accord
        target = target.suited_to(itinerary.model, lambda: itinerary.trajectory.altitudes_km)
    target = _on_its_own_date(itinerary, target)
    if locked := next((leg for leg in itinerary.legs if leg.locked), None):
        own = itinerary.model
        if not same_sky(own, target) or own.record() | {"epoch_s": 0} != target.record() | {"epoch_s": 0}:
            raise InputError(f"the leg {locked.label!r} is locked, so it cannot move to another model or date")
    return target


def _kept_clear(itinerary: Itinerary) -> Itinerary:
    """With a low floor on each way that has none, and is clear of the bodies."""
    legs = []
    for leg in itinerary.legs:
        clearances = np.minimum(_CLEARANCE * np.array(leg.system.radii_km), 0.5 * leg.trajectory.altitudes_km)
        floors = zip(leg.intent.min_altitude_km, clearances.tolist(), strict=True)
        lowest = tuple(
            float(f"{clearance:.2g}") if floor is None and clearance > 0 else floor for floor, clearance in floors
        )
        legs.append(leg if leg.stay else leg.with_intent(min_altitude_km=lowest))
    return itinerary.with_legs(legs)


def _as_natural_motion(asked: Itinerary, model: Model, spacing: float, log: Log) -> tuple[Design, Guesses] | None:
    """A chain of orbits and their connections as one coast, if a model with the Sun has one that passes the audit.

    Each orbit has many real versions there, and a connection is free only between the right ones.
    """
    ways = [leg for leg in asked.legs if not leg.stay]
    on_orbits = all(isinstance(leg.stay.at, OnOrbit) for leg in asked.legs if leg.stay)
    free = all(any(way.asymptotes) and way.intent.manoeuvres is None for way in ways)
    loose_ends = not any(isinstance(end, FixedState) for end in (asked.intent.departure, asked.intent.arrival))
    if model.autonomous or not (0 < len(ways) < len(asked.legs) and on_orbits and free and loose_ends):
        return None
    legs = [leg for leg, _ in joined_up(asked.legs, winding=False)]
    design = Design(
        asked.with_legs(leg.with_intent(departure=None, arrival=None, manoeuvres=()) for leg in legs),
        model,
        spacing,
        0.0,
        released=range(len(legs)),
    )
    if (guesses := closed_on(design, "as natural motion", log)) is None or not rebuilt(design, guesses).audit.passed:
        return None
    design.itinerary = asked.with_legs(legs)  # its legs keep what they were asked
    return design, guesses


def _final_checks(design: Design, guesses: Guesses, after: Itinerary, order: Sequence[Constraint]) -> tuple[Check, ...]:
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


def _change_notes(before: Itinerary, after: Itinerary, origins: Sequence[int | None]) -> Iterator[str]:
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


def _dropped_floors(before: Itinerary, asked: Itinerary) -> Iterator[str]:
    for name, old, new in zip(
        before.system.bodies, before.intent.min_altitude_km, asked.intent.min_altitude_km, strict=True
    ):
        if old is not None and new is None:
            yield f"The floors that were given replace that of {old:,g} km above {name}."


def _from_guess(
    asked: Itinerary, legs: Sequence[Leg], origins: Sequence[int | None], model: Model, spacing: float, log: Log
) -> Correction:
    """From `legs` that have been made to fit. `origins` has the index of each among those that were asked."""
    joined, released, notes = stays_to_hold(asked.with_legs(legs), model)
    held, lasting = with_default_ends(joined, model)
    whole = replace(joined, intent=held)
    natural = None if released else _as_natural_motion(asked, model, spacing, log)
    design, guesses = natural or solved(whole, model, spacing, released, log)
    after = rebuilt(design, guesses)
    if after.trajectory.impacts and (clear := _kept_clear(whole)).intent != whole.intent:
        with suppress(ConvergenceError):
            design, guesses = solved(clear, model, spacing, released, log)
            after = rebuilt(design, guesses)
    if not lasting:
        after = after.with_intent(departure=joined.intent.departure, arrival=joined.intent.arrival)
    old_days = [0.0 if origin is None else asked.legs[origin].days for origin in origins]
    return Correction(
        before=asked,
        after=after,
        shifts_km=[_shift(design, guesses, index) * model.system.length_km for index in range(len(after.legs))],
        delays_days=[leg.days - days for leg, days in zip(after.legs, old_days, strict=True)],
        history=tuple(log.history),
        checks=_final_checks(design, guesses, after, asked.intent.constraints),
        warnings=(*after.warnings, *_drift_warnings(design, guesses)),
        notes=(*notes, *_change_notes(asked, after, origins)),
    )


def _in_either_phase(asked: Itinerary, model: Model, spacing: float, log: Log) -> Correction:
    """Where the bounds of a stay miss the next way's phase, the better of leaving early and leaving late."""
    legs, origins = zip(*joined_up(asked.legs), strict=True)
    found, errors = [], []
    for guess in dict.fromkeys([legs, tuple(with_other_phases(legs))]):
        try:
            found.append(_from_guess(asked, guess, origins, model, spacing, log))
        except ConvergenceError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return min(found, key=lambda each: (not each.after.audit.passed, each.after.delta_v_mps))


def _from_any_guess(asked: Itinerary, model: Model, spacing: float, log: Log) -> Correction:
    """As it stands; or else with its trims undone; or else with a last stay in a parking orbit coasted afresh."""
    try:
        return _in_either_phase(asked, model, spacing, log)
    except ConvergenceError:
        *earlier, last = asked.legs
        with suppress(ConvergenceError):
            if (longer := [regrown(leg) for leg in asked.legs]) != list(asked.legs):
                correction = _in_either_phase(asked.with_legs(longer), model, spacing, log)
                note = "A trimmed leg could not reach its stop, so it was put back to its whole length."
                return replace(correction, notes=(note, *correction.notes))
            if earlier and last.stay and isinstance(last.stay.at, ConicEnd) and not last.locked:
                arrived = _in_either_phase(asked.with_legs(earlier), model, spacing, log).after
                stay = with_length(arrived.legs[-1], last, last.stop - last.start)
                return _in_either_phase(arrived.with_legs([*arrived.legs, stay]), arrived.model, spacing, log)
        raise


def correct(
    itinerary: Itinerary | Designed,
    runner: Runner | None = None,
    *,
    constraints: Sequence[Constraint] | None = None,
    manoeuvres: Sequence[Place] | None = None,
    ends: str | None = None,
    ephemeris: Model | None = None,
    patch_days: float | None = None,
    report: Callable[[Iteration], object] | None = None,
    model: Model | System | None = None,
    min_altitude_km: Floor = None,
) -> Correction:
    """One continuous trajectory near an itinerary, with the least delta-v nearby.

    Every stop and bound of the itinerary holds, unless an argument replaces a part of its intent. Where two ways meet
    at a stop in different phases, a wait is added. The result has been audited, and its `warnings` give any miss.

    Parameters
    ----------
    itinerary : Itinerary or Transfer
        It is not changed.
    runner : Runner, optional
    constraints : sequence of Constraint, optional
        In the place of its own, which a warning names. `Itinerary.with_constraints` adds to them.
    manoeuvres : sequence of float, "start" and "end", optional
        The days on which one is allowed. If neither this nor the intent says, one is allowed at any patch point
        of a way.
    ends : {"fixed", "fixed start", "fixed end", "free", "closed", "sliding"}, optional
        "closed" holds the end on the start, and "sliding" lets an end move along the orbit of its leg. If neither this
        nor the intent says, a design with a manoeuvre at an end keeps both its ends; any other keeps them in the CR3BP,
        and leaves them free in the other models.
    model, ephemeris : Model, optional
        Either moves the design into that model, with its start at the model's time 0 or on the date of its own
        departure; `into_model` also chooses the date and the Sun. An ephemeris that was
        given no `forces` takes those of the design; as `model`, also the Earth's J2 for a new design near it.
    patch_days : float, optional
        The time between patch points. They are put closer by themselves if that is needed.
    report : callable, optional
        Gets each iteration.
    min_altitude_km : float, pair or mapping, optional
        A floor along the whole path: for both bodies, for each, or by name, such as ``{"Moon": 100}``.

    Returns
    -------
    Correction
        With `before`, `after`, `history`, `checks`, `shifts_km`, `delays_days`, `warnings` and `notes`.

    Raises
    ------
    ConvergenceError
        It names what held out.
    """
    itinerary = as_itinerary(itinerary)
    system = itinerary.system
    target = _target_model(itinerary, model, ephemeris)
    spacing = PATCH_TIME if patch_days is None else require_positive("patch_days", patch_days) / system.time_days
    asked, replaced = _as_asked(
        itinerary, target, ends, constraints=constraints, manoeuvres=manoeuvres, min_altitude_km=min_altitude_km
    )
    log = Log(runner or Runner(), report)
    misplaced_sun = _misplaced_sun(itinerary, target)
    try:
        correction = _from_any_guess(asked, target, spacing, log)
    except ConvergenceError as error:
        raise ConvergenceError(". ".join([str(error), *misplaced_sun])) from None
    return replace(
        correction,
        before=itinerary,
        warnings=(*correction.warnings, *replaced, *(f"{text}." for text in misplaced_sun)),
        notes=(*correction.notes, *_dropped_floors(itinerary, asked)),
    )
