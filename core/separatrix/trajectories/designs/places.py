"""From a place in a leg's own words, such as "end", a day or "periapsis 2", to a time on its path."""

import numpy as np

from separatrix.arrays import Array
from separatrix.trajectories.crossings import ApsisEvent
from separatrix.trajectories.designs.constraints import SHOWN_DAY, Place, apsis_in
from separatrix.trajectories.trajectory import Trajectory

_AT_AN_END = 1e-6  # a leg that starts or ends at an apsis, as on a parking orbit, does not count that one


def apsis_times(path: Trajectory, kind: str, body: str | None) -> Array:
    """When a path has each "periapsis" or "apoapsis" about a body, by default P2."""
    times = path.crossings(ApsisEvent(body or "P2", kind))[:, 0]
    return times[(times > path.start + _AT_AN_END) & (times < path.stop - _AT_AN_END)]


def time_of(path: Trajectory, place: Place, body: str | None = None) -> float | None:
    """The time of a place on a leg's path; None if the path has no such place.

    A day that is as good as that of a manoeuvre or of an end means that very moment.
    """
    if place in ("start", "end"):
        return path.start if place == "start" else path.stop
    if isinstance(place, str):
        kind, number = apsis_in(place)
        times = apsis_times(path, kind, body)
        return float(times[number - 1]) if number <= len(times) else None
    time_days = path.system.time_days
    time = path.start + place / time_days
    moments = np.array([*(manoeuvre.time for manoeuvre in path.manoeuvres), path.start, path.stop])
    nearest = float(moments[np.abs(moments - time).argmin()])
    if abs(nearest - time) * time_days <= SHOWN_DAY:
        return nearest
    return time if time < path.stop else None
