"""Guesses for the twins of known orbits.

Orbits are born in pairs, at a fold of their family, and the two have indices of about one size and opposite signs. An
orbit whose index is small for the stretching of its legs is still near its fold. Its twin is then so close that any
other guess of it is taken for the known one.

The chains whose defects are a multiple of one fixed pattern form a curve, which runs the way that the orbit is easiest
to bend. It leads from the orbit to its twin, where that multiple is zero again, and is followed in short strides.
"""

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.fixed_points.census import Census
from separatrix.maps.planar.fixed_points.orbit import DEGENERATE
from separatrix.maps.planar.fixed_points.solving.cycles import SAME_POINT, Cycles, cyclic_step, largest
from separatrix.maps.planar.fixed_points.solving.halves import Accuracy, Halves, middles_of
from separatrix.maps.planar.fixed_points.solving.shooting import LONGEST_STEP, close_middles
from separatrix.maps.planar.poincare import PoincareMap

_STRIDES = np.minimum(0.002 * 1.5 ** np.arange(20), 0.03)  # in the chart
_COST_PER_LEG = 3 * len(_STRIDES)  # in plain returns; only the size of chunks depends on it
_PATTERNS = 3  # for each orbit: the curve of one may turn away before it reaches the twin
_INDEX_RANGE = 20  # times the largest index of those that are bent: a twin beyond it is given up
_IN_SIGHT = 1.5  # strides: a chain is closed from here if Newton's step is this short, and leads on


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=(1, 2))


@np.errstate(all="ignore")
def _twins_of(pmap: PoincareMap, cycles: Cycles, most_index: float, seed: int) -> tuple[Cycles, int]:
    """The cycles that are met on a walk each way from these; and the work."""
    count, p = cycles.times.shape
    rough = Accuracy.rough(pmap)
    middles, work = middles_of(pmap, cycles.charted.reshape(-1, 2), cycles.times.ravel(), rough.points)
    middles = np.tile(middles.reshape(count, p, -1), (2, 1, 1))
    pattern = np.tile(np.random.default_rng(seed).normal(size=(count, p, 2)), (2, 1, 1))
    headings = cyclic_step(cycles.jacobians, pattern[:count])
    headings = np.concatenate([headings, -headings])
    sighted = []
    for number, stride in enumerate(_STRIDES):
        halves = Halves(pmap, middles.reshape(len(middles) * p, -1), rough)
        legs = halves.legs
        work += legs.work
        jacobians = legs.jacobians.reshape(-1, p, 2, 2)
        defects = legs.ends.reshape(-1, p, 2) - np.roll(legs.starts.reshape(-1, p, 2), -1, axis=1)
        newton = cyclic_step(jacobians, defects)
        tangents = cyclic_step(jacobians, pattern)
        tangents *= (np.sign(_dot(tangents, headings)) / np.sqrt(_dot(tangents, tangents)))[:, None, None]
        ahead = _dot(newton, tangents)
        back_onto_the_curve = newton - ahead[:, None, None] * tangents
        astray = largest(back_onto_the_curve)
        if number:
            sighted.append(middles[(ahead > 0) & (ahead < _IN_SIGHT * stride)])
        steps = back_onto_the_curve + (stride * (astray < stride))[:, None, None] * tangents
        going = astray < LONGEST_STEP
        middles = halves.moved(steps.reshape(-1, 2)).reshape(middles.shape)[going]
        pattern = pattern[going]
        headings = tangents[going]
        if not going.any():
            break
    closed = close_middles(pmap, np.concatenate([middles[:0], *sighted]), None, most_index)
    return closed.cycles, work + closed.work


class Twins:
    """Remembers which cycles have been walked from, so that each is once."""

    def __init__(self, census: Census, max_index: float) -> None:
        self._census = census
        self._max_index = max_index
        self._seen: dict[int, int] = {}

    def run(self) -> None:
        """Look for the twins of the weakly unstable cycles that have been met since the last time."""
        survey = self._census.survey
        chunks = []
        for p, register in sorted(self._census.met.items()):
            cycles = register.cycles[self._seen.get(p, 0) :]
            self._seen[p] = len(register.cycles)
            indices = cycles.indices
            wanted = (np.abs(indices) <= self._max_index) & (np.abs(indices - 1) > DEGENERATE)
            if survey.pmap.mirrored:  # one of each pair of mirror images
                wanted &= cycles.charted[..., 1].sum(axis=1) > -SAME_POINT
            cycles = cycles[np.repeat(np.flatnonzero(wanted), _PATTERNS)]
            for rows in survey.chunks(len(cycles), _COST_PER_LEG * p):
                chunks.append((cycles[rows], _INDEX_RANGE * self._max_index, int(survey.rng.integers(2**63))))
        self._census.admit(list(survey.map(_twins_of, chunks)), "joining")
