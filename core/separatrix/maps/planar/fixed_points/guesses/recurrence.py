"""Guesses from close returns: a trajectory that nearly repeats itself is shadowing a periodic orbit."""

import numpy as np

from separatrix.arrays import Array, norm
from separatrix.maps.planar.fixed_points.solving.shooting import Guesses
from separatrix.maps.planar.fixed_points.survey import Survey
from separatrix.maps.planar.poincare import PoincareMap

_CLOSE = 0.12  # in the chart
_CELL = 0.04  # guesses that agree to this are one
_PERIODS_FOLLOWED = 3  # a seed is followed for this many times the longest period
_SCAN_FRACTION = 0.3  # of the work; the rest closes the guesses
_CLOSING_COST = 20  # in plain returns for each leg of a guess, over the whole work
_FEWEST_SEEDS = 32
_FEWEST_GUESSES = 16


def _closest_returns(pmap: PoincareMap, seeds: Array, max_period: int) -> tuple[dict[int, tuple[Array, Array]], int]:
    """For each period, each trajectory's nearest repeat, and how near it is."""
    reached = pmap.iterate(seeds, _PERIODS_FOLLOWED * max_period, pmap.rough_tolerance)
    charted = pmap.chart(np.concatenate([seeds[:, None], reached.points], axis=1))
    found = {}
    for p in range(1, max_period + 1):
        distances = np.nan_to_num(norm(charted[:, p:] - charted[:, :-p]), nan=np.inf)
        rows = np.flatnonzero(distances.min(axis=1) < _CLOSE)
        first = distances[rows].argmin(axis=1)
        found[p] = charted[rows[:, None], first[:, None] + np.arange(p)], distances[rows, first]
    return found, int(reached.steps.sum())


def recurrent_guesses(survey: Survey, steps: float, max_period: int) -> dict[int, Guesses]:
    """Guesses for each p. Finding and closing them costs about this many steps."""
    returns = _PERIODS_FOLLOWED * max_period
    seeds = survey.seeds(max(survey.legs(_SCAN_FRACTION * steps / returns), _FEWEST_SEEDS))
    chunks = ((seeds[rows], max_period) for rows in survey.chunks(len(seeds), 2 * returns, alone=True))
    found = list(survey.map(_closest_returns, chunks))
    guesses = {}
    for p in range(1, max_period + 1) if found else ():
        chains = np.concatenate([part[p][0] for part in found])
        distances = np.concatenate([part[p][1] for part in found])
        chains = chains[np.argsort(distances, kind="stable")]
        # Regular trajectories repeat best, and would crowd out the rest with the same few orbits.
        outlines = np.column_stack([chains.min(axis=1), chains.max(axis=1), chains.mean(axis=1)])
        _, different = np.unique(np.floor(outlines / _CELL + survey.rng.random(6)), axis=0, return_index=True)
        affordable = max(survey.legs(steps / (_CLOSING_COST * p * max_period)), _FEWEST_GUESSES)
        guesses[p] = Guesses(chains[survey.rng.permutation(different)[:affordable]])
    return guesses
