"""Where a real flight crosses the section of a map."""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.trajectories.flight import Flight


@dataclass(frozen=True)
class FlightCrossings:
    """A map shows one C, in the plane. A crossing is one of its points only as far as it shares both.

    Attributes
    ----------
    times : ndarray, shape (N,)
        On the flight's clock.
    points : ndarray, shape (N, 2)
        In the section's coordinates.
    jacobi, heights_km : ndarray, shape (N,)
        The C of each, and its distance above the plane of the primaries.
    """

    times: Array
    points: Array
    jacobi: Array
    heights_km: Array


def flight_crossings(pmap: PoincareMap, flight: Flight) -> FlightCrossings:
    """The crossings of a map's section by a flight among the same two bodies, whatever their C.

    Parameters
    ----------
    pmap : PoincareMap
    flight : Flight

    Returns
    -------
    FlightCrossings
        With `times`, `points`, `jacobi` and `heights_km`.
    """
    system = pmap.system
    if flight.system.bodies != system.bodies:
        raise InputError("the flight is among {} and {}, and the map is not".format(*flight.system.bodies))
    times = flight.crossings(pmap.section.event)[:, 0]
    states = flight.as_circular(times, flight.at(times)) if len(times) else np.empty((0, 6))
    jacobi = system.jacobi(states)
    held = np.array(
        [pmap.section.holds(system, energy, state[None])[0] for energy, state in zip(jacobi, states, strict=True)], bool
    )
    heights_km = states[held, 2] * system.length_km
    return FlightCrossings(times[held], pmap.section.project(system, states[held]), jacobi[held], heights_km)
