"""Change, move, add and remove manoeuvres by hand, quickly enough to follow a drag.

With the ends held, the rest of the design takes up the change by the least correction, which need not be the cheapest.
Otherwise the path after the manoeuvre is propagated again, with the later manoeuvres as they were.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import ConvergenceError, InputError, require_count, require_number
from separatrix.solvers.closing import EXACTLY, close
from separatrix.solvers.conditions import elapsed
from separatrix.solvers.correction.design import Design
from separatrix.solvers.correction.ends import with_both_ends
from separatrix.solvers.patches import PATCH_TIME
from separatrix.trajectories.coasting import coast
from separatrix.trajectories.designs.constraints import Place
from separatrix.trajectories.designs.itinerary import Designed, Itinerary, as_itinerary
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.events import Manoeuvre
from separatrix.trajectories.trajectory import Trajectory

_STOPPING = replace(EXACTLY, most_iterations=16, patience=3)
_STEPS = 1, 4  # a change is tried whole, and then in so many parts
_LEAST_COAST = 1e-4  # between two manoeuvres: about half a minute between the Earth and the Moon


def _manoeuvre(itinerary: Itinerary, index: int) -> Manoeuvre:
    _require_continuous(itinerary)
    if not itinerary.manoeuvres:
        raise InputError(f"{itinerary.name!r} has no manoeuvre")
    return itinerary.manoeuvres[require_count("the manoeuvre's index", index, 0, len(itinerary.manoeuvres) - 1)]


def _require_continuous(itinerary: Itinerary) -> None:
    if not (itinerary.legs and itinerary.continuous):
        raise InputError(f"{itinerary.name!r} must be corrected before its manoeuvres can be edited")


def _vector(itinerary: Itinerary, vector_mps: ArrayLike) -> Array:
    rows = as_rows("vector_mps", vector_mps, 3)
    if len(rows) != 1 or not np.isfinite(rows).all():
        raise InputError("vector_mps must be three finite numbers")
    return rows[0] / itinerary.system.speed_mps


def _time(itinerary: Itinerary, day: float) -> float:
    return min(require_number("day", day, 0, itinerary.days) / itinerary.system.time_days, itinerary.trajectory.stop)


def places_of(trajectory: Trajectory, times: list[float]) -> tuple[Place, ...]:
    """Times as the places of an intent."""
    named: dict[float, Place] = {trajectory.start: "start", trajectory.stop: "end"}
    return tuple(named.get(time, time * trajectory.system.time_days) for time in sorted(times))


def _with_nodes(itinerary: Itinerary, nodes: Array, times: list[float]) -> Itinerary:
    """Other nodes, cut into legs where the old legs met, with manoeuvres allowed at these times."""
    whole = Trajectory(itinerary.model, nodes)
    firsts = np.searchsorted(whole.times, [part.start for part in itinerary.trajectories])
    legs: list[Leg] = []
    for leg, first, last in zip(itinerary.legs, firsts, [*firsts[1:], len(nodes) - 1], strict=True):
        if legs and nodes[first, 0] == nodes[last, 0]:  # too short to be a leg, but it may hold a manoeuvre
            legs[-1] = Leg.of(
                Trajectory(whole.model, np.vstack([legs[-1].nodes, nodes[first + 1 : last + 1]]), leg.label)
            )
        else:
            legs.append(Leg.of(Trajectory(whole.model, nodes[first : last + 1], leg.label)))
    return Itinerary(itinerary.name, tuple(legs), replace(itinerary.intent, manoeuvres=places_of(whole, times)))


def _coasted(itinerary: Itinerary, node: Array, stop: float) -> Array:
    """Nodes from a node to a time before or after it, in order of time, with both ends."""
    if stop == node[0]:
        return node[None]
    nodes = coast(itinerary.model.later(node[0]), node[1:], stop - node[0], "").nodes
    nodes[:, 0] += node[0]
    nodes[-1 if stop > node[0] else 0, 0] = stop
    return nodes


def _until(itinerary: Itinerary, old_time: float, time: float) -> Array:
    """The nodes up to a time, as if there were no manoeuvre at the old time."""
    nodes = itinerary.trajectory.nodes
    last = np.searchsorted(nodes[:, 0], min(old_time, time), side="right") - 1
    if nodes[last, 0] == old_time:
        last = np.searchsorted(nodes[:, 0], old_time)
    return np.vstack([nodes[:last], _coasted(itinerary, nodes[last], time)])


def _since(itinerary: Itinerary, old_time: float, time: float) -> Array:
    """The nodes from a time on, as if the manoeuvre at the old time had been made already."""
    nodes = itinerary.trajectory.nodes
    first = np.searchsorted(nodes[:, 0], max(old_time, time))
    if nodes[first, 0] == old_time:
        first = np.searchsorted(nodes[:, 0], old_time, side="right") - 1
    return np.vstack([_coasted(itinerary, nodes[first], time), nodes[first + 1 :]])


def _others(itinerary: Itinerary, old_time: float) -> list[Manoeuvre]:
    return [manoeuvre for manoeuvre in itinerary.manoeuvres if manoeuvre.time != old_time]


def _propagated(itinerary: Itinerary, old_time: float, time: float, vector: Array) -> Itinerary:
    others = _others(itinerary, old_time)
    nodes = _until(itinerary, old_time, time)
    impulses = [(time, vector), *((other.time, other.delta_v) for other in others if other.time > time)]
    stops = [*(moment for moment, _ in impulses[1:]), itinerary.trajectory.stop]
    for (_, impulse), stop in zip(impulses, stops, strict=True):
        later = _coasted(itinerary, nodes[-1] + np.r_[np.zeros(4), impulse], stop)
        nodes = np.vstack([nodes, later if impulse.any() else later[1:]])
    return _with_nodes(itinerary, nodes, [other.time for other in others] + [time] * bool(vector.any()))


def _held(itinerary: Itinerary, old_time: float, time: float, vector: Array | None) -> Itinerary | None:
    """With the ends held, and the manoeuvre at its time; None if that fails. Without a `vector`, that may change."""
    nodes = np.vstack([_until(itinerary, old_time, time), _since(itinerary, old_time, time)])
    times = [time, *(other.time for other in _others(itinerary, old_time))]
    ends = with_both_ends(itinerary)
    edited = _with_nodes(itinerary, nodes, times).with_intent(departure=ends.departure, arrival=ends.arrival)
    design = Design(edited, itinerary.model, PATCH_TIME, 1.0)
    joint = int(np.abs(design.nodes[1:, 0] - time).argmin())
    inner = 0 < joint < len(design.nodes) - 2
    problem = design.problem(more=[elapsed(joint + 1, time, time)] * inner)
    guesses = problem.start_from(design.nodes[None], design.burns[None])
    if vector is not None:
        guesses.adjustable[0, joint] = False
        guesses.impulses[0, joint] = vector
        guesses = problem.moved(guesses, guesses.nodes, guesses.impulses)
    guesses, converged = close(problem, guesses, _STOPPING)
    return design.result(guesses) if converged[0] else None


def _edited(itinerary: Itinerary, old: Manoeuvre, time: float, vector: Array | None, hold_ends: bool) -> Itinerary:
    if not hold_ends:
        after = _propagated(itinerary, old.time, time, old.delta_v if vector is None else vector)
    elif (held := _in_steps(itinerary, old, time, vector)) is None:
        raise ConvergenceError(
            "the other manoeuvres cannot keep the ends after that change; add one, or let the ends go"
        )
    else:
        after = held
    if itinerary.intent.manoeuvres is None:
        return after.with_intent(manoeuvres=None)
    return after.with_intent(manoeuvres=places_of(after.trajectory, [each.time for each in after.manoeuvres]))


def _in_steps(itinerary: Itinerary, old: Manoeuvre, time: float, vector: Array | None) -> Itinerary | None:
    at_the_end = old.time == time == itinerary.trajectory.stop
    for steps in _STEPS:
        now: Itinerary | None = itinerary
        reached = old.time
        for fraction in np.linspace(0, 1, steps + 1)[1:].tolist():
            assert now is not None
            goal = time if fraction == 1 else old.time + fraction * (time - old.time)
            if at_the_end:
                reached = goal = now.trajectory.stop
            now = _held(now, reached, goal, None if vector is None else old.delta_v + fraction * (vector - old.delta_v))
            if now is None:
                break
            reached = min((each.time for each in now.manoeuvres), key=lambda moment: abs(moment - goal), default=goal)
        else:
            return now
    return None


def change_manoeuvre(
    itinerary: Itinerary | Designed,
    index: int,
    *,
    vector_mps: ArrayLike | None = None,
    day: float | None = None,
    hold_ends: bool = True,
) -> Itinerary:
    """An itinerary with one manoeuvre changed, moved along the path, or removed.

    Parameters
    ----------
    itinerary : Itinerary
        A continuous one.
    index : int
        Among its `manoeuvres`.
    vector_mps : array_like, shape (3,), optional
        Along the rotating axes. Zero removes the manoeuvre.
    day : float, optional
        Since the start. It is kept between the manoeuvres before and after.
    hold_ends : bool
        Whether the other manoeuvres change so that the intent still holds. Otherwise the path goes where it will.

    Returns
    -------
    Itinerary

    Raises
    ------
    ConvergenceError
        If the ends cannot be held.
    """
    itinerary = as_itinerary(itinerary)
    old = _manoeuvre(itinerary, index)
    time = old.time
    if day is not None:
        times = [-_LEAST_COAST, *(each.time for each in itinerary.manoeuvres), itinerary.trajectory.stop + _LEAST_COAST]
        time = float(np.clip(_time(itinerary, day), times[index] + _LEAST_COAST, times[index + 2] - _LEAST_COAST))
        time = min(time, itinerary.trajectory.stop)
    return _edited(itinerary, old, time, None if vector_mps is None else _vector(itinerary, vector_mps), hold_ends)


def add_manoeuvre(
    itinerary: Itinerary | Designed, day: float, vector_mps: ArrayLike, *, hold_ends: bool = True
) -> Itinerary:
    """An itinerary with one more manoeuvre.

    Parameters
    ----------
    itinerary : Itinerary
        A continuous one.
    day : float
        Since the start.
    vector_mps : array_like, shape (3,)
        Along the rotating axes.
    hold_ends : bool
        As for `change_manoeuvre`.

    Returns
    -------
    Itinerary
    """
    itinerary = as_itinerary(itinerary)
    _require_continuous(itinerary)
    time = _time(itinerary, day)
    if any(abs(other.time - time) < _LEAST_COAST for other in itinerary.manoeuvres):
        raise InputError(f"there is a manoeuvre on day {day:.3f} already; change that one, or choose another time")
    nothing = Manoeuvre(itinerary.model, time, itinerary.trajectory.at(time)[0], np.zeros(3))
    return _edited(itinerary, nothing, time, _vector(itinerary, vector_mps), hold_ends)
