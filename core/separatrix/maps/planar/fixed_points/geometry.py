"""What an orbit's shape says: the regions that it visits, its resonance, and the name of its family.

All of it is read from the path in the plane, and so holds for any system and any section.
"""

from __future__ import annotations

from math import gcd
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array, starts_of
from separatrix.maps.planar.fixed_points.orbit import REGIONS
from separatrix.maps.planar.poincare import PoincareMap, follow
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import REFINE
from separatrix.models.system import System

NEAR_LAGRANGE = 0.2  # an orbit visits L3, L4 or L5 when it comes this near
RESONANT_AXIS = 0.06  # the semi-major axis of a resonant orbit is within this fraction of the exact one...
RESONANT_FRACTION = 0.6  # ...for this fraction of its period; the rest is its encounter with P2
_IN_STEP = 0.25  # turns of P2: the period of a resonant orbit is this near to a whole number of them
_LONGEST_TURN = 8.5  # no member of the classical families takes longer from one crossing to the next
_CAPTIVE = 20  # Hill radii: an orbit that stays this near to P2 goes round that, and is not called resonant
_SAMPLES = 4  # in each step: enough that no angle is followed across half a turn
_SYMMETRIC = 1e-6
_MIRROR_REGION = {"L4": "L5", "L5": "L4"}


class Shape(NamedTuple):
    regions: tuple[str, ...]
    resonance: tuple[int, int] | None
    name: str | None

    def mirrored(self) -> Shape:
        regions = tuple(region for region in REGIONS if _MIRROR_REGION.get(region, region) in self.regions)
        return self._replace(regions=regions)


class _Paths:
    """The samples of several closed paths, end to end, with positions as complex numbers."""

    def __init__(self, pmap: PoincareMap, nodes: Array) -> None:
        firsts = nodes[:, :-1].reshape(-1, 7)
        samples = CR3BP(pmap.system).sample(firsts, nodes[:, 1:, 0].ravel(), _SAMPLES, 0.1 * pmap.rough_tolerance)
        inner = np.diff(samples.owners, append=-1) == 0  # a leg's end is the next one's start
        self.durations = np.diff(samples.times, append=0.0)[inner]
        self.states = samples.states[inner]
        self.owners = samples.owners[inner] // (nodes.shape[1] - 1)
        self.lengths = np.bincount(self.owners, minlength=len(nodes))
        self.starts = starts_of(self.lengths)
        self.here = self.states[:, 0] + 1j * self.states[:, 1]
        self.next = np.roll(self.here, -1)
        self.next[self.starts + self.lengths - 1] = self.here[self.starts]

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.starts)

    def greatest(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def windings(self, centres: Array) -> tuple[Array, Array]:
        """The counter-clockwise turns (M, k) about k points of the x axis, and the upward crossings of it."""
        rising = (self.next.imag >= 0).astype(int) - (self.here.imag >= 0)
        at = np.flatnonzero(rising)
        before = self.here[at]
        chord = self.next[at] - before
        x = before.real - before.imag * chord.real / chord.imag
        owners = self.owners[at]
        turns = [np.bincount(owners, rising[at] * (x > centre), len(self.starts)) for centre in centres]
        return np.array(turns, int).T, np.bincount(owners[rising[at] > 0], minlength=len(self.starts))


def _regions(system: System, paths: _Paths) -> Array:
    """A mask (M, 6) of the `REGIONS` that each path visits."""
    lagrange = system.lagrange_points[:, 0] + 1j * system.lagrange_points[:, 1]
    inner, outer = lagrange[:2].real - system.centres[0]
    to_p1 = np.abs(paths.here - system.centres[0])
    visits = [
        paths.least(to_p1) < inner,
        paths.least(np.abs(paths.here - system.centres[1])) < 1 - inner,
        paths.greatest(to_p1) > outer,
        *(paths.least(np.abs(paths.here - point)) < NEAR_LAGRANGE for point in lagrange[2:]),
    ]
    return np.column_stack(visits)


def _resonances(system: System, paths: _Paths, periods: Array, about_p1: Array) -> list[tuple[int, int] | None]:
    """The turns of each path and of P2 about P1, if they are in resonance; not in their lowest terms."""
    p2_turns = np.round(periods / (2 * np.pi)).astype(int)
    own_turns = np.abs(about_p1 + p2_turns)
    offset = paths.here - system.centres[0]
    velocity = paths.states[:, 3] + 1j * (paths.states[:, 4] + offset)
    inverse_axis = 2 / np.abs(offset) - np.abs(velocity) ** 2 / system.masses[0]
    exact = np.repeat((own_turns / np.maximum(p2_turns, 1)) ** (2 / 3), paths.lengths)
    on_the_conic = np.abs(inverse_axis - exact) < RESONANT_AXIS * exact

    resonant = np.add.reduceat(paths.durations * on_the_conic, paths.starts) > RESONANT_FRACTION * periods
    resonant &= (own_turns > 0) & (p2_turns > 0) & (np.abs(periods / (2 * np.pi) - p2_turns) < _IN_STEP)
    resonant &= paths.greatest(np.abs(paths.here - system.centres[1])) > min(_CAPTIVE * system.hill_radius, 0.5)
    return [(int(p), int(q)) if yes else None for p, q, yes in zip(own_turns, p2_turns, resonant, strict=True)]


def _symmetric(pmap: PoincareMap, state: Array, crossings: int) -> bool:
    points = follow(PoincareMap(pmap.system, pmap.jacobi), state[None], crossings, REFINE).points[0]
    nearest_image = np.abs(points * (1, -1) - points[0]).max(axis=1).min()
    return bool(nearest_image < _SYMMETRIC * max(1.0, abs(points[0, 1])))


def _family(system: System, turns: list[int], crossings: int, period: float, index: float, states: Array) -> str | None:
    """The family of a symmetric orbit, from its turns about P1, P2, L1, L2 and L3."""
    about_p1, about_p2, *about_lagrange = turns
    if about_p1 != 0 or period > _LONGEST_TURN * crossings:
        return None
    if crossings == 1 and about_p2 == 0 and sorted(about_lagrange) == [-1, 0, 0]:
        return f"L{about_lagrange.index(-1) + 1}-lyapunov"
    x = states[:, 0] - system.centres[1]
    momentum = x * states[:, 4] - states[:, 1] * states[:, 3]
    if crossings == -about_p2 and (momentum < 0).all():
        if crossings == 1:
            return "DRO"
        return "DRO-p3" if crossings == 3 and index > 1 else None
    if crossings == about_p2 == 1 and not any(about_lagrange):
        if index > 1:
            return "DPO"
        return "LPO-east" if x.max() + x.min() > 0 else "LPO-west"
    return None


def shapes_of(pmap: PoincareMap, nodes: Array, indices: Array) -> list[Shape]:
    """The shape of each of the orbits with these nodes (M, p + 1, 7) and planar indices."""
    system = pmap.system
    paths = _Paths(pmap, nodes)
    periods = nodes[:, -1, 0]
    turns, crossings = paths.windings(np.r_[system.centres, system.lagrange_points[:3, 0]])
    resonances = _resonances(system, paths, periods, turns[:, 0])
    shapes = []
    for i, visited in enumerate(_regions(system, paths).tolist()):
        states = paths.states[paths.starts[i] : paths.starts[i] + paths.lengths[i]]
        name = _family(system, turns[i].tolist(), crossings[i], periods[i], indices[i], states)
        resonance = resonances[i]
        if resonance:
            common = gcd(*resonance)
            if name is None and common == 1:
                name = "resonant-{}-{}".format(*resonance)
            resonance = resonance[0] // common, resonance[1] // common
        if name and not (crossings[i] and _symmetric(pmap, nodes[i, 0, 1:], int(crossings[i]))):
            name = None
        regions = tuple(region for region, yes in zip(REGIONS, visited, strict=True) if yes)
        shapes.append(Shape(regions, resonance, name))
    return shapes
