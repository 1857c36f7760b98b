"""From a planar member of a family to the map that it is a fixed point of."""

from dataclasses import replace

import numpy as np

from separatrix.errors import ConvergenceError, InputError
from separatrix.maps.planar.fixed_points.elsewhere import orbit_on
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit, with_another
from separatrix.orbits.families.members import Member
from separatrix.study.results import MapResult
from separatrix.study.settings import Study

_MARGIN = 0.25  # of the window's size, round an orbit that it is widened for
_ON_THE_AXIS = 1e-3  # of its height: an orbit whose middle is this near to y = 0 is symmetric
_SLOW = 1e-3  # a map takes its speeds from v² = 2U - C, which has lost six digits at this speed
_SAME_INDEX = 1e-3  # relative: three true digits
_SAME = 1e-7  # in period and in a crossing


def map_of(member: Member, like: Study) -> tuple[Study, PeriodicOrbit]:
    """A study like this one at the member's C, and the member as an orbit of its map.

    The section is moved if the member does not cross it, and the window is widened if it misses every crossing.
    """
    if not member.planar:
        raise InputError("maps are planar, and this orbit leaves the plane")
    study = like.changed(jacobi=member.jacobi, name="", section={"keplerian_axis": None})
    orbit = orbit_on(study.pmap, member.nodes, "catalog")
    if orbit is None:
        heights = member.path().states[:, 1]
        level = float(0.5 * (heights.min() + heights.max()))
        level = 0.0 if abs(level) < _ON_THE_AXIS * np.ptp(heights) else level
        section = {"kind": "plane", "axis": "y", "level": level, "direction": 1}
        study = study.changed(section=section, window=None, views={})
        orbit = orbit_on(study.pmap, member.nodes, "catalog")
    _require_resolved(member, orbit)
    if orbit is None:
        raise ConvergenceError(
            "this member does not converge on a map: it is at a collision, or at a turning point of C"
        )
    window = study.bounds
    if not window.contains(orbit.points).any():
        low = np.minimum(window.corner, orbit.points[0] - _MARGIN * window.size)
        high = np.maximum(window.corner + window.size, orbit.points[0] + _MARGIN * window.size)
        study = study.changed(window=tuple(np.column_stack([low, high]).ravel().tolist()))
    return study, orbit


def _require_resolved(member: Member, orbit: PeriodicOrbit | None) -> None:
    """Refuse a member so near to its libration point that the map finds no orbit, or one of another stability."""
    assert member.planar_index is not None  # it is planar
    if orbit is not None and abs(orbit.planar_index - member.planar_index) < _SAME_INDEX * member.stability_index:
        return
    states = member.path().states
    if np.linalg.norm(states[:, 3:], axis=1).max() < _SLOW:
        width_km = np.ptp(states[:, :2], axis=0).max() * member.system.length_km
        raise ConvergenceError(
            f"this member is only {width_km:,.2f} km across, and a map loses it in the rounding of C; take a larger one"
        )


def with_orbit(result: MapResult, orbit: PeriodicOrbit) -> tuple[MapResult, PeriodicOrbit]:
    """The result with this orbit among its own, and the orbit as it is listed there."""
    for known in (known for known in result.orbits if abs(known.period - orbit.period) < _SAME):
        if np.abs(result.pmap.difference(known.points, orbit.points[0])).max(axis=1).min() < _SAME:
            return result, known
    orbits = with_another(result.orbits, orbit)
    return replace(result, orbits=orbits), orbits[len(orbits) - 1]
