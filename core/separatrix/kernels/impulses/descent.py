"""The least delta-v of one transfer, by a damped Newton method that stays on the equations.

Each step minimises a quadratic model with the exact Hessian of the Lagrangian, and is then closed again. It is kept if
the cost has fallen. The size of an impulse u is rounded to √(u² + ε²), with ε less and less, and its curvature is taken
in primal-dual form with the primer vector as the dual. `solvers/optimiser.py` has the same method for any design and
model.
"""

import math

import numpy as np

from separatrix.kernels.cache import helper, routine
from separatrix.kernels.impulses.closing import close, hold_conditions, step_length, take_step, within_bounds
from separatrix.kernels.impulses.curvature import update_hessians
from separatrix.kernels.impulses.linearising import linearise
from separatrix.kernels.impulses.records import BURN_SIZE, CONDITIONS, NO, PARAMETERS, VELOCITY, YES, Flag, Record, Work
from separatrix.kernels.impulses.riccati import solve_step
from separatrix.kernels.impulses.vectors import inner, length, part

LONGEST_STEP = 0.4
FIRST_DAMPING = 0.1
LEAST_DAMPING, MOST_DAMPING = 1e-6, 1e5
DAMPING_FOR_COSTATES = 1e-2
LAST_ROUNDING = 1e-6  # units
ROUNDING_FACTOR = 0.25
LONGEST_PRIMER = 0.999  # at 1, a size has no curvature along its impulse
BOUND_ROUNDS = 4  # tries at guessing which bounds a step meets
CLOSED = 1e-6, 1e-3  # the least and the greatest residual that is left after a step;
CLOSED_FOR_GAIN = 0.1  # between those it is this fraction of the gain, as the cost is corrected for what is left
CLOSING_ITERATIONS = 5


@helper
def modest_delta_v(unit: float, nodes: np.ndarray) -> float:
    """The total, with no impulse counted for more than one unit: that from a low orbit hardly changes."""
    total = 0.0
    for node in nodes:
        total += min(length(part(node.impulse, 0)), unit)
    return total


@helper
def _rounded_cost(room: Record, nodes: np.ndarray) -> float:
    total = 0.0
    for node in nodes:
        if node.burns:
            total += math.sqrt(length(part(node.impulse, 0)) ** 2 + room.rounding**2)
    return total


@routine
def cost_of_closing(nodes: np.ndarray, priced: np.ndarray) -> float:
    """To first order, what it would add to close the nodes exactly, by the multipliers of the `priced` ones."""
    total = 0.0
    for k in range(len(nodes)):
        node = nodes[k]
        if k:
            total += inner(nodes[k - 1].defect, priced[k].costate)
        for row in range(CONDITIONS):
            if priced[k].multipliers[row] and node.values[row] < math.inf:
                total += priced[k].multipliers[row] * (node.values[row] - within_bounds(node, row, node.values[row]))
    return total


@helper
def _model_impulses(work: Work, nodes: np.ndarray) -> None:
    for k in range(len(nodes)):
        node, stage = nodes[k], work.stages[k]
        if not node.burns:
            continue
        size = math.sqrt(length(part(node.impulse, 0)) ** 2 + work.room.rounding**2)
        shortened = -LONGEST_PRIMER / max(length(part(node.costate, VELOCITY)), LONGEST_PRIMER)
        price = 1.0 + max(node.multipliers[BURN_SIZE], 0.0) / work.question.largest_burn
        for i in range(3):
            stage.impulse_gradient[i] = node.impulse[i] / size
            for j in range(3):
                outer = node.costate[VELOCITY + i] * node.impulse[j] + node.costate[VELOCITY + j] * node.impulse[i]
                stage.impulse_hessian[i, j] = price * ((i == j) - 0.5 * shortened * outer / size) / size


@helper
def _change_bounds(work: Work, nodes: np.ndarray) -> bool:
    """Hold the bounds that the step would pass, and let go of those that it would leave. Returns whether any were."""
    changed = False
    for k in range(len(nodes)):
        node, stage = nodes[k], work.stages[k]
        for row in range(CONDITIONS):
            value = stage.values[row]
            if math.isnan(node.targets[row]):
                if value < math.inf and not node.low[row] <= value <= node.high[row]:
                    node.targets[row] = within_bounds(node, row, value)
                    changed = True
            elif node.low[row] < value < node.high[row]:  # its spring pulls it towards the bound
                node.targets[row] = math.nan
                changed = True
    return changed


@routine
def _find_step(work: Work, nodes: np.ndarray, damping: float, curved: Flag) -> bool:
    _model_impulses(work, nodes)
    hold_conditions(nodes)
    for tries in range(BOUND_ROUNDS + 1):
        if not solve_step(work, nodes, damping, curved):
            return False
        if tries == BOUND_ROUNDS or not _change_bounds(work, nodes):
            break
    return True


@helper
def _keep_multipliers(work: Work, nodes: np.ndarray) -> None:
    for k in range(len(nodes)):
        for j in range(8):
            nodes[k].costate[j] = work.stages[k].costate[j]
        for row in range(CONDITIONS):
            nodes[k].multipliers[row] = work.stages[k].multipliers[row]


@routine
def estimate_multipliers(work: Work, nodes: np.ndarray) -> bool:
    """From a step that knows no curvature of the equations."""
    for node in nodes:
        for j in range(8):
            node.costate[j] = 0.0
    if not _find_step(work, nodes, DAMPING_FOR_COSTATES, NO):
        return False
    _keep_multipliers(work, nodes)
    return True


@helper
def _curvature_of_step(work: Work, last: int) -> float:
    """sᵀ H s, for the step s and the Hessian H of the Lagrangian without the impulses' part."""
    total = 0.0
    for k in range(last):
        stage = work.stages[k]
        for i in range(7):
            total += stage.change[i] * inner(stage.hessian[i], stage.change)
        by_duration = 2.0 * inner(stage.cross, stage.change) + stage.duration_hessian * stage.duration_change
        total += by_duration * stage.duration_change
    work.stages[last].place_change[PARAMETERS] = work.stages[last].change[0]
    for k in (0, last):
        change = work.stages[k].place_change
        for i in range(PARAMETERS + 1):
            for j in range(i, PARAMETERS + 1):
                total += (1 + (i < j)) * change[i] * work.stages[k].end_hessian[i, j] * change[j]
    return total


@helper
def _next_damping(damping: float, gain: float, expected: float, fraction: float) -> float:
    """Trust-region rule: damp more where the model promised more than the step gave, or the step had to be cut short.

    Nocedal and Wright, Numerical Optimization, section 4.1.
    """
    if not gain > 0.0:
        return 5.0 * damping
    if fraction < 1.0:
        return damping * min(1.0 / fraction, 5.0)
    if gain < 0.25 * expected:
        return 2.0 * damping
    return max(0.25 * damping, LEAST_DAMPING) if gain > 0.6 * expected else damping


@routine
def descend(work: Work, nodes: np.ndarray, spare: np.ndarray, iterations: int, precision: float) -> bool:
    """Lower the cost of closed nodes that have multipliers. Returns whether the descent has ended.

    It does when a step gains less than the fraction `precision`. `spare` is room for five times as many nodes.
    """
    room = work.room
    unit = work.question.unit
    trial = spare[: len(nodes)]
    moved = True
    for _ in range(iterations):
        if moved and not update_hessians(work, nodes, spare):
            return True
        while not _find_step(work, nodes, room.damping, YES):
            room.damping *= 4.0
            if room.damping > MOST_DAMPING:
                return True
        size = step_length(work, nodes)
        if size == math.inf:
            return True
        fraction = LONGEST_STEP / max(size, LONGEST_STEP)
        take_step(work, nodes, fraction, trial)
        _keep_multipliers(work, trial)
        cost = _rounded_cost(room, nodes)
        left_open = cost_of_closing(nodes, trial)
        predicted = _rounded_cost(room, trial) + 0.5 * fraction**2 * _curvature_of_step(work, len(nodes) - 1)
        expected = cost + fraction * left_open - predicted
        negligible = precision * modest_delta_v(unit, nodes) + LAST_ROUNDING * unit

        gain = -math.inf
        goal = min(max(CLOSED_FOR_GAIN * expected / unit, CLOSED[0]), CLOSED[1])
        if expected > 0.0 and linearise(work, trial) and close(work, trial, goal, CLOSING_ITERATIONS, 0, NO):
            gain = cost + left_open - _rounded_cost(room, trial) - cost_of_closing(trial, trial)
        moved = gain > 0.0
        if moved:
            for k in range(len(nodes)):
                nodes[k] = trial[k]

        idle = abs(expected) < negligible
        undamped = room.damping * size < 10.0 * math.sqrt(negligible / unit * FIRST_DAMPING)
        room.damping = _next_damping(room.damping, gain, expected, fraction)
        if room.damping > MOST_DAMPING or (idle and undamped and room.rounding <= negligible):
            return True
        if idle or 0.0 < gain < room.rounding:
            room.rounding = max(ROUNDING_FACTOR * room.rounding, LAST_ROUNDING * unit)
    return False
