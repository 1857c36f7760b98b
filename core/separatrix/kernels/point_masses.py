"""Flight among point masses whose paths are tabulated, by Dormand and Prince's method of order 8.

The frame does not rotate, and is centred on one of the bodies. A table (intervals, bodies, 3, terms) holds the
Chebyshev coefficients of the others' positions.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel

MOST_STEPS = 200_000  # in one leg; only a pass through the centre of a body takes more


class Field(NamedTuple):
    table: np.ndarray
    start: float  # the time at which the table begins
    interval: float
    masses: np.ndarray  # of the bodies in the table, then of the centre


class Tableau(NamedTuple):
    stages: np.ndarray
    weights: np.ndarray
    places: np.ndarray
    errors: np.ndarray  # (2, stages): the estimates of orders 5 and 3


@helper
def _chebyshev(terms: np.ndarray, at: float) -> float:
    later = latest = 0.0
    for k in range(len(terms) - 1, 0, -1):
        later, latest = terms[k] + 2.0 * at * later - latest, later
    return terms[0] + at * later - latest


@helper
def _pull(state: np.ndarray, rate: np.ndarray, mass: float, x: float, y: float, z: float) -> None:
    """Add the pull of a body from which the spacecraft lies at (x, y, z), to the state's rate and its variations'."""
    squared = x * x + y * y + z * z
    strength = mass / (squared * math.sqrt(squared))
    for j, offset in enumerate((x, y, z)):
        rate[3 + j] -= strength * offset
        for first in range(6, len(state), 6):
            along = 3.0 * (x * state[first] + y * state[first + 1] + z * state[first + 2]) / squared
            rate[first + 3 + j] += strength * (along * offset - state[first + j])


@helper
def _rates(field: Field, time: float, state: np.ndarray, rate: np.ndarray) -> None:
    for first in range(0, len(state), 6):
        for j in range(3):
            rate[first + j], rate[first + 3 + j] = state[first + 3 + j], 0.0
    place = (time - field.start) / field.interval
    row = min(max(int(place), 0), len(field.table) - 1)
    at = 2.0 * (place - row) - 1.0
    for body in range(field.table.shape[1]):
        mass = field.masses[body]
        if mass > 0.0:
            terms = field.table[row, body]
            x, y, z = _chebyshev(terms[0], at), _chebyshev(terms[1], at), _chebyshev(terms[2], at)
            _pull(state, rate, mass, state[0] - x, state[1] - y, state[2] - z)
            _pull(state[:6], rate, mass, x, y, z)  # the centre falls towards the body too
    _pull(state, rate, field.masses[-1], state[0], state[1], state[2])


@helper
def _try_step(field: Field, tableau: Tableau, time: float, step: float, state: np.ndarray, work: np.ndarray) -> float:
    """Leave the next state in the last row of `work`, and return its error relative to the size of the state."""
    count, trial = len(tableau.weights), work[-1]
    for stage in range(count + 1):
        weights = tableau.stages[stage] if stage < count else tableau.weights
        for i in range(len(state)):
            total = 0.0
            for earlier in range(stage):
                total += weights[earlier] * work[earlier, i]
            trial[i] = state[i] + step * total
        if stage < count:
            _rates(field, time + tableau.places[stage] * step, trial, work[stage])
    fifth = third = 0.0
    for i in range(6):
        first, a, b = i - i % 3, 0.0, 0.0
        for stage in range(count):
            a, b = a + tableau.errors[0, stage] * work[stage, i], b + tableau.errors[1, stage] * work[stage, i]
        size = state[first] ** 2 + state[first + 1] ** 2 + state[first + 2] ** 2 + 1e-30
        fifth, third = fifth + a * a / size, third + b * b / size
    return abs(step) * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)


@kernel
def fly(
    field: Field, tableau: Tableau, tolerance: float, spans: np.ndarray, states: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """Carry states (N, 6 or 42) between pairs of times, in place; the 36 more numbers are six variations.

    Each step's time and state go into `samples` (M, 7) while there is room. Returns the steps of each flight.
    One that fails is left as NaN.
    """
    work, counts, written = np.empty((len(tableau.weights) + 1, states.shape[1])), np.zeros(len(states), np.int64), 0
    for i in range(len(states)):
        state, start, whole, flown = states[i], spans[i, 0], spans[i, 1] - spans[i, 0], 0.0
        step = math.copysign(1e-4, whole)
        for _ in range(MOST_STEPS):
            if flown == whole:
                break
            last = abs(step) >= abs(whole - flown)
            step = whole - flown if last else step
            error = _try_step(field, tableau, start + flown, step, state, work) / tolerance
            if not math.isfinite(error):
                break
            if error <= 1.0:
                if written < len(samples):
                    samples[written, 0] = start + flown
                    for j in range(6):
                        samples[written, 1 + j] = state[j]
                for j in range(len(state)):
                    state[j] = work[-1, j]
                flown, written = whole if last else flown + step, written + 1
                counts[i] += 1
            step *= min(max(0.85 * (error + 1e-30) ** -0.125, 0.2), 5.0)
        if flown != whole:
            state[:] = np.nan
    return counts
