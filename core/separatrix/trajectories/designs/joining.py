"""First guesses that make neighbouring legs fit: stays turned to the right phase, waits, and ways that are missing.

Nothing here solves. It only arranges legs so that the corrector can close the gaps with every stop kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_positive
from separatrix.models.model import LARGEST_RESIDUAL
from separatrix.trajectories.audit.stops import end_miss, stay_miss
from separatrix.trajectories.coasting import coast
from separatrix.trajectories.designs.leg import MOST_REVOLUTIONS, Leg, revolution_of, shifted
from separatrix.trajectories.designs.stop import Stop, held, same_place, stricter
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.trajectories.ends.end_points import EndPoint, as_in_cr3bp
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.ends.states import FixedState
from separatrix.trajectories.trajectory import Trajectory

_SHORTEST_STAY = 0.02  # revolutions: phases that differ by less are matched by the ways themselves
_LONGEST_WAIT = 2 * np.pi  # in a parking orbit, whose plane goes once round the rotating frame in that time
_TORUS_WAIT = 6.0  # revolutions
_PATIENCE = 0.05  # a unit of time is worth waiting for if it cuts the gap by this fraction of the orbital speed
_NODES_PER_REVOLUTION = 16
_LONGEST_WINDING = 8.0  # a way gets a whole revolution to wind onto an orbit, if the period is no longer than this;
_BORROWED = 0.2  # otherwise it takes this much of a revolution from the stay
_BESIDE = 1e-2  # of the Hill radius: a way that ends this near to an orbit needs no time to wind onto it


def _first(leg: Leg) -> Array:
    return leg.trajectory.nodes[0]


def _last(leg: Leg) -> Array:
    return leg.trajectory.nodes[-1]


def _restretched(stay: Leg, start: float, stop: float) -> Leg:
    """A stay on a periodic orbit between any two of the orbit's times. Its plan changes only if it has to."""
    assert stay.orbit is not None and stay.period is not None
    if max(abs(start - stay.start), abs(stop - stay.stop)) < LARGEST_RESIDUAL * 1e-3:
        return stay
    fresh = Leg.on_orbit(stay.orbit, (stop - start) / stay.period, start)
    low, high = stay.stay_bounds_days
    return replace(
        stay,
        nodes=fresh.nodes,
        start=fresh.start,
        stop=fresh.stop,
        intent=shifted(stay.intent, 0.0, fresh.days),
        planned_days=stay.planned_days if low <= fresh.days <= high else fresh.days,
    )


def _starting_at(stay: Leg, state: Array) -> Leg:
    start = stay.time_nearest(state, stay.start)
    return _restretched(stay, start, start + stay.stop - stay.start)


def _ending_at(stay: Leg, state: Array, *, keep_length: bool) -> Leg:
    """With the whole revolutions that bring its length nearest to the present one, within its stop's bounds."""
    assert stay.stay is not None and stay.period is not None
    stop = stay.time_nearest(state, stay.stop)
    if keep_length:
        return _restretched(stay, stop - (stay.stop - stay.start), stop)
    low_days, high_days = stay.stay.stay_days
    shortest = max((low_days or 0.0) / stay.system.time_days, _SHORTEST_STAY * stay.period)
    longest = np.inf if high_days is None else high_days / stay.system.time_days
    lengths = stop - stay.start + stay.period * np.array([0, 1, -1])
    outside = np.maximum(np.maximum(shortest - lengths, lengths - longest) - _SHORTEST_STAY * stay.period, 0.0)
    return _restretched(stay, stay.start, stay.start + max(float(lengths[outside.argmin()]), shortest))


def turned_to_meet(before: Leg, after: Leg, *, first: bool) -> tuple[Leg, Leg]:
    """Two neighbours, with a stay among them turned round its orbit. The `first` leg of all keeps its length."""
    if after.orbit and not after.locked:
        return before, _starting_at(after, _last(before)[1:])
    if before.orbit and not before.locked:
        slides = first and not isinstance(before.intent.departure, FixedState)
        return _ending_at(before, _first(after)[1:], keep_length=slides), after
    return before, after


# Stays


def _coast_from(leg: Leg, node: Array, duration: float) -> Array:
    """Nodes on the leg's clock, from a node of it forward or backward."""
    return coast(leg.model.later(node[0]), node[1:], duration, "").delayed(node[0]).nodes


def _along(place: EndPoint, leg: Leg, node: Array, duration: float) -> Array:
    """Nodes on the leg's clock that go on from a node at a place, forward or backward, as a first guess."""
    state = as_in_cr3bp(leg.model, node[None])[0]
    if isinstance(place, OnOrbit):
        phase = place.nearest(state)[0, 0] + min(duration, 0.0)
        nodes = Leg.on_orbit(place, abs(duration) / place.trajectory.period, phase).flown.copy()
    elif (followed := place.followed(state[0], duration)) is not None:
        nodes = followed
    else:
        return _coast_from(leg, node, duration)
    nodes[:, 0] += node[0] - nodes[0 if duration > 0 else -1, 0]
    nodes[0 if duration > 0 else -1, 0] = node[0]
    nodes[:, 4:] *= leg.model.speed_scales(nodes[:, 0])[:, None]
    return nodes


def _lasting_coast(orbit: OnOrbit, before: Leg, duration: float) -> Array | None:
    """The nodes of a plain coast from the end of a leg in the ephemeris, if that keeps to an orbit and could go on."""
    if before.model.start_epoch_s is None or end_miss(orbit, before.model, _last(before), 1):
        return None
    path = Trajectory(before.model, _coast_from(before, _last(before), duration))
    return None if stay_miss(orbit, path) or end_miss(orbit, path.model, path.nodes[-1], 1) else path.nodes


def _stay(before: Leg, stop: Stop, duration: float) -> Leg:
    node = _last(before)
    if isinstance(stop.at, OnOrbit) and before.model.autonomous:
        phase = stop.at.nearest(node[None, 1:])[0, 0]
        return replace(Leg.on_orbit(stop.at, duration / stop.at.trajectory.period, phase), stay=stop)
    nodes = _lasting_coast(stop.at, before, duration) if isinstance(stop.at, OnOrbit) else None
    path = Trajectory(before.model, _along(stop.at, before, node, duration) if nodes is None else nodes, str(stop.at))
    return replace(Leg.of(path), stay=stop)


def stay_after(before: Leg, stop: Stop, days: float | None, revolutions: float | None) -> Leg:
    """A stay that goes on from the end of a leg, for so many days or revolutions."""
    system = before.system
    revolution = revolution_of(stop.at, system)
    if revolution is None or stop.at.epoch_s is not None:
        raise InputError(f"a spacecraft cannot stay at {stop.at}: a stay needs an orbit or a torus, with no date")
    if days is not None and revolutions is not None:
        raise InputError("give the days of a stay or its revolutions, not both")
    if days is None and revolutions is None:
        days = stop.stay_days[0] or None
    if days is None:
        duration = require_positive("revolutions", 1 if revolutions is None else revolutions, MOST_REVOLUTIONS)
        duration *= revolution
    else:
        duration = require_positive("days", days, MOST_REVOLUTIONS * revolution * system.time_days) / system.time_days
    return _stay(before, stop, duration).with_intent(arrival=stop.at)


def _best_wait(before: Leg, place: EndPoint, after: Leg, shortest: float, longest: float, usual: float) -> float:
    """The length of a coast from the end of one leg that comes nearest to the start of the next, and to the usual.

    Both are seen from the body, where a gap in position counts as much as the same fraction of the speed.
    """
    path = Trajectory(before.model, _along(place, before, _last(before), longest)).path(_NODES_PER_REVOLUTION)
    centre = np.zeros(6)
    centre[0] = before.system.centres[before.system.place_of(place.body) if isinstance(place, ConicEnd) else 1]
    wanted = _first(after)[1:] - centre
    gaps = np.linalg.norm((path.states - centre - wanted).reshape(-1, 2, 3), axis=2)
    waits = path.times - path.times[0]
    costs = (gaps / np.linalg.norm(wanted.reshape(2, 3), axis=1)).sum(axis=1) + _PATIENCE * np.abs(waits - usual)
    return float(waits[np.where(waits >= shortest, costs, np.inf).argmin()])


def _wait(before: Leg, after: Leg, place: EndPoint) -> Leg | None:
    """The stay that takes a spacecraft from where one way arrives at a stop to where the next leaves it."""
    revolution = revolution_of(place, before.system)
    meets = np.abs(_first(after) - _last(before))[1:].max() <= LARGEST_RESIDUAL
    if revolution is None or meets or place.epoch_s is not None:
        return None
    if isinstance(place, OnOrbit):
        phases = place.nearest(as_in_cr3bp(before.model, np.array([_last(before), _first(after)]))[0])[:, 0]
        wait = (phases[1] - phases[0]) % revolution
        wait = _SHORTEST_STAY * revolution if wait > (1 - _SHORTEST_STAY) * revolution else wait
        return _stay(before, Stop(place, (0.0, None)), max(wait, _SHORTEST_STAY * revolution))
    shortest = revolution if isinstance(place, ConicEnd) else _SHORTEST_STAY * revolution
    longest = _TORUS_WAIT * revolution
    if isinstance(place, ConicEnd):
        longest = min(_LONGEST_WAIT, 0.5 * MOST_REVOLUTIONS * revolution) + 2 * revolution
    wait = _best_wait(before, place, after, shortest, longest, 0.0)
    return _stay(before, Stop(place, (shortest * before.system.time_days, None)), wait)


def _timed_to_leave(before: Leg, stay: Leg, after: Leg) -> Leg:
    """A stay in a parking orbit or on a torus, coasted afresh, for the allowed time that suits the next way."""
    assert stay.stay is not None
    time_days = stay.system.time_days
    revolution = revolution_of(stay.stay.at, stay.system) or 0.0
    low, high = (days / time_days for days in stay.stay_bounds_days)
    usual = stay.stop - stay.start
    if stay.stay.stay_days == (None, None):  # the right phase comes once in a revolution
        low, high = max(min(low, usual - 0.55 * revolution), 0.0), max(high, usual + 0.55 * revolution)
    wait = _best_wait(before, stay.stay.at, after, low, min(high, usual + _LONGEST_WAIT), usual)
    fresh = _stay(before, stay.stay, max(wait, _SHORTEST_STAY * revolution))
    within = stay.stay_bounds_days[0] <= fresh.days <= stay.stay_bounds_days[1]
    planned_days = stay.planned_days if within else fresh.days
    return replace(
        stay.with_path(fresh.trajectory), planned_days=planned_days, intent=shifted(stay.intent, 0, fresh.days)
    )


# Ways


def _bridge(before: Leg, after: Leg) -> Leg:
    """A way from one stop to another: on along the first, and then a jump to the motion that leads into the second."""
    origin, target = before.target, after.origin
    assert origin is not None and target is not None
    spans = [min(revolution_of(end, before.system) or 1.0, _LONGEST_WINDING) for end in (origin, target)]
    leaving = _along(origin, before, _last(before), spans[0])
    arriving = _along(target, before, np.r_[leaving[-1, 0] + spans[1], _first(after)[1:]], -spans[1])
    arriving[0, 0] = leaving[-1, 0]
    way = Leg.of(Trajectory(before.model, np.vstack([leaving, arriving]), f"{origin} → {target}"))
    return way.with_intent(departure=origin, arrival=target, min_altitude_km=before.intent.min_altitude_km)


def regrown(leg: Leg) -> Leg:
    """A way with what was trimmed off put back, on each side on which it has a stop to reach."""
    start = leg.nodes[0, 0] if held(leg.intent.departure) else leg.start
    stop = leg.nodes[-1, 0] if held(leg.intent.arrival) else leg.stop
    if leg.stay or leg.locked or (start, stop) == (leg.start, leg.stop):
        return leg
    longer = leg.trimmed(start, stop)
    if longer.intent.manoeuvres is None:
        return longer
    burns = (burn.time for burn in longer.trajectory.manoeuvres if start < burn.time < stop)
    days = [(time - start) * leg.system.time_days for time in burns if not leg.start <= time <= leg.stop]
    return longer.with_intent(manoeuvres=(*longer.intent.manoeuvres, *days))


def _is_off(place: OnOrbit, way: Leg, node: Array) -> bool:
    """Whether a way that may burn anywhere, and take any time, is well off an orbit at one of its ends."""
    timed = any(constraint.quantity == "leg_days" for constraint in way.intent.constraints)
    if way.stay or way.locked or timed or way.intent.manoeuvres is not None or not way.model.autonomous:
        return False
    offset = node[1:] - place.nearest(node[None, 1:])[0, 1:]
    return bool(np.abs(offset).max() > _BESIDE * way.system.hill_radius)


def _winding(stay: Leg) -> tuple[float, float]:
    """The time that a way gets to wind onto or off the orbit of a stay, and how much of that the stay gives up."""
    assert stay.period is not None
    if stay.period <= _LONGEST_WINDING:
        return stay.period, 0.0
    borrowed = 0.0 if stay.locked else _BORROWED * min(stay.period, stay.stop - stay.start)
    return borrowed, borrowed


def _wound(before: Leg, after: Leg) -> tuple[Leg, Leg]:
    """A way beside a stay, lengthened along the orbit.

    An arc of a manifold ends at practical arrival, far off its orbit. The stay is on the orbit itself, so the way must
    cover the rest. That is cheap if it has the time.
    """
    if after.orbit and _is_off(after.orbit, before, _last(before)):
        span, borrowed = _winding(after)
        if span:
            more = _along(after.orbit, before, np.r_[before.stop, _first(after)[1:]], span)
            before = before.with_path(Trajectory(before.model, np.vstack([before.flown, more])))
            after = _restretched(after, after.start + borrowed, after.stop)
    elif before.orbit and _is_off(before.orbit, after, _first(after)):
        span, borrowed = _winding(before)
        if span:
            more = _along(before.orbit, after, np.r_[after.start, _last(before)[1:]], -span)
            longer = after.with_path(Trajectory(after.model, np.vstack([more, after.flown])))
            after = replace(longer, intent=shifted(after.intent, span * after.system.time_days, longer.days))
            before = _restretched(before, before.start, before.stop - borrowed)
    return before, after


def _shared_stop(before: Leg, after: Leg) -> EndPoint | None:
    """The stop that one way makes for and the next leaves."""
    arriving = before.target or before.asymptotes[1]
    leaving = after.origin or after.asymptotes[0]
    if arriving is None or leaving is None or not same_place(arriving, leaving):
        return None
    return stricter(arriving, leaving)


def one_lies_on_the_other(before: Leg, after: Leg) -> bool:
    """Whether the stop at the end of one leg and that at the start of the next can be held at one state."""
    first, second = before.target, after.origin
    if first is None or second is None or same_place(first, second):
        return True
    if isinstance(first, FixedState) and second.epoch_s is None:
        return second.holds(before.model, np.r_[before.stop, first.state_in(before.model)])
    if isinstance(second, FixedState) and first.epoch_s is None:
        return first.holds(after.model, np.r_[after.start, second.state_in(after.model)])
    return False


def with_waits(legs: Sequence[Leg]) -> list[tuple[Leg, int | None]]:
    """With a stay wherever two ways meet at a stop in different phases. Each comes with its index among the old."""
    joined: list[tuple[Leg, int | None]] = [(legs[0], 0)]
    for index, (before, after) in enumerate(pairwise(legs), 1):
        place = None if before.stay or after.stay else _shared_stop(before, after)
        if place and (wait := _wait(before, after, place)):
            joined.append((wait, None))
        joined.append((after, index))
    return joined


def joined_up(legs: Sequence[Leg], *, winding: bool = True) -> list[tuple[Leg, int | None]]:
    """The legs made to fit, with any that are missing. Each comes with its old index, or None if it is new.

    With `winding`, a way that ends far off the orbit of a stay is lengthened along it, unless the total time is bound.
    """
    winding &= not any(each.quantity == "days" for leg in legs for each in leg.intent.constraints)
    waiting = with_waits(legs)
    joined = [waiting[0]]
    for after, index in waiting[1:]:
        before, old_index = joined.pop()
        if np.abs(_first(after) - _last(before))[1:].max() <= LARGEST_RESIDUAL:
            joined += [(before, old_index), (after, index)]
            continue
        before, after = turned_to_meet(before, after, first=not joined)
        if not one_lies_on_the_other(before, after):
            joined += [(before, old_index), (_bridge(before, after), None), (after, index)]
            continue
        coasts = before.stay and not (isinstance(before.stay.at, OnOrbit) or before.locked or after.stay)
        if coasts and joined and same_place(joined[-1][0].target, before.target):
            before = _timed_to_leave(joined[-1][0], before, after)
        if winding:
            before, after = _wound(before, after)
        joined += [(before, old_index), (after, index)]
    return joined
