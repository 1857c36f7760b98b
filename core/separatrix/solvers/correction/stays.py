"""Which stays a correction can hold on their stops, and which the request itself takes off them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from separatrix.models.model import Model
from separatrix.solvers.correction.real_versions import real_period
from separatrix.trajectories.designs.constraints import SHOWN_DAY
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.designs.quantities import TIMES
from separatrix.trajectories.designs.stop import held, same_place
from separatrix.trajectories.ends.end_points import EndPoint
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.ends.states import FixedState


def _burns_within(stay: Leg) -> bool:
    days = [place for place in stay.intent.manoeuvres or () if not isinstance(place, str)]
    return any(SHOWN_DAY < day < stay.days - SHOWN_DAY for day in days)


def _is_a_phase_of(end: EndPoint | None, stay: Leg) -> bool:
    """Whether an end is one state of the CR3BP on a stay's orbit."""
    if not isinstance(end, FixedState) or end.epoch_s is not None or stay.stay is None:
        return False
    orbit = stay.stay.at
    if not isinstance(orbit, OnOrbit):
        return False
    state = np.array([end.state])
    return bool(np.abs(orbit.nearest(state)[:, 1:] - state).max() < 1e-6 * stay.system.hill_radius)


def _foreign_ends(stay: Leg, model: Model, *, first: bool, last: bool) -> bool:
    """Whether the design must start or end with this stay, on something that the stay's stop cannot give."""
    assert stay.stay is not None
    ends = [held(stay.intent.departure)] * first + [held(stay.intent.arrival)] * last
    on_an_orbit = isinstance(stay.stay.at, OnOrbit)
    return any(
        not (same_place(end, stay.stay.at) or (_is_a_phase_of(end, stay) and model.autonomous))
        for end in ends
        if end and (on_an_orbit or not isinstance(end, FixedState))
    )


def without_its_stay(leg: Leg) -> Leg:
    """A leg on an orbit that serves only as a first guess, and so no longer bears that orbit's name alone."""
    return replace(leg, label=f"{leg.label}, reshaped", stay=None, period=None, planned_days=None)


def _is_reshaped(lone: Leg, model: Model, closed: bool) -> bool:
    """Whether what is asked of an orbit on its own makes another path of it."""
    quantities = {constraint.quantity for constraint in lone.intent.constraints}
    if quantities - set(TIMES) or (quantities and model.autonomous) or (closed and not model.autonomous):
        return True
    assert lone.stay is not None
    floors = [floor or -np.inf for floor in lone.intent.min_altitude_km]
    too_low = bool((lone.stay.at.lowest_km(model) < floors).any())
    return too_low or _burns_within(lone) or _foreign_ends(lone, model, first=True, last=True)


def _keeps_its_period(stay: Leg, model: Model) -> bool:
    assert stay.stay is not None
    if not isinstance(stay.stay.at, OnOrbit):
        return True
    orbit = stay.stay.at.trajectory
    return real_period(orbit, model, stay.stop - stay.start) == orbit.period


def stays_to_hold(itinerary: Itinerary, model: Model) -> tuple[Itinerary, frozenset[int], tuple[str, ...]]:
    """The itinerary as it is to be solved, the stays that are released from their stops, and notes on that.

    An orbit on its own may be a mere first guess: for a taller orbit, say. Then it stops being a stay. In a longer
    design a stay keeps its stop even where it is released, so the audit says if it has left that.
    """
    legs = list(itinerary.legs)
    if len(legs) == 1 and (lone := legs[0]).stay and not lone.locked:
        if _is_reshaped(lone, model, itinerary.intent.closed):
            note = f"What is asked reshapes {lone.label}, so the result is not a stay on that orbit."
            return itinerary.with_legs([without_its_stay(lone)]), frozenset(), (note,)
        hurried = bool(lone.intent.constraints) and not _keeps_its_period(lone, model)
        return itinerary, frozenset([0] if hurried else []), ()
    for index, name in ((0, "departure"), (-1, "arrival")):
        leg = legs[index]
        end = leg.intent.departure if index == 0 else leg.intent.arrival
        if leg.stay and not model.autonomous and _is_a_phase_of(end, leg):  # that very state is on no real version
            legs[index] = leg.with_intent(**{name: leg.stay.at})
    released = (
        index
        for index, leg in enumerate(legs)
        if leg.stay and (_burns_within(leg) or _foreign_ends(leg, model, first=index == 0, last=index == len(legs) - 1))
    )
    return itinerary.with_legs(legs), frozenset(released), ()


def stays_in_conflict(itinerary: Itinerary) -> frozenset[int]:
    """Those that the request may rule out: by a constraint on them, or by forbidding burns beside them."""
    legs = itinerary.legs

    def cannot_steer(index: int, end: str) -> bool:
        if not 0 <= index < len(legs) or legs[index].stay:
            return False
        way = legs[index]
        return way.intent.manoeuvres is not None and (way.target if end == "arrival" else way.origin) is None

    return frozenset(
        index
        for index, leg in enumerate(legs)
        if leg.stay
        if any(constraint.quantity not in TIMES and constraint.at != "path" for constraint in leg.intent.constraints)
        or cannot_steer(index - 1, "arrival")
        or cannot_steer(index + 1, "departure")
    )
