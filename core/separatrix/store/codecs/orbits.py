"""Periodic orbits: the fixed points of maps, and the members of families."""

import numpy as np

from separatrix.maps.planar.fixed_points.orbit import OrbitSet, PeriodicOrbit
from separatrix.maps.planar.fixed_points.record import SearchRecord
from separatrix.orbits.correction import CorrectedOrbit
from separatrix.orbits.families.members import Member
from separatrix.store.codec import Codec, Fields, fields_of, register
from separatrix.trajectories.periodic.orbit import Orbit

_X_AND_VX = np.s_[:-1, 1:5:3]  # of each crossing, among the nodes


def _orbit_fields(orbit: PeriodicOrbit) -> Fields:
    """A map has tens of thousands, so its points are left out where they are columns of its nodes."""
    fields = fields_of(orbit)
    if orbit.points.tobytes() == orbit.nodes[_X_AND_VX].tobytes():
        fields["points"] = None
    return fields


def _orbit(fields: Fields) -> PeriodicOrbit:
    if fields["points"] is None:
        fields["points"] = fields["nodes"][_X_AND_VX].copy()
    return PeriodicOrbit(**fields)


def _set_fields(orbits: OrbitSet) -> Fields:
    return {"orbits": tuple(orbits), "search": orbits.search}


register(Codec("map orbit", PeriodicOrbit, _orbit_fields, _orbit, numerous=True))
register(Codec("orbit set", OrbitSet, _set_fields, lambda fields: OrbitSet(**fields)))
register(Codec.of_dataclass("search record", SearchRecord))
register(Codec.of_dataclass("orbit", Orbit).with_more_fields())
register(Codec.of_dataclass("member", Member))
register(Codec.of_dataclass("corrected orbit", CorrectedOrbit))
