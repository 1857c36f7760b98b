"""Make a design into one true trajectory that keeps its intent, with the least delta-v."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError, InputError, require_positive
from separatrix.models.cr3bp import as_model
from separatrix.models.elements import dot, length
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.runner import Runner
from separatrix.solvers.closing import close
from separatrix.solvers.correction.design import Design
from separatrix.solvers.correction.ends import with_default_ends, with_ends, without_overruled_ends
from separatrix.solvers.optimiser import Effort, descend, pruned
from separatrix.solvers.patches import PATCH_TIME
from separatrix.solvers.problem import Guesses, Problem
from separatrix.trajectories.base import HasTrajectory
from separatrix.trajectories.designs.constraints import WHOLE_PATH, Check, Constraint, Place
from separatrix.trajectories.designs.intent import Floor
from separatrix.trajectories.designs.itinerary import Designed, Itinerary, as_itinerary
from separatrix.trajectories.designs.sun import sun_offset
from separatrix.trajectories.ends.end_points import FreeEnd
from separatrix.trajectories.trajectory import Trajectory

_SUN_ASTRAY = math.radians(20)  # less is within the spread of the real Sun's rate over a long flight
_PULL = 0.02  # the weight of the mean square distance from the design, against delta-v
_EFFORT = Effort(most_iterations=150, precision=1e-5)
# The patch points to try in turn: their spacing, as a fraction of the usual, and how far they follow close passes.
_MESHES = ((1.0, 0.0), (1.0, 1.0), (0.35, 1.0))
_FAR_SHIFT = 0.1  # of the Hill radius: a free end that moves further is worth a warning


@dataclass(frozen=True)
class Iteration:
    """The state after one step of a `stage`, with the largest defects between patch points."""

    stage: str
    gap_km: float
    gap_mps: float
    delta_v_mps: float
    checks: tuple[Check, ...]

    def __str__(self) -> str:
        marks = "".join(f"; {check.status}: {check.constraint}" for check in self.checks if check.status != "met")
        return f"{self.stage}: gap {self.gap_km:.3g} km, {self.gap_mps:.3g} m/s; {self.delta_v_mps:,.4f} m/s{marks}"


@dataclass(frozen=True, eq=False)
class Correction(HasTrajectory):
    """What `correct` made of a design.

    Attributes
    ----------
    before, after : Itinerary
        The design, and the continuous itinerary with its intent.
    shifts_km, delays_days : list of float
        For each leg, the furthest that it was moved, and the change of its duration.
    history : tuple of Iteration
    checks : tuple of Check
        How each constraint stands, with its day on the new clock; then each floor.
    warnings : tuple of str
        A sentence for each pass under a surface, and for each free end that moved far.
    """

    before: Itinerary
    after: Itinerary
    shifts_km: list[float]
    delays_days: list[float]
    history: tuple[Iteration, ...]
    checks: tuple[Check, ...]
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Correction in {len(self.history)} iterations to {self.after!r}>"

    @property
    def trajectory(self) -> Trajectory:
        """That of `after`."""
        return self.after.trajectory


class _Log:
    """Turns what the solvers show into iterations, and lets the runner cancel them."""

    def __init__(self, runner: Runner, report: Callable[[Iteration], object] | None) -> None:
        self.runner = runner
        self.report = report
        self.history: list[Iteration] = []

    def watcher(self, stage: str, design: Design, problem: Problem) -> Callable[[Guesses], None]:
        system = problem.model.system

        def watch(guesses: Guesses) -> None:
            self.runner.report("Correcting", len(self.history) / (len(self.history) + 30))
            if not (len(guesses) and guesses.sound[0]):
                return
            distance, speed = np.linalg.norm(guesses.defects[0].reshape(-1, 2, 3), axis=2).max(axis=0).tolist()
            iteration = Iteration(
                stage=stage,
                gap_km=distance * system.length_km,
                gap_mps=speed * system.speed_mps,
                delta_v_mps=float(guesses.sizes.sum()) * system.speed_mps,
                checks=design.checks(problem, guesses),
            )
            self.history.append(iteration)
            if self.report:
                self.report(iteration)

        return watch


def _closed(design: Design, problem: Problem, nodes: Array, stage: str, log: _Log) -> Guesses | None:
    guesses = problem.start_from(nodes[None], design.burns[None])
    guesses, converged = close(problem, guesses, watch=log.watcher(stage, design, problem))
    return guesses if converged[0] else None


def _one_at_a_time(design: Design, log: _Log) -> Guesses:
    """Solve with no constraint, then with one more each time. That succeeds, or names the first that holds out."""
    guesses = _closed(design, design.problem(0), design.nodes, "without constraints", log) if design.gauges else None
    if guesses is None:
        raise _discontinuity(design, log)
    for count in range(1, len(design.gauges) + 1):
        problem = design.problem(count)
        check = design.checks(problem, problem.start_from(guesses.nodes, design.burns[None]))[-1]
        guesses = _closed(design, problem, guesses.nodes[0], f"constraint {count}", log)
        if guesses is None:
            raise ConvergenceError(
                f"the constraint {check.constraint} could not be met{' with those before it' * (count > 1)}; "
                f"without it the value is {check.constraint.text_of(check.value)}"
            )
    return guesses


def _discontinuity(design: Design, log: _Log) -> ConvergenceError:
    """The error for a design that cannot be made continuous between its ends."""
    problem = design.problem(0)
    guesses = problem.start_from(design.nodes[None], design.burns[None])
    defects = np.nan_to_num(np.abs(guesses.defects[0]), nan=np.inf).max(axis=1) / design.unit
    if design.intent.closed and np.abs(design.nodes[-1, 1:] - design.nodes[0, 1:]).max() / design.unit > defects.max():
        return ConvergenceError("closure could not be met: the end is too far from the start")
    advice = "free the ends or allow more manoeuvres"
    if not np.abs(guesses.values[0] - guesses.low[0]).max() <= defects.max():
        return ConvergenceError(f"the ends ({design.departure}; {design.arrival}) could not be held; {advice}")
    day = design.nodes[1 + defects.argmax(), 0] * design.model.system.time_days
    return ConvergenceError(f"continuity could not be met at day {day:.2f}; trim the legs there, {advice}")


def _first_solution(itinerary: Itinerary, model: Model, spacing: float, log: _Log) -> tuple[Design, Problem, Guesses]:
    """Close the design on the coarsest patch points that allow it."""
    designs: list[Design] = []
    for fraction, closeness in _MESHES:
        design = Design(itinerary, model, fraction * spacing, closeness)
        if designs and len(design.nodes) == len(designs[-1].nodes):
            continue
        designs.append(design)
        problem = design.problem()
        if guesses := _closed(design, problem, design.nodes, "closing", log):
            return design, problem, guesses
    return designs[-1], designs[-1].problem(), _one_at_a_time(designs[-1], log)


def _cheapest(design: Design, problem: Problem, closed: Guesses, log: _Log) -> Guesses:
    if not design.burns.any():
        return closed
    watch = log.watcher("least delta-v", design, problem)
    lowered = descend(problem, closed, _EFFORT, design=design.nodes[None], pull=_PULL, watch=watch)
    tidy, converged = pruned(problem, lowered)
    if not converged[0]:
        return closed
    watch(tidy)
    return tidy


def _drift_warnings(design: Design, guesses: Guesses) -> tuple[str, ...]:
    system = design.model.system
    warnings = []
    for name, end, node in (("start", design.departure, 0), ("end", design.arrival, -1)):
        shift = float(np.linalg.norm(guesses.nodes[0, node, 1:4] - design.nodes[node, 1:4]))
        if end == FreeEnd() and shift > _FAR_SHIFT * system.hill_radius:
            warnings.append(f"The {name} is free, and moved by {shift * system.length_km:,.0f} km.")
    return tuple(warnings)


def _misplaced_sun(itinerary: Itinerary, target: Model) -> tuple[str, ...]:
    """A sentence, if a design with a Sun of its own is given a date on which the real one is elsewhere."""
    offset = sun_offset(itinerary, target)
    if offset is None or abs(offset.angle) < _SUN_ASTRAY:
        return ()
    days = offset.delay * target.system.time_days
    better = f"{abs(days):.0f} days {'later' if days > 0 else 'earlier'}"
    return (f"The Sun is {abs(math.degrees(offset.angle)):.0f}° from where the design needs it: start {better}",)


def _shifts(design: Design, guesses: Guesses) -> Array:
    """How far each patch point is from the leg that it came from. One that only slid along the path has not moved."""
    shifts = np.empty(len(design.owners))
    for index, leg in enumerate(design.itinerary.trajectories):
        places = leg.path(4).states[:, :3]
        chords = np.diff(places, axis=0)
        for row in np.flatnonzero(design.owners == index):
            offsets = guesses.nodes[0, row + 1, 1:4] - places[:-1]
            fractions = np.clip(dot(offsets, chords) / np.maximum(dot(chords, chords), np.finfo(float).tiny), 0, 1)
            to_the_path = length(offsets - fractions[:, None] * chords).min()
            shifts[row] = min(to_the_path, length(guesses.nodes[0, row + 1, 1:4] - design.nodes[row + 1, 1:4]))
    return shifts


def _with_overrides(itinerary: Itinerary, model: Model, ends: str | None, **changes: object) -> Itinerary:
    asked = itinerary.with_intent(**{name: value for name, value in changes.items() if value is not None})
    intent = without_overruled_ends(asked.intent, model) if ends is None else with_ends(asked, ends, model)
    return replace(asked, intent=intent)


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

    The itinerary's intent holds, unless an argument replaces a part of it. The result carries what held.

    Parameters
    ----------
    itinerary : Itinerary or Transfer
        It is not changed.
    runner : Runner, optional
    constraints : sequence of Constraint, optional
    manoeuvres : sequence of float, "start" and "end", optional
        The days on which one is allowed. If neither this nor the intent says, one is allowed at any patch point.
    ends : {"fixed", "fixed start", "fixed end", "free", "closed", "sliding"}, optional
        "closed" holds the end on the start, and "sliding" lets an end move along the orbit of its leg. If neither this
        nor the intent says, a design with a manoeuvre at an end keeps both its ends; any other keeps them in the CR3BP,
        and leaves them free in the other models.
    model, ephemeris : Model, optional
        Either moves the design into that model, with its start at the model's time 0. An ephemeris that
        was given no `forces` takes those of the design; as `model`, also the Earth's J2 for a new design near it.
    patch_days : float, optional
        The time between patch points. They are put closer by themselves if that is needed.
    report : callable, optional
        Gets each iteration.
    min_altitude_km : float, pair or mapping, optional
        A floor along the whole path: for both bodies, for each, or by name, such as ``{"Moon": 100}``.

    Returns
    -------
    Correction
        With `before`, `after`, `history`, `checks`, `shifts_km`, `delays_days` and `warnings`.

    Raises
    ------
    ConvergenceError
        It names what held out.
    """
    if model is not None and ephemeris is not None:
        raise InputError("give a model or an ephemeris, not both")
    itinerary = as_itinerary(itinerary)
    system = itinerary.system
    target = as_model(model or ephemeris or itinerary.model)
    if target.system != system:
        raise InputError(f"the {target.kind} model is that of another system than the itinerary's")
    if model is not None or itinerary.ephemeris:  # `ephemeris=` adds no force of its own accord
        target = target.suited_to(itinerary.model, lambda: itinerary.trajectory.altitudes_km)
    spacing = PATCH_TIME if patch_days is None else require_positive("patch_days", patch_days) / system.time_days
    asked = _with_overrides(
        itinerary, target, ends, constraints=constraints, manoeuvres=manoeuvres, min_altitude_km=min_altitude_km
    )
    held, lasting = with_default_ends(asked, target)

    log = _Log(runner or Runner(), report)
    misplaced_sun = _misplaced_sun(itinerary, target)
    try:
        design, problem, guesses = _first_solution(replace(asked, intent=held), target, spacing, log)
    except ConvergenceError as error:
        raise ConvergenceError(". ".join([str(error), *misplaced_sun])) from None
    guesses = _cheapest(design, problem, guesses, log)
    after = design.result(guesses)
    if not lasting:
        after = after.with_intent(departure=asked.intent.departure, arrival=asked.intent.arrival)

    shifts_km = _shifts(design, guesses) * system.length_km
    at_points = [constraint for constraint in after.intent.constraints if constraint.at != WHOLE_PATH]
    constraints_now = [*at_points, *after.intent.floors(system)]
    checks = zip(design.checks(problem, guesses), constraints_now, strict=True)
    return Correction(
        before=itinerary,
        after=after,
        shifts_km=[float(shifts_km[design.owners == index].max()) for index in range(len(after.legs))],
        delays_days=[new.days - old.days for old, new in zip(itinerary.legs, after.legs, strict=True)],
        history=tuple(log.history),
        checks=tuple(replace(check, constraint=constraint) for check, constraint in checks),
        warnings=(*after.warnings, *_drift_warnings(design, guesses), *(f"{text}." for text in misplaced_sun)),
    )
