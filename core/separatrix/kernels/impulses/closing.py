"""Newton's method on a transfer's defects and conditions: meet them by the least change."""

import math

import numpy as np

from separatrix.kernels.cache import helper, routine
from separatrix.kernels.impulses.linearising import linearise
from separatrix.kernels.impulses.records import CONDITIONS, NO, PARAMETERS, POSITION, Flag, Record, Work
from separatrix.kernels.impulses.riccati import STIFFNESS, duration_scale, solve_step
from separatrix.kernels.impulses.vectors import length, part

LONGEST_STEP = 0.3
NEAR_A_BOUND = 0.02  # further inside than this, a bound that was held is let go
FREELY = 10.0  # units: the compliance of an impulse that is to take up whatever it can


@helper
def within_bounds(node: Record, row: int, value: float) -> float:
    return min(max(value, node.low[row]), node.high[row])


@routine
def hold_conditions(nodes: np.ndarray) -> float:
    """Hold the equalities, the bounds that are passed, and those held before that are still near.

    Returns the largest scaled residual.
    """
    largest = 0.0
    for k in range(len(nodes)):
        node = nodes[k]
        for row in range(CONDITIONS):
            value, target = node.values[row], node.targets[row]
            if value == math.inf:
                target = math.nan
            elif not node.low[row] < value < node.high[row]:
                target = within_bounds(node, row, value)
            elif not (abs(value - target) < NEAR_A_BOUND and target in (node.low[row], node.high[row])):
                target = math.nan
            node.targets[row] = target
            if not math.isnan(target):
                largest = max(largest, abs(value - target))
        if k:
            for j in range(POSITION, POSITION + 6):
                largest = max(largest, abs(nodes[k - 1].defect[j]) / node.scales[j])
    return largest


@routine
def step_length(work: Work, nodes: np.ndarray) -> float:
    """The largest scaled change of any state or duration; infinite if the step is not finite."""
    largest = total = 0.0
    for k in range(len(nodes)):
        node, stage = nodes[k], work.stages[k]
        for j in range(7):
            largest = max(largest, abs(stage.change[j]) / node.scales[j])
            total += stage.change[j]
        if k < len(nodes) - 1:
            largest = max(largest, abs(stage.duration_change) / duration_scale(node))
    return largest if math.isfinite(total) else math.inf


@routine
def take_step(work: Work, nodes: np.ndarray, fraction: float, moved: np.ndarray) -> None:
    """Fill `moved`, which may be the nodes themselves, with them after a fraction of the step. It is not linearised."""
    for k in range(len(nodes)):
        node, stage, new = nodes[k], work.stages[k], moved[k]
        new.burns = node.burns
        new.least_duration = node.least_duration
        for j in range(8):
            new.state[j] = node.state[j] + (fraction * stage.change[j] if fraction else 0.0)
            new.costate[j] = node.costate[j]
        for j in range(3):
            new.impulse[j] = node.impulse[j] + (fraction * stage.impulse_change[j] if fraction and node.burns else 0.0)
        for j in range(PARAMETERS):
            new.place[j] = node.place[j] + (fraction * stage.place_change[j] if fraction else 0.0)
        for row in range(CONDITIONS):
            new.targets[row] = node.targets[row]
            new.multipliers[row] = node.multipliers[row]


@routine
def close(work: Work, nodes: np.ndarray, goal: float, iterations: int, patience: int, freely: Flag) -> bool:
    """Move linearised nodes until no scaled residual is above the goal. Returns whether that was reached.

    It gives up after `patience` iterations without a new least residual. Unless they may change `freely`, the impulses
    change in proportion to their sizes, so that one that has vanished stays so.
    """
    unit = work.question.unit
    least = math.inf
    stalled = 0
    for iteration in range(iterations + 1):
        residual = hold_conditions(nodes)
        if residual < goal:
            return True
        stalled = 0 if residual < least else stalled + 1
        least = min(least, residual)
        if stalled > patience or iteration == iterations:
            break
        for k in range(len(nodes)):
            stage = work.stages[k]
            size = math.hypot(length(part(nodes[k].impulse, 0)), work.room.rounding)
            compliance = FREELY * unit if freely else max(size, unit / STIFFNESS)
            for i in range(3):
                stage.impulse_gradient[i] = 0.0
                for j in range(3):
                    stage.impulse_hessian[i, j] = (i == j) / compliance
        if not solve_step(work, nodes, 1.0, NO):
            break
        size = step_length(work, nodes)
        if size == math.inf:
            break
        take_step(work, nodes, LONGEST_STEP / max(size, LONGEST_STEP), nodes)
        if not linearise(work, nodes):
            break
    return False
