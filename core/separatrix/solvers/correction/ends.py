"""What holds the ends of a design, when its intent does not say or the caller overrules it."""

from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, unknown_name
from separatrix.models.elements import Osculating
from separatrix.models.model import Model
from separatrix.solvers.correction.mesh import in_model
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.designs.stop import held
from separatrix.trajectories.ends.conics import CircularOrbit, ConicEnd
from separatrix.trajectories.ends.end_points import EndPoint, FreeEnd
from separatrix.trajectories.ends.states import FixedState

ENDS = ("fixed", "fixed start", "fixed end", "free", "closed", "sliding")
_MEANT_MANOEUVRE = 0.02  # of the Hill speed, 3 m/s for the Moon: a burn this large at an end is no mere correction
_CIRCULAR = 1e-6  # an eccentricity


def _stop_of(leg: Leg) -> EndPoint | None:
    return leg.stay.at if leg.stay else None


def _fixed_states(itinerary: Itinerary, model: Model) -> tuple[FixedState, FixedState]:
    parts = itinerary.trajectories
    first, last = in_model(np.array([parts[0].nodes[0], parts[-1].nodes[-1]]), itinerary.model, model)
    return FixedState(first[1:], model.system), FixedState(last[1:], model.system)


def _circular_orbit(model: Model, node: Array) -> CircularOrbit | None:
    """The circular orbit that a node is on, if it is on one."""
    for body, name in enumerate(model.system.bodies):
        seen = Osculating(model, node[None, 0], node[None, 1:], body)
        eccentricity = max(abs(seen.speed / seen.circular_speed - 1)[0], abs(seen.radial_speed / seen.speed)[0])
        altitude_km = float(seen.distance[0]) * model.system.length_km - model.system.radii_km[body]
        if eccentricity < _CIRCULAR and altitude_km > 0:
            return CircularOrbit(name, round(altitude_km, 6))
    return None


def with_ends(itinerary: Itinerary, ends: str, model: Model) -> Intent:
    """The itinerary's intent, with its ends held as one of the `ENDS` says."""
    if ends not in ENDS:
        raise unknown_name("choice of ends", str(ends), ENDS)
    departure: EndPoint | None
    arrival: EndPoint | None
    if ends == "sliding":
        departure = _stop_of(itinerary.legs[0]) or itinerary.intent.departure
        arrival = _stop_of(itinerary.legs[-1]) or itinerary.intent.arrival
        if departure is None and arrival is None:
            raise InputError(f"neither end of {itinerary.name!r} is on a periodic orbit, so neither can slide")
        return replace(itinerary.intent, departure=departure, arrival=arrival, closed=False)
    first, last = _fixed_states(itinerary, model)
    departure = first if ends in ("fixed", "fixed start") else FreeEnd()
    arrival = last if ends in ("fixed", "fixed end") else FreeEnd()
    return replace(itinerary.intent, departure=departure, arrival=arrival, closed=ends == "closed")


def without_overruled_ends(intent: Intent, model: Model) -> Intent:
    """A constraint on the altitude at an end takes the place of a conic end point about the same body."""
    for at, name in (("start", "departure"), ("end", "arrival")):
        end = getattr(intent, name)
        heights = [each for each in intent.constraints if (each.quantity, each.at) == ("altitude_km", at)]
        bodies = {model.system.place_of(str(each.body)) for each in heights}
        if isinstance(end, ConicEnd) and model.system.place_of(end.body) in bodies:
            intent = replace(intent, **{name: FreeEnd()})  # type: ignore[arg-type]
    return intent


def with_default_ends(itinerary: Itinerary, model: Model) -> tuple[Intent, bool]:
    """The itinerary's intent with both ends decided, and whether that decision is to stay with the design.

    A design that holds one end, or has a real manoeuvre at one, is a transfer: it keeps both, in any model. Any other
    is natural motion. That keeps its end states in the CR3BP, and leaves them free in a model that perturbs it.
    """
    intent = itinerary.intent
    if intent.closed or (intent.departure and intent.arrival):
        return intent, True
    whole = itinerary.trajectory
    meant = _MEANT_MANOEUVRE * whole.system.hill_radius * whole.system.speed_mps
    burns_at_an_end = any(
        manoeuvre.time in (whole.start, whole.stop) and manoeuvre.delta_v_mps > meant
        for manoeuvre in itinerary.manoeuvres
    )
    first, last = _fixed_states(itinerary, model)
    stays = _stop_of(itinerary.legs[0]), _stop_of(itinerary.legs[-1])
    holds_one = any(held(end) for end in (intent.departure, intent.arrival))
    if burns_at_an_end or holds_one:
        departure = intent.departure or stays[0] or _circular_orbit(whole.model, whole.nodes[0]) or first
        arrival = intent.arrival or stays[1] or _circular_orbit(whole.model, whole.nodes[-1]) or last
        return replace(intent, departure=departure, arrival=arrival), True
    if model.autonomous:
        return replace(intent, departure=intent.departure or first, arrival=intent.arrival or last), False
    return intent, False


def with_both_ends(itinerary: Itinerary) -> Intent:
    """The itinerary's intent as `correct` would decide it, and with any end that this leaves open held where it is."""
    intent, _ = with_default_ends(itinerary, itinerary.model)
    if intent.closed:
        return intent
    first, last = _fixed_states(itinerary, itinerary.model)
    departure = intent.departure or _stop_of(itinerary.legs[0]) or first
    return replace(intent, departure=departure, arrival=intent.arrival or _stop_of(itinerary.legs[-1]) or last)
