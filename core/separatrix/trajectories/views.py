"""Any result as a trajectory, or as a periodic orbit."""

from functools import singledispatch

from separatrix.errors import InputError
from separatrix.trajectories.base import HasTrajectory as HasTrajectory
from separatrix.trajectories.periodic.orbit import Orbit, OrbitBase
from separatrix.trajectories.trajectory import Trajectory


@singledispatch
def as_trajectory(thing: object) -> Trajectory:
    """The trajectory that a result stands for.

    That is the `trajectory` of any `HasTrajectory`. A class that holds many, as a torus does, may register a default.
    """
    if not isinstance(thing, HasTrajectory):
        raise InputError(f"a trajectory, an arc, an orbit or an itinerary is needed, not a {type(thing).__name__}")
    return thing.trajectory


def as_orbit(thing: object) -> Orbit:
    """One period of an `Orbit`, a member of a family, a fixed point of a map, or the orbit of an `OnOrbit`.

    What is no true orbit of the CR3BP is refused, so that no design is built on it.
    """
    if isinstance(thing, OrbitBase):
        thing.require_true()
    if isinstance(thing, HasTrajectory) and isinstance(thing.trajectory, Orbit):
        return thing.trajectory
    raise InputError(f"a periodic orbit is needed, not a {type(thing).__name__}")
