"""From a point on an island of a planar map to its torus.

The returns of a regular orbit repeat with one frequency. Weighted means give that frequency and the mean time between
returns almost to rounding, and the states at whole multiples of that time then lie on the torus's invariant curve.
"""

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import ConvergenceError, InputError
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import EXACT
from separatrix.orbits.mesh import advanced
from separatrix.orbits.tori import fourier
from separatrix.orbits.tori.torus import INVARIANT, Torus, birkhoff_weights
from separatrix.runner import Runner
from separatrix.trajectories.periodic.stability import tidal_strength

_RETURNS = (2000, 12_000)  # the second, for an orbit that goes round its island slowly
_LONGEST_CHAIN = 24  # islands
_CHAINS_TRIED = 3
_ROUGH_POINTS = 41
_ROUGH_FIT = 0.02  # of an island's size: returns that a smooth curve misses by more do not lie on one
_POINTS = (15, 25, 41, 67, 109, 175, 281)
_SAMPLES_PER_POINT = 2.5  # at least, for a fit
_MOST_SAMPLES = 1500
_PADDING = 8
_NEWTON_STEPS = 6
_USABLE = 100 * INVARIANT


def _rotation(values: Array) -> float:
    """The strongest frequency of a complex sequence, in radians a step: the peak of its weighted spectrum."""
    weights = birkhoff_weights(len(values))
    signal = weights * (values - np.average(values, weights=weights))
    spectrum = np.abs(np.fft.fft(signal, _PADDING * len(values)))
    rotation = 2 * np.pi * spectrum.argmax() / len(spectrum)
    steps = np.arange(len(values)) - 0.5 * len(values)
    for _ in range(_NEWTON_STEPS):
        terms = signal * np.exp(-1j * rotation * steps)
        value, slope, curvature = (terms @ (-1j * steps) ** order for order in range(3))
        rotation -= (value.conj() * slope).real / (abs(slope) ** 2 + (value.conj() * curvature).real)
    return float(abs((rotation + np.pi) % (2 * np.pi) - np.pi))


def _rounded(states: Array) -> Array:
    """States (N, 6) in the two directions in which they spread most, stretched so that an ellipse becomes a circle."""
    return np.linalg.svd(states - states.mean(axis=0), full_matrices=False).U[:, :2]


def _lies_on_a_curve(points: Array, rotation: float) -> bool:
    angles = rotation * np.arange(len(points))
    curve = fourier.fitted(angles, points, _ROUGH_POINTS)
    residuals = np.abs(fourier.evaluated(curve, angles) - points).max(axis=0)
    return bool((residuals < _ROUGH_FIT * np.ptp(points, axis=0)).all())


def _fitted(pmap: PoincareMap, nodes: Array, rotation: float, label: str) -> Torus:
    """The torus through returns (N, 7) to one island, with as many points as it needs."""
    system = pmap.system
    period = float(np.average(np.diff(nodes[:, 0]), weights=birkhoff_weights(len(nodes) - 1)))
    first_turn = CR3BP(system).sample(nodes[:1], np.array([period]), 4)
    gentlest = first_turn.times[tidal_strength(system, first_turn.states).argmin()]  # the curve is roundest there
    nodes = nodes[:_MOST_SAMPLES]
    turns = np.arange(len(nodes))
    states = advanced(system, nodes[:, 1:], gentlest + period * turns - nodes[:, 0])
    tori: list[Torus] = []
    for count in _POINTS:
        if count * _SAMPLES_PER_POINT > len(nodes) or (tori and tori[-1].residual < 0.1 * INVARIANT):
            break
        tori.append(Torus(system, label, fourier.fitted(rotation * turns, states, count), period, rotation))
    return min(tori, key=lambda torus: torus.residual)


def _tori(pmap: PoincareMap, nodes: Array) -> list[Torus]:
    """One for each of the first few lengths of a chain at which the returns to one island lie on a curve."""
    tori: list[Torus] = []
    for islands in range(1, _LONGEST_CHAIN + 1):
        on_island = _rounded(nodes[::islands, 1:])
        rotation = _rotation(on_island[:, 0] + 1j * on_island[:, 1])
        if np.isfinite(rotation) and _lies_on_a_curve(on_island[:_MOST_SAMPLES], rotation):
            label = "island torus" if islands == 1 else f"torus of {islands} islands"
            tori.append(_fitted(pmap, nodes[::islands], rotation, label))
            if tori[-1].residual <= INVARIANT or len(tori) == _CHAINS_TRIED:
                break
    return tori


@np.errstate(all="ignore")
def torus_through(pmap: PoincareMap, point: ArrayLike, runner: Runner | None = None) -> Torus:
    """The torus of the regular orbit through a point of a map: its closed curve, or its chain of islands.

    Parameters
    ----------
    pmap : PoincareMap
    point : array_like, shape (2,)
    runner : Runner, optional

    Returns
    -------
    Torus
        Its period is the mean time between returns to one island. Where the curve is too wrinkled to be held to
        1e-6, its `warnings` say so.

    Raises
    ------
    ConvergenceError
        If the orbit is chaotic, leaves, or is in a chain of more than 24 islands.
    """
    pmap.require_flow("tori")
    start = as_rows("point", point, 2)[0]
    if not pmap.allowed(start):
        raise InputError("no spacecraft of this energy can be at that point")
    runner = runner or Runner()
    found: list[Torus] = []
    for attempt, count in enumerate(_RETURNS):
        runner.report("Following the island", attempt / len(_RETURNS))
        returns = pmap.iterate(start, count, EXACT, stop_at_surface=False)
        if returns.count[0] < count:
            raise ConvergenceError(f"this point is on no island: its orbit leaves after {returns.count[0]:,} returns")
        nodes = np.vstack([np.append(0.0, pmap.states(start)), np.column_stack([returns.times[0], returns.states[0]])])
        found += _tori(pmap, nodes)
        if found and min(torus.residual for torus in found) <= INVARIANT:
            break
    best = min(found, key=lambda torus: torus.residual, default=None)
    if best is None or best.residual > _USABLE:
        raise ConvergenceError("no torus was found through this point: its orbit is chaotic, or at the edge of chaos")
    return best
