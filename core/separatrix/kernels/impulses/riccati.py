"""One step of the optimiser: the least of a quadratic model of the cost, on the linearised equations.

The system is block tridiagonal, and is solved by a Riccati recursion. Going backward, it finds the least cost from each
node on as a quadratic in the change s of that node's state, ½ sᵀ P s + pᵀ s, by eliminating the change of the segment's
duration and then that of the impulse. Going forward, it reads off the step. The model has a least value exactly if
every pivot is positive, so the recursion also tells whether the damping is enough. Source: Rao, Wright and Rawlings,
Journal of Optimization Theory and Applications 99 (1998).

Each equation that is held is a very stiff spring. A node without a burn has an impulse as stiff, which is thrown away:
it keeps P bounded along an unstable coast, where it would otherwise swamp every digit.
"""

import math

import numpy as np

from separatrix.kernels.cache import helper, routine
from separatrix.kernels.impulses.records import (
    BURN_SIZE,
    CONDITIONS,
    PARAMETERS,
    PAUSE,
    POSITION,
    TIME,
    VELOCITY,
    Flag,
    Record,
    Work,
)
from separatrix.kernels.impulses.vectors import eliminate, inner, substitute
from separatrix.kernels.taylor.lanes import Lanes, address, get, put

STIFFNESS = 1e8  # a spring then gives by 1e-8 of a scale, and rounding spoils as little of the curvature
SCHEDULE = 1e-2  # the weight of a node's time in the damping, against that of its state
PLACE_WEIGHT = 1e-2  # the same for a parameter of an end, which the state there damps too
LEAST_PLACE_DAMPING = 1e-6  # above the rounding of a stiff spring, for parameters that do the same as each other
DURATION_SCALE = 2.0  # a large change of a short segment's duration is this many times the duration
PLACE = PARAMETERS + 1


@helper
def duration_scale(node: Record) -> float:
    return min(1.0, DURATION_SCALE * node.duration)


@helper
def _row(vector: np.ndarray) -> Lanes:
    return get(address(vector), 0)


@helper
def _combined(weights: np.ndarray, matrix: np.ndarray) -> Lanes:
    """The sum of the rows of a matrix (8, 8) with these weights (8,)."""
    rows = address(matrix)
    even = weights[0] * get(rows, 0)
    odd = weights[1] * get(rows, 1)
    for j in range(2, 8, 2):
        even += weights[j] * get(rows, j)
        odd += weights[j + 1] * get(rows, j + 1)
    return even + odd


@helper
def _add_outer(matrix: np.ndarray, weight: float, vector: np.ndarray) -> None:
    rows = address(matrix)
    scaled = weight * _row(vector)
    for i in range(8):
        put(rows, i, get(rows, i) + vector[i] * scaled)


@helper
def _pull_back(room: Record, derivative: np.ndarray, result: np.ndarray) -> None:
    """Dᵀ P D, for the P of `room.before`."""
    for i in range(8):
        put(address(room.product), i, _combined(room.before[i], derivative))
    for i in range(8):
        put(address(result), i, _combined(derivative[:, i], room.product))


@helper
def _arrival(work: Work, node: Record, stage: Record, damping: float, curved: Flag) -> bool:
    """The cost of a change of the last state: that of its miss of the arrival, at the best place there.

    The unknowns are the parameters of that place and then the state, whose first number is the place's time.
    """
    unit = work.question.unit
    matrix = work.room.arrival
    size = PARAMETERS + 8
    for i in range(size):
        for j in range(i, size):
            matrix[i, j] = stage.end_hessian[i, j] if curved and j < PLACE else 0.0
    for i in range(POSITION, POSITION + 6):
        weight = unit * STIFFNESS / node.scales[i] ** 2
        matrix[PARAMETERS + i, PARAMETERS + i] = weight
        for j in range(PLACE):
            matrix[j, PARAMETERS + i] = -weight * node.tangents[i, j]
            for k in range(j, PLACE):
                matrix[j, k] += weight * node.tangents[i, j] * node.tangents[i, k]
    for j in range(PARAMETERS):
        matrix[j, j] += unit * (PLACE_WEIGHT * damping + LEAST_PLACE_DAMPING)
    if not eliminate(matrix, PARAMETERS, size):
        return False
    for i in range(8):
        stage.slope[i] = 0.0
        for j in range(i, 8):
            stage.to_go[i, j] = stage.to_go[j, i] = matrix[PARAMETERS + i, PARAMETERS + j]
    return True


@helper
def _segment(work: Work, node: Record, stage: Record, damping: float, curved: Flag) -> bool:
    """Carry the cost back from just before the next impulse to this node, with the best duration for each state."""
    room = work.room
    put(address(room.before_slope), 0, _row(room.before_slope) + _combined(node.defect, room.before))
    _pull_back(room, node.transition, stage.to_go)
    put(address(room.vector), 0, _combined(node.rate, room.before))
    cross = _combined(room.vector, node.transition)
    pivot = inner(room.vector, node.rate) + work.question.unit * damping / duration_scale(node) ** 2
    if curved:
        cross += _row(stage.cross)
        pivot += stage.duration_hessian
    gradient = inner(node.rate, room.before_slope)
    if not math.isnan(node.targets[PAUSE]):
        spring = work.question.unit * STIFFNESS / node.least_duration
        pivot += spring / node.least_duration
        gradient += spring * (node.values[PAUSE] - node.targets[PAUSE])
    if not pivot > 0.0:
        return False
    put(address(room.vector), 0, cross)
    _add_outer(stage.to_go, -1.0 / pivot, room.vector)
    stage.duration_offset = gradient / pivot
    put(address(stage.duration_gain), 0, cross * (1.0 / pivot))
    put(address(stage.slope), 0, _combined(room.before_slope, node.transition) - stage.duration_offset * cross)
    for i in range(8):  # rounding would otherwise grow an antisymmetric part along an unstable path
        for j in range(i):
            stage.to_go[i, j] = stage.to_go[j, i] = 0.5 * (stage.to_go[i, j] + stage.to_go[j, i])
    return True


@helper
def _add_own_terms(unit: float, node: Record, stage: Record, damping: float, curved: Flag) -> None:
    """The node's Hessian, its damping, and the springs of the conditions that are held on its state."""
    if curved:
        for i in range(8):
            put(address(stage.to_go), i, get(address(stage.to_go), i) + get(address(stage.hessian), i))
    for i in range(7):
        stage.to_go[i, i] += unit * damping * (SCHEDULE if i == TIME else 1.0) / node.scales[i] ** 2
    for row in range(BURN_SIZE):
        if not math.isnan(node.targets[row]):
            _add_outer(stage.to_go, unit * STIFFNESS, node.gradients[row])
            tension = unit * STIFFNESS * (node.values[row] - node.targets[row])
            put(address(stage.slope), 0, _row(stage.slope) + tension * _row(node.gradients[row]))


@helper
def _impulse(work: Work, node: Record, stage: Record) -> bool:
    """Carry the cost back across the node's impulse, by Cholesky's factor L of its curvature by that impulse."""
    room = work.room
    unit = work.question.unit
    factor = stage.impulse_factor
    gains = address(stage.impulse_gain)
    spring = tension = 0.0
    if not math.isnan(node.targets[BURN_SIZE]):
        spring = unit * STIFFNESS
        tension = spring * (node.values[BURN_SIZE] - node.targets[BURN_SIZE])
    outward = node.gradients[BURN_SIZE, VELOCITY:]
    for i in range(3):
        gain = get(address(stage.to_go), VELOCITY + i)
        offset = stage.slope[VELOCITY + i] + (stage.impulse_gradient[i] + tension * outward[i] if node.burns else 0.0)
        for j in range(i + 1):
            entry = stage.to_go[VELOCITY + i, VELOCITY + j]
            if node.burns:
                entry += stage.impulse_hessian[i, j] + spring * outward[i] * outward[j]
            elif i == j:
                entry += unit * STIFFNESS / node.scales[VELOCITY] ** 2
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = entry * factor[j, j]
                gain -= factor[i, j] * get(gains, j)
                offset -= factor[i, j] * stage.impulse_offset[j]
            elif entry > 0.0:
                factor[i, i] = 1.0 / math.sqrt(entry)  # the diagonal is kept inverted
            else:
                return False
        put(gains, i, gain * factor[i, i])
        stage.impulse_offset[i] = offset * factor[i, i]
    for i in range(9):  # the rows of P, and then p
        row = get(address(stage.to_go), i) if i < 8 else _row(stage.slope)
        for j in range(3):
            row -= (stage.impulse_gain[j, i] if i < 8 else stage.impulse_offset[j]) * get(gains, j)
        put(address(room.before) if i < 8 else address(room.before_slope), i % 8, row)
    return True


@helper
def _departure(work: Work, node: Record, stage: Record, damping: float, curved: Flag) -> bool:
    """The best change of the place on the departure. The last unknown stands for 1, and takes the gradient."""
    room = work.room
    matrix = room.departure
    _pull_back(room, node.tangents, room.hessian)
    put(address(room.vector), 0, _combined(room.before_slope, node.tangents))
    for i in range(PLACE):
        for j in range(i, PLACE):
            matrix[i, j] = room.hessian[i, j] + (stage.end_hessian[i, j] if curved else 0.0)
        matrix[i, i] += work.question.unit * (PLACE_WEIGHT * damping + LEAST_PLACE_DAMPING)
        matrix[i, PLACE] = room.vector[i]
    if not eliminate(matrix, PLACE, PLACE + 1):
        return False
    room.unknowns[PLACE] = 1.0
    substitute(matrix, PLACE, PLACE + 1, room.unknowns)
    for j in range(PLACE):
        stage.place_change[j] = room.unknowns[j]
    return True


@helper
def _read_off(unit: float, node: Record, stage: Record) -> None:
    """From the `change` just before the node's impulse: the rest of the node's step, and the multipliers."""
    for i in range(2, -1, -1):
        total = -(inner(stage.impulse_gain[i], stage.change) + stage.impulse_offset[i])
        for j in range(i + 1, 3):
            total -= stage.impulse_factor[j, i] * stage.impulse_change[j]
        stage.impulse_change[i] = total * stage.impulse_factor[i, i]
    growth = 0.0
    for i in range(3):
        stage.change[VELOCITY + i] += stage.impulse_change[i]
        growth += node.gradients[BURN_SIZE, VELOCITY + i] * stage.impulse_change[i]
    stage.duration_change = -(inner(stage.duration_gain, stage.change) + stage.duration_offset)
    put(address(stage.costate), 0, _row(stage.slope) + _combined(stage.change, stage.to_go))
    for row in range(CONDITIONS):
        value = node.values[row]
        if value < math.inf and row == PAUSE:
            value += stage.duration_change / node.least_duration
        elif value < math.inf:
            value += growth if row == BURN_SIZE else inner(node.gradients[row], stage.change)
        stage.values[row] = value
        held = not math.isnan(node.targets[row])
        stage.multipliers[row] = unit * STIFFNESS * (value - node.targets[row]) if held else 0.0


@routine
def solve_step(work: Work, nodes: np.ndarray, damping: float, curved: Flag) -> bool:
    """Leave the step in the stages. Returns False if the model has no least value.

    The stages give the model of each impulse's cost, and if `curved` is set, the Hessian of the Lagrangian. To those
    are added `damping` times the squares of the scaled changes of the states and the durations.
    """
    stages = work.stages
    room = work.room
    unit = work.question.unit
    last = len(nodes) - 1
    if not _arrival(work, nodes[last], stages[last], damping, curved):
        return False
    for k in range(last, -1, -1):
        if k < last and not _segment(work, nodes[k], stages[k], damping, curved):
            return False
        _add_own_terms(unit, nodes[k], stages[k], damping, curved)
        if not _impulse(work, nodes[k], stages[k]):
            return False
    if not _departure(work, nodes[0], stages[0], damping, curved):
        return False

    for i in range(8):
        stages[0].change[i] = inner(nodes[0].tangents[i], stages[0].place_change)
    for k in range(last + 1):
        node, stage = nodes[k], stages[k]
        _read_off(unit, node, stage)
        if k < last:
            for i in range(8):
                carried = inner(node.transition[i], stage.change) + node.rate[i] * stage.duration_change
                stages[k + 1].change[i] = carried + node.defect[i]
    for i in range(8):
        room.unknowns[PARAMETERS + i] = stages[last].change[i]
    substitute(room.arrival, PARAMETERS, PARAMETERS + 8, room.unknowns)
    for j in range(PARAMETERS):
        stages[last].place_change[j] = room.unknowns[j]
    return True
