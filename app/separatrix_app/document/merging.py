"""Take a job's results into a map that other jobs add to meanwhile.

Orbits get their ids in the order found, so two searches of one map hand out the same ids. Rather than stop one of them,
the later arrivals are numbered again, and an orbit that both have found is listed once.
"""

from dataclasses import fields, replace

import numpy as np

from separatrix.maps.planar.fixed_points.orbit import OrbitSet, PeriodicOrbit, with_another
from separatrix.maps.planar.fixed_points.record import SearchRecord
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.study.results import MapResult

_SAME = 1e-7  # in period and in place: far above the error of a converged orbit, far below the distance between two
_MERGED_BY_HAND = {"study", "orbits", "manifolds", "featured", "finished"}


class Merger:
    """For one job, which began from the result `start`."""

    def __init__(self, start: MapResult) -> None:
        self._start = start
        self.listed = list(start.orbits)  # for each id of the job, the orbit as the map lists it
        self._unconverged = start.search.unconverged
        self._renumbered = False
        self._moved: dict[Manifold, Manifold] = {}
        self._found_twice: set[int] = set()

    def merged(self, held: MapResult, new: MapResult) -> MapResult:
        """The map's present result, with all that is new in the job's."""
        orbits = self._orbits(held, new.orbits)
        record = self._record(held.search, new.search)
        if record != orbits.search:
            orbits = OrbitSet(orbits, record)
        featured = (self.listed[number].id for number in new.featured)
        changed = {
            field.name: getattr(new, field.name)
            for field in fields(new)
            if field.name not in _MERGED_BY_HAND and getattr(new, field.name) is not getattr(self._start, field.name)
        }
        return replace(
            held.with_manifolds(self._manifold(grown) for grown in new.manifolds if self._fits(grown)),
            orbits=orbits,
            featured=tuple(dict.fromkeys([*held.featured, *featured])),
            finished=tuple(dict.fromkeys(held.finished + new.finished)),
            **changed,
        )

    def _record(self, held: SearchRecord, new: SearchRecord) -> SearchRecord:
        """The estimates of the search that has got furthest, and the failures of all."""
        unconverged = held.unconverged + new.unconverged - self._unconverged
        self._unconverged = new.unconverged
        return replace(new if new.steps > held.steps else held, unconverged=unconverged)

    def _orbits(self, held: MapResult, found: OrbitSet) -> OrbitSet:
        fresh = list(found)[len(self.listed) :]
        if not fresh:
            return held.orbits
        if not self._renumbered and len(held.orbits) == len(self.listed):
            self.listed += fresh
            return found
        self._renumbered = True
        ours = set(self.listed)
        others = [orbit for orbit in held.orbits if orbit not in ours]
        periods = np.array([orbit.period for orbit in others])
        orbits = list(held.orbits)
        for orbit in fresh:
            alike = (others[index] for index in np.flatnonzero(np.abs(periods - orbit.period) < _SAME))
            listed = next((other for other in alike if _passes_through(held, other, orbit)), None)
            if listed is None:
                listed = _numbered_after(orbits, orbit)
                orbits.append(listed)
            else:
                self._found_twice.add(len(self.listed))
            self.listed.append(listed)
        return OrbitSet(orbits)

    def _fits(self, manifold: Manifold) -> bool:
        """Its roots are numbered by its orbit's crossings, which another search may have begun elsewhere."""
        if manifold.orbit.id not in self._found_twice:
            return True
        return bool(np.abs(self.listed[manifold.orbit.id].points[0] - manifold.orbit.points[0]).max() < _SAME)

    def _manifold(self, manifold: Manifold) -> Manifold:
        orbit = self.listed[manifold.orbit.id]
        if orbit is manifold.orbit:
            return manifold
        if manifold not in self._moved:
            self._moved[manifold] = replace(manifold, orbit=orbit)
        return self._moved[manifold]


def _passes_through(result: MapResult, orbit: PeriodicOrbit, other: PeriodicOrbit) -> bool:
    return bool(np.abs(result.pmap.difference(orbit.points, other.points[0])).max(axis=1).min() < _SAME)


def _numbered_after(orbits: list[PeriodicOrbit], orbit: PeriodicOrbit) -> PeriodicOrbit:
    if orbit.name:  # which may be taken
        return with_another(OrbitSet(orbits), orbit)[len(orbits)]
    return replace(orbit, id=len(orbits))
