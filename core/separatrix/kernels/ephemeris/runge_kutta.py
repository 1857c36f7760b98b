"""Motion under the forces of an ephemeris, by Dormand and Prince's method of order 8."""

import math
from typing import NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.ephemeris.body_series import dot
from separatrix.kernels.ephemeris.forces import Forces, Room, find_pull, relative_state, room_for, time_to_shadow
from separatrix.kernels.taylor.layout import DONE, IMPACT, OUT_OF_TIME

MOST_STEPS = 200_000  # in one arc; only a pass through the centre of a body takes more
FIRST_STEP = 1e-4
SAFETY = 0.85  # of the step that the error estimate allows
MOST_ROOT_ITERATIONS = 40
ROOT_PRECISION = 1e-12  # of a step
EACH_STEP = -1  # in the place of a body whose periapses are recorded
PERIAPSIS = -1.0  # in the place of a radius: look for zero radial speed


class Tableau(NamedTuple):
    stages: np.ndarray
    weights: np.ndarray
    fractions: np.ndarray  # of the step, at which each stage is taken
    errors: np.ndarray  # (2, stages): the estimates of orders 5 and 3


@helper
def _rates(forces: Forces, room: Room, time: float, state: np.ndarray, rate: np.ndarray) -> None:
    find_pull(forces, room, time, state, len(state) > 6)
    for j in range(3):
        rate[j] = state[3 + j]
        rate[3 + j] = room.pull[0, j]
    for first in range(6, len(state), 6):
        displacement = (state[first], state[first + 1], state[first + 2])
        for j in range(3):
            rate[first + j] = state[first + 3 + j]
            rate[first + 3 + j] = dot(room.pull[1 + j], displacement)


@kernel
def _try_step(
    forces: Forces, room: Room, tableau: Tableau, time: float, step: float, state: np.ndarray, work: np.ndarray
) -> float:
    """Leave the next state in the last row of `work`, and return its error relative to the size of the state."""
    count = len(tableau.weights)
    trial = work[count][: len(state)]
    for stage in range(count + 1):
        for i in range(len(state)):
            trial[i] = 0.0
        for earlier in range(stage):
            weight = tableau.stages[stage, earlier] if stage < count else tableau.weights[earlier]
            if weight != 0.0:
                for i in range(len(state)):
                    trial[i] += weight * work[earlier, i]
        for i in range(len(state)):
            trial[i] = state[i] + step * trial[i]
        if stage < count:
            _rates(forces, room, time + tableau.fractions[stage] * step, trial, work[stage])
    fifth = 0.0
    third = 0.0
    for i in range(6):
        fifth_error = 0.0
        third_error = 0.0
        for stage in range(count):
            fifth_error += tableau.errors[0, stage] * work[stage, i]
            third_error += tableau.errors[1, stage] * work[stage, i]
        first = i - i % 3
        size = state[first] ** 2 + state[first + 1] ** 2 + state[first + 2] ** 2 + 1e-30
        fifth += fifth_error**2 / size
        third += third_error**2 / size
    return abs(step) * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)


@kernel
def _range(forces: Forces, time: float, state: np.ndarray, body: int) -> tuple[float, float]:
    """The distance from P1 (0) or P2 (1), and the product of the relative position and velocity."""
    position, velocity = relative_state(forces.series, time, state, body)
    return math.sqrt(dot(position, position)), dot(position, velocity)


@kernel
def _step_to(
    forces: Forces, tableau: Tableau, time: float, step: float, state: np.ndarray, body: int, radius: float
) -> tuple[float, float]:
    """The part of a step that ends at a radius, or at the PERIAPSIS, and the distance there, by the Illinois method."""
    room = room_for(forces)
    work = np.empty((len(tableau.weights) + 1, 6))
    distance, receding = _range(forces, time, state, body)
    old = 0.0
    old_value = receding if radius == PERIAPSIS else distance - radius
    new = step
    new_value = 0.0
    tried = step
    for iteration in range(MOST_ROOT_ITERATIONS):
        _try_step(forces, room, tableau, time, tried, state[:6], work)
        distance, receding = _range(forces, time + tried, work[-1], body)
        value = receding if radius == PERIAPSIS else distance - radius
        if iteration and value * new_value < 0.0:
            old = new
            old_value = new_value
        elif iteration:
            old_value *= 0.5
        new = tried
        new_value = value
        tried = new - new_value * (new - old) / (new_value - old_value)
        if not abs(tried - new) > ROOT_PRECISION * abs(step):
            break
    return new, distance


@helper
def _record(samples: np.ndarray, written: int, arc: int, time: float, state: np.ndarray) -> int:
    if written < len(samples):
        samples[written, 0] = arc
        samples[written, 1] = time
        for j in range(6):
            samples[written, 2 + j] = state[j]
    return written + 1


@kernel
def integrate_forces(
    forces: Forces,
    tableau: Tableau,
    tolerance: float,
    radii: np.ndarray,
    spans: np.ndarray,
    states: np.ndarray,
    recorded: int,
    samples: np.ndarray,
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Carry states (N, 6 or 42) between pairs of times (N, 2), in place; the 36 more numbers are six variations.

    An arc that comes within `radii` (2,) of P1 or P2 ends there, and its stop is changed to that time. One that fails
    is left as NaN. While there is room, `samples` (M, 8) get the arc's index, the time and the state: at both ends of
    EACH_STEP, or at each periapsis of the `recorded` body. Returns the number of samples, and each arc's number of
    steps, status and least distances (N, 2).
    """
    room = room_for(forces)
    work = np.empty((len(tableau.weights) + 1, states.shape[1]))
    spare = np.empty_like(work)
    statuses = np.full(len(states), DONE, np.int8)
    nearest = np.empty((len(states), 2))
    receding = np.empty(2)
    written = 0
    steps = np.zeros(len(states), np.int64)
    for i in range(len(states)):
        state = states[i]
        start = spans[i, 0]
        whole = spans[i, 1] - start
        elapsed = 0.0
        step = math.copysign(FIRST_STEP, whole)
        for body in range(2):
            nearest[i, body], receding[body] = _range(forces, start, state, body)
            if nearest[i, body] < radii[body]:
                statuses[i] = IMPACT
                whole = 0.0
        for _ in range(MOST_STEPS):
            if elapsed == whole:
                break
            time = start + elapsed
            if forces.pressure > 0.0:
                step = math.copysign(min(abs(step), time_to_shadow(forces, time, state)), step)
            last = abs(step) >= abs(whole - elapsed)
            step = whole - elapsed if last else step
            error = _try_step(forces, room, tableau, time, step, state, work) / tolerance
            if not math.isfinite(error):
                break
            if error <= 1.0:
                for body in range(2):
                    distance, now_receding = _range(forces, time + step, work[-1], body)
                    lowest = step
                    if receding[body] * step < 0.0 < now_receding * step:
                        lowest, distance = _step_to(forces, tableau, time, step, state, body, PERIAPSIS)
                        if body == recorded and distance >= radii[body]:
                            _try_step(forces, room, tableau, time, lowest, state, spare)
                            written = _record(samples, written, i, time + lowest, spare[-1])
                    receding[body] = now_receding
                    if distance < radii[body]:
                        step, distance = _step_to(forces, tableau, time, lowest, state, body, radii[body])
                        _try_step(forces, room, tableau, time, step, state, work)
                        statuses[i] = IMPACT
                        whole = elapsed + step
                        last = True
                    nearest[i, body] = min(nearest[i, body], distance)
                if recorded == EACH_STEP:
                    written = _record(samples, written, i, time, state)
                for j in range(len(state)):
                    state[j] = work[-1, j]
                elapsed = whole if last else elapsed + step
                steps[i] += 1
            step *= min(max(SAFETY * (error + 1e-30) ** -0.125, 0.2), 5.0)
        if elapsed != whole:
            state[:] = np.nan
            statuses[i] = OUT_OF_TIME
        if statuses[i] != DONE:
            spans[i, 1] = start + elapsed
        if recorded == EACH_STEP:
            written = _record(samples, written, i, spans[i, 1], state)
    return written, steps, statuses, nearest
