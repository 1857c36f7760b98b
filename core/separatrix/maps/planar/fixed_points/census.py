"""The result of a search so far: each orbit once, with all its crossings and its mirror image."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from separatrix.arrays import Array, distinct
from separatrix.maps.planar.fixed_points.orbit import DEGENERATE, PeriodicOrbit, unused_name
from separatrix.maps.planar.fixed_points.solving.cycles import Cycles
from separatrix.maps.planar.fixed_points.solving.halves import in_chart
from separatrix.maps.planar.fixed_points.solving.refinement import verified_orbits
from separatrix.maps.planar.fixed_points.solving.register import Register, first_of_each
from separatrix.maps.planar.fixed_points.solving.shooting import Guesses, multiple_shooting
from separatrix.maps.planar.fixed_points.survey import Survey

_SAME_TORUS = 1e-5  # relative difference in period between two orbits of one resonant chain
_SPARE_INDEX = 10  # cycles up to this many times too unstable are kept as material for guesses...
_USEFUL_INDEX = 1e5  # ...unless they are beyond this as well
_INDEX_MARGIN = 1.5  # those just too unstable are always kept, so as not to be closed again
_INDEX_ERROR = 1.01  # of a cycle, before it is polished
_CLOSING_COST = 10  # in plain returns for each leg; only the size of chunks depends on this and the next
_VERIFYING_COST = 60


def _by_crossings(orbits: Iterable[PeriodicOrbit]) -> list[list[PeriodicOrbit]]:
    groups = defaultdict(list)
    for orbit in orbits:
        groups[orbit.crossings].append(orbit)
    return [groups[p] for p in sorted(groups)]


class Census:
    """`orbits` are verified and cross the window. `met` holds every cycle that has closed, as material for guesses."""

    def __init__(self, survey: Survey, max_index: float, known: Iterable[PeriodicOrbit] = ()) -> None:
        self.survey = survey
        self.max_index = max_index
        self.orbits = list(known)
        self.met: dict[int, Register] = {}
        self.unconverged = 0
        self._kept_index = max(_INDEX_MARGIN * max_index, min(_SPARE_INDEX * max_index, _USEFUL_INDEX))
        self._names = {orbit.name for orbit in self.orbits if orbit.name}
        self._tori = [(orbit.crossings, orbit.period) for orbit in self.orbits if orbit.kind == "torus"]
        self._listed: dict[int, Cycles] = {}
        for orbits in _by_crossings(self.orbits):
            cycles = self._as_cycles(orbits)
            self._listed[cycles.crossings] = cycles
            self.met[cycles.crossings] = Register(cycles)

    def shoot(
        self, guesses: dict[int, Guesses], method: str, known: dict[int, Register] | None = None
    ) -> dict[int, Array]:
        """Close the guesses for each p, and admit what is new. Returns masks of those that closed on a new cycle.

        A guess is given up once it is bound for a `known` cycle: by default, for one that has been met.
        """
        survey = self.survey
        known = self.met if known is None else known
        longest_first = sorted(guesses, reverse=True)  # the small chunks then come last, and even out the workers
        tasks = [(p, rows) for p in longest_first for rows in survey.chunks(len(guesses[p]), _CLOSING_COST * p)]
        chunks = ((survey.pmap, guesses[p][rows], known.get(p), self._kept_index) for p, rows in tasks)
        succeeded = {p: np.zeros(len(batch), bool) for p, batch in guesses.items()}
        cycles = []
        for (p, rows), closed in zip(tasks, survey.runner.map(multiple_shooting, chunks), strict=True):
            survey.spent += closed.work
            succeeded[p][rows.start + closed.rows] = True
            cycles.append(closed.cycles)
        self.admit(cycles, method)
        return succeeded

    def admit(self, closed: list[Cycles], method: str) -> None:
        """Verify and list the cycles that are new, shortest and least unstable first."""
        parts = defaultdict(list)
        for cycles in closed:
            for part in cycles.by_least_period():
                parts[part.crossings].append(part)
        chunks = (
            chunk for p in sorted(parts, reverse=True) for chunk in self._new_chunks(Cycles.joined(parts[p]), method)
        )
        verified = []
        for orbits, unconverged in self.survey.runner.map(verified_orbits, chunks):
            verified += [orbit for orbit in orbits if abs(orbit.planar_index) <= self.max_index]
            self.unconverged += unconverged
        for orbits in _by_crossings(verified):
            self._list(sorted(orbits, key=lambda orbit: abs(orbit.planar_index)))

    def _in_window(self, cycles: Cycles) -> Array:
        return np.asarray(self.survey.window.contains(self.survey.pmap.unchart(cycles.charted)).any(axis=1))

    def _new_chunks(self, cycles: Cycles, method: str) -> Iterator[tuple[Any, ...]]:
        """Remember the new ones of these cycles, and give the arguments for verifying those that are wanted."""
        p = cycles.crossings
        cycles = self._one_of_each_torus(cycles[np.abs(cycles.indices) <= self._kept_index])
        cycles, images, has_image = self._remember(cycles)
        with_mirror = has_image & self._in_window(images)
        inside = self._in_window(cycles)
        charted = np.where(inside[:, None, None], cycles.charted, images.charted)
        wanted = np.flatnonzero((inside | with_mirror) & (np.abs(cycles.indices) <= _INDEX_ERROR * self.max_index))
        for rows in self.survey.chunks(len(wanted), _VERIFYING_COST * p):
            chosen = wanted[rows]
            yield self.survey.pmap, charted[chosen], method, (inside & with_mirror)[chosen]

    def _remember(self, cycles: Cycles) -> tuple[Cycles, Cycles, Array]:
        """The cycles that have not been met, their mirror images, and a mask of the images that are new as well."""
        p = cycles.crossings
        count = len(cycles)
        images = cycles.mirrored()
        in_pairs = Cycles.joined([cycles, images])[np.arange(2 * count).reshape(2, count).T.ravel()]
        new = np.ones((count, 2), bool)
        new[:, 1] = self.survey.pmap.mirrored & (np.abs(cycles.indices - 1) > DEGENERATE)
        new = new.ravel() & np.isfinite(in_pairs.charted).all(axis=(1, 2))
        if p in self.met:
            new &= self.met[p].place_of(in_pairs) < 0
        new[new] = first_of_each(in_pairs[new])
        new_cycle, new_image = new.reshape(count, 2).T
        if new_cycle.any():
            earlier = [self.met[p].cycles] if p in self.met else []
            self.met[p] = Register(Cycles.joined([*earlier, cycles[new_cycle], images[new_cycle & new_image]]))
        return cycles[new_cycle], images[new_cycle], new_image[new_cycle]

    def _as_cycles(self, orbits: list[PeriodicOrbit]) -> Cycles:
        pmap = self.survey.pmap
        points = np.array([orbit.points for orbit in orbits])
        jacobians = in_chart(pmap, points, np.roll(points, -1, axis=1), np.array([orbit.jacobians for orbit in orbits]))
        return Cycles(pmap.chart(points), np.diff([orbit.nodes[:, 0] for orbit in orbits]), jacobians)

    def _is_known_torus(self, crossings: int, period: float) -> bool:
        return any(p == crossings and abs(period / known - 1) < _SAME_TORUS for p, known in self._tori)

    def _one_of_each_torus(self, cycles: Cycles) -> Cycles:
        """Every point of a torus closes, so a few stand for the rest until one is listed."""
        periods = cycles.periods
        kept = np.abs(cycles.indices - 1) > DEGENERATE
        tori = np.flatnonzero(~kept)
        if len(tori):
            for i in tori[distinct(np.log(periods[tori, None]), 0.1 * _SAME_TORUS)]:
                kept[i] = not self._is_known_torus(cycles.crossings, periods[i])
        return cycles[kept]

    def _list(self, orbits: list[PeriodicOrbit]) -> None:
        cycles = self._as_cycles(orbits)
        p = cycles.crossings
        listed = self._listed.get(p, Cycles.none(p))
        # Polishing can carry a weakly determined cycle onto a known orbit, or onto a repeat of a shorter one.
        new = first_of_each(cycles) & (cycles.least_periods() == p) & (Register(listed).place_of(cycles) < 0)
        self._listed[p] = Cycles.joined([listed, cycles[new]])
        for orbit in (orbits[i] for i in np.flatnonzero(new)):
            if orbit.kind == "torus":
                if self._is_known_torus(p, orbit.period):
                    continue
                self._tori.append((p, orbit.period))
            name = unused_name(orbit.name, self._names)
            if name:
                self._names.add(name)
            self.orbits.append(replace(orbit, id=len(self.orbits), name=name))
