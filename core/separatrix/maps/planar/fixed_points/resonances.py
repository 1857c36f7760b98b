"""The orbits of a resonance: fixed points of the Keplerian map, each carried over to the true periapsis map."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import gcd

import numpy as np

from separatrix.arrays import Array, distinct
from separatrix.errors import ConvergenceError, InputError, require_count
from separatrix.maps.planar.fixed_points.elsewhere import orbit_on
from separatrix.maps.planar.fixed_points.guesses.symmetry import X_AXIS
from separatrix.maps.planar.fixed_points.orbit import OrbitSet, PeriodicOrbit, with_another
from separatrix.maps.planar.fixed_points.solving.cycles import cyclic_step, largest
from separatrix.maps.planar.fixed_points.solving.refinement import verified_orbits
from separatrix.maps.planar.keplerian import KeplerianMap
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.planar.sections import Plane
from separatrix.models import engine
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import REFINE
from separatrix.models.system import SMALLEST_MU, System

_MOST_TURNS = 30
_GUESSES = 32  # of the phase, on the Keplerian map
_MOST_ITERATIONS = 25
_LONGEST_STEP = (0.3, 0.02)  # in the angle, and relative in a
_CONVERGED = 1e-4  # of the longest step
_SAME_CYCLE = 1e-3  # in the cosines of the angles
_LIGHTER = np.geomspace(3e-3, 1, 14)  # fractions of mu
_DETUNED = 0.35  # turns: a period further than this from that of the resonance belongs to another
_SAME_PERIOD = 1e-9
_SCANNED = 100_000  # starts along the x axis...
_SCAN_REACH = 2.2  # ...out to this many semi-major axes...
_BAND = 0.08  # ...of which those this near to the resonance's axis are propagated
_HALVINGS = 36
_PERPENDICULAR = 1e-6  # in vx
_MIRROR = (-1, 1, -1, 1, -1, 1, 1)  # of a node


def resonance_in(text: str) -> tuple[int, int]:
    """The two numbers of a text such as "3:2"."""
    found = re.fullmatch(r"\s*(\d{1,3})\s*[:/-]\s*(\d{1,3})\s*", text)
    if not found:
        raise InputError(f"type a resonance as the spacecraft's turns to the body's, such as 3:2, not {text!r}")
    return int(found[1]), int(found[2])


def _closed(pmap: PoincareMap, points: Array) -> Array:
    """The distinct cycles that multiple shooting reaches from guesses (M, p, 2). Here both maps are nearly linear."""
    p = points.shape[1]
    found = [points[:0]]
    for _ in range(_MOST_ITERATIONS):
        legs = pmap.iterate(points.reshape(-1, 2), 1, REFINE, jacobians=True)
        assert legs.jacobians is not None
        defects = pmap.difference(legs.points.reshape(-1, p, 2), np.roll(points, -1, axis=1))
        steps = cyclic_step(legs.jacobians.reshape(-1, p, 2, 2), defects)
        sound = np.isfinite(largest(steps))
        sizes = largest(steps[sound] / _LONGEST_STEP / points[sound] ** (0, 1))
        points = pmap.wrapped(points[sound] + steps[sound] / np.maximum(sizes, 1)[:, None, None])
        found.append(points[sizes < _CONVERGED])
        points = points[sizes >= _CONVERGED]
        if not len(points):
            break
    cycles = np.concatenate(found)
    return cycles[distinct(np.sort(np.cos(cycles[..., 0])), _SAME_CYCLE)] if len(cycles) else cycles


def _seeds(kmap: KeplerianMap, p: int, q: int) -> Array:
    """The Keplerian map's cycles, taken half way through their kicks, which is where the true periapses are."""
    angles = (np.arange(_GUESSES)[:, None] / (_GUESSES * p) - np.arange(p) * q / p) * 2 * np.pi
    points = _closed(kmap, kmap.wrapped(np.stack([angles, np.full_like(angles, (q / p) ** (2 / 3))], axis=-1)))
    points[..., 1] = 1 / (1 / points[..., 1] - kmap.kick(points[..., 0])[0])
    return points


def _true_cycles(kmap: KeplerianMap, p: int, q: int) -> Array:
    """Seeds are tried at the true mu, and also at a much smaller one, from which they are followed up to it."""
    masses = np.maximum(_LIGHTER * kmap.system.mu, SMALLEST_MU)
    maps = [replace(kmap, system=replace(kmap.system, mu=float(mu))) for mu in masses]
    cycles = _seeds(maps[0], p, q)
    for lighter in maps:
        guesses = np.concatenate([cycles, _seeds(lighter, p, q)]) if lighter is maps[-1] else cycles
        cycles = _closed(PoincareMap(lighter.system, lighter.jacobi, kmap.section), guesses)
    return cycles


def _in_step(period: Array | float, q: int) -> Array:
    return np.abs(np.asarray(period) / (2 * np.pi) - q) < _DETUNED


def _perpendicular_states(pmap: PoincareMap, places: Array) -> Array:
    return pmap.states(np.column_stack([places, np.zeros(len(places))]))


def _crossings(pmap: PoincareMap, places: Array, p: int, q: int) -> Array:
    """Nodes (N, n, 7) on the x axis, of half a resonance's flight from starts square to it. The start is the first."""
    states = _perpendicular_states(pmap, places)
    span = np.pi * (q + _DETUNED)
    capacity = 2 * (p + q) + 6
    run = engine.run(pmap.system, states, pmap.jacobi, span, REFINE, capacity=capacity, event=X_AXIS, renewed=False)
    starts = np.column_stack([np.zeros(len(places)), states])[:, None]
    return np.concatenate([starts, np.dstack([run.times, run.states])[:, :-1]], axis=1)


def _symmetric(system: System, jacobi: float, p: int, q: int) -> Iterator[Array]:
    """The nodes of resonant orbits that meet the x axis at a right angle twice.

    A close pass of P2 is beyond the Keplerian map, and may add or remove periapses. This scan finds such orbits.
    """
    axis = (q / p) ** (2 / 3)
    for direction in (1, -1):
        pmap = PoincareMap(system, jacobi, Plane(direction=direction))
        places = np.linspace(-_SCAN_REACH * axis, _SCAN_REACH * axis, _SCANNED)
        about_p1 = CR3BP(system).about(np.zeros(len(places)), _perpendicular_states(pmap, places), 0)
        inverse_axis = 2 / np.abs(about_p1[:, 0]) - about_p1[:, 4] ** 2 / system.masses[0]
        places = places[np.abs(inverse_axis * axis - 1) < _BAND]

        nodes = _crossings(pmap, places, p, q)
        half_turns = (nodes[..., 1] > -system.mu) * np.sign(nodes[..., 5])
        turns = 2 * np.cumsum(half_turns, axis=1) - half_turns - half_turns[:, :1]
        fitting = (turns == p - q) & _in_step(2 * nodes[..., 0], q)
        rows, crossings = np.nonzero(fitting[:-1] & fitting[1:] & (nodes[:-1, :, 4] * nodes[1:, :, 4] < 0))
        low = places[rows]
        high = places[rows + 1]
        low_side = np.sign(nodes[rows, crossings, 4])
        for _ in range(_HALVINGS):
            middle = 0.5 * (low + high)
            nodes = _crossings(pmap, middle, p, q)
            same = np.sign(nodes[np.arange(len(rows)), crossings, 4]) == low_side
            low = np.where(same, middle, low)
            high = np.where(same, high, middle)
        for half, last in zip(nodes, crossings, strict=True):
            if abs(half[last, 4]) < _PERPENDICULAR:
                back = half[last - 1 :: -1] * _MIRROR
                back[:, 0] += 2 * half[last, 0]
                yield np.vstack([half[: last + 1], back])


def _from_the_keplerian_map(pmap: PoincareMap, p: int, q: int) -> list[PeriodicOrbit]:
    kmap = KeplerianMap(pmap.system, pmap.jacobi, axis=(q / p) ** (2 / 3))
    periapses = PoincareMap(pmap.system, pmap.jacobi, kmap.section)
    cycles = _true_cycles(kmap, p, q)
    seeded = verified_orbits(periapses, periapses.chart(cycles), "resonance")[0] if len(cycles) else []
    orbits: list[PeriodicOrbit] = []
    for seed in seeded:
        orbit = orbit_on(pmap, seed.nodes, "resonance") if _in_step(seed.period, q) else None
        if orbit and not any(abs(orbit.period / o.period - 1) < _SAME_PERIOD and orbit.kind == o.kind for o in orbits):
            orbits.append(orbit)
    return orbits


def resonant_orbits(pmap: PoincareMap, p: int, q: int) -> list[PeriodicOrbit]:
    """The orbits that go p times round P1 while P2 goes q times.

    Parameters
    ----------
    pmap : PoincareMap
        With any section. For a Keplerian map, the orbits are those of the true map that it stands for.
    p, q : int
        In their lowest terms, and not both 1.

    Returns
    -------
    list of PeriodicOrbit
        The stable ones first, then the unstable.
    """
    p = require_count("each number of a resonance", p, 1, _MOST_TURNS)
    q = require_count("each number of a resonance", q, 1, _MOST_TURNS)
    if gcd(p, q) > 1 or p == q:
        raise InputError(f"{p}:{q} must be in its lowest terms, and not 1:1")
    true_map = PoincareMap(pmap.system, pmap.jacobi, pmap.section)
    seeded = _from_the_keplerian_map(true_map, p, q)
    orbits = [orbit for orbit in seeded if orbit.resonance == (p, q)]
    if len(orbits) < 2:
        # One that lingers at P2 is in step only loosely, and gives way to a true member of its kind.
        others = [orbit for orbit in seeded if orbit.resonance != (p, q)]
        scanned = (orbit_on(true_map, nodes, "resonance") for nodes in _symmetric(pmap.system, pmap.jacobi, p, q))
        others += filter(None, scanned)
        others.sort(key=lambda o: (o.resonance != (p, q), o.impacts, o.crossings, abs(o.planar_index)))
        for orbit in others:
            if all((orbit.planar_index > 1) != (kept.planar_index > 1) for kept in orbits):
                orbits.append(orbit)
    if not orbits:
        raise ConvergenceError(
            f"no orbit of the {p}:{q} resonance at C = {pmap.jacobi:g} was found to cross this section"
        )
    listed = OrbitSet()
    for orbit in sorted(orbits, key=lambda orbit: orbit.planar_index):
        listed = with_another(listed, orbit)
    return list(listed)
