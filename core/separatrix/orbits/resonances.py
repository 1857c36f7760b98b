"""The orbits of a resonance: fixed points of the Keplerian map, each carried over to the true periapsis map."""

from dataclasses import replace
from math import gcd

import numpy as np

from separatrix.arrays import Array, distinct
from separatrix.dynamics.engine import REFINE
from separatrix.dynamics.system import SMALLEST_MU
from separatrix.dynamics.keplerian import KeplerianMap
from separatrix.dynamics.poincare import PoincareMap
from separatrix.errors import ConvergenceError, InputError, require_count
from separatrix.orbits.elsewhere import orbit_on
from separatrix.orbits.periodic import PeriodicOrbit
from separatrix.orbits.proof import prove
from separatrix.orbits.shooting import cyclic_step

_MOST_TURNS, _GUESSES = 30, 32
_DETUNED = 0.25  # turns: a period further than this from that of the resonance belongs to another
_SAME_PERIOD = 1e-9
_LONGEST_STEP = (0.3, 0.02)  # in the angle, and relative in a
_LIGHTER = np.geomspace(3e-3, 1, 14)  # shares of mu


def _closed(pmap: PoincareMap, points: Array) -> Array:
    """The distinct cycles that multiple shooting reaches from guesses (M, p, 2). Here both maps are nearly linear."""
    p, found = points.shape[1], [points[:0]]
    for _ in range(25):
        flown = pmap.iterate(points.reshape(-1, 2), 1, REFINE, jacobians=True)
        assert flown.jacobians is not None
        sound = np.isfinite(flown.jacobians).reshape(-1, 4 * p).all(axis=1)
        misses = pmap.difference(flown.points.reshape(-1, p, 2), np.roll(points, -1, axis=1))
        steps, points = cyclic_step(flown.jacobians.reshape(-1, p, 2, 2)[sound], misses[sound]), points[sound]
        sizes = np.abs(steps / _LONGEST_STEP / points ** (0, 1)).max(axis=(1, 2))
        points = pmap.wrapped(points + steps / np.maximum(sizes, 1)[:, None, None])
        found.append(points[sizes < 1e-4])
        if not len(points := points[sizes >= 1e-4]):
            break
    cycles = np.concatenate(found)
    return cycles[distinct(np.sort(np.cos(cycles[..., 0])), 1e-3)] if len(cycles) else cycles


def _seeds(kmap: KeplerianMap, p: int, q: int) -> Array:
    """The Keplerian map's cycles, taken half way through their kicks, which is where the true periapses are."""
    angles = (np.arange(_GUESSES)[:, None] / (_GUESSES * p) - np.arange(p) * q / p) * 2 * np.pi
    points = _closed(kmap, kmap.wrapped(np.stack([angles, np.full_like(angles, (q / p) ** (2 / 3))], axis=-1)))
    points[..., 1] = 1 / (1 / points[..., 1] - kmap.kick(points[..., 0])[0])
    return points


def _true_cycles(kmap: KeplerianMap, p: int, q: int) -> Array:
    """Seeds are tried at the true mu, and also at a much smaller one, from which they are followed up to it."""
    maps = [replace(kmap, system=replace(kmap.system, mu=max(share * kmap.system.mu, SMALLEST_MU))) for share in _LIGHTER]
    cycles = _seeds(maps[0], p, q)
    for own in maps:
        guesses = np.concatenate([cycles, _seeds(own, p, q)]) if own is maps[-1] else cycles
        cycles = _closed(PoincareMap(own.system, own.jacobi, kmap.section), guesses)
    return cycles


def resonant_orbits(pmap: PoincareMap, p: int, q: int) -> list[PeriodicOrbit]:
    """The orbits that go p times round P1 while P2 goes q times: the stable ones first, then the unstable.

    They are given as orbits of `pmap`, whatever its section; for a Keplerian map, of the true map that it stands for.
    """
    p, q = (require_count("each number of a resonance", turns, 1, _MOST_TURNS) for turns in (p, q))
    if gcd(p, q) > 1 or p == q:
        raise InputError(f"{p}:{q} must be in its lowest terms, and not 1:1")
    system, jacobi, orbits = pmap.system, pmap.jacobi, list[PeriodicOrbit]()
    kmap, true = KeplerianMap(system, jacobi, axis=(q / p) ** (2 / 3)), PoincareMap(system, jacobi, pmap.section)
    periapses, cycles = PoincareMap(system, jacobi, kmap.section), _true_cycles(kmap, p, q)
    for orbit in prove(periapses, periapses.chart(cycles), "resonance") if len(cycles) else ():
        known = any(abs(orbit.period / own.period - 1) < _SAME_PERIOD and orbit.kind == own.kind for own in orbits)
        if abs(orbit.period / (2 * np.pi) - q) < _DETUNED and not known:
            orbits.append(orbit)
    if not (found := [own for orbit in orbits if (own := orbit_on(true, orbit.nodes, "resonance"))]):
        cause = "crosses this section" if orbits else "leads to a true orbit; it may pass too near to a body"
        raise ConvergenceError(f"no fixed point of the Keplerian map's {p}:{q} resonance at C = {jacobi:g} {cause}")
    return sorted(found, key=lambda orbit: abs(orbit.planar_index))
