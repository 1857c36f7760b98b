"""Arcs, routes, itineraries and their constraints."""

from separatrix.maps.planar.arcs.arc import Arc
from separatrix.maps.planar.arcs.routes import Route
from separatrix.models.cr3bp import CR3BP
from separatrix.store.codec import Codec, Fields, register
from separatrix.trajectories.designs.constraints import Constraint
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.path import Path
from separatrix.trajectories.trajectory import Trajectory


def _constraint_fields(constraint: Constraint) -> Fields:
    return {"quantity": constraint.quantity, "value": constraint.bounds, "at": constraint.at, "body": constraint.body}


def _leg_with_a_model(fields: Fields) -> Fields:
    """Version 1 had a system, and an ephemeris or None."""
    kept = {name: value for name, value in fields.items() if name not in ("system", "ephemeris")}
    return kept | {"model": fields["ephemeris"] or CR3BP(fields["system"])}


register(Codec.of_dataclass("arc", Arc, numerous=True))
register(Codec.of_dataclass("route", Route))
register(Codec.of_dataclass("path", Path))
register(Codec.of_dataclass("trajectory", Trajectory))
register(Codec.of_dataclass("leg", Leg, version=2, upgrades={1: _leg_with_a_model}))
register(Codec.of_dataclass("itinerary", Itinerary))
register(Codec("constraint", Constraint, _constraint_fields, lambda fields: Constraint(**fields)))
register(Codec.of_dataclass("intent", Intent))
