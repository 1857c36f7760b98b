"""The Hessian of the Lagrangian, from one more propagation of each segment.

The flow is symplectic, so the Hessian of λ·(the segment's end) is Φ′ᵀ Ω Φ, where Φ′ is the derivative of the transition
matrix along the direction Ω⁻¹ Φᵀ λ. `solvers/curvature.py` does the same for any model. In the rotating frame
Ω(a, b) = a_r·b_v - a_v·b_r - 2 (a_x b_y - a_y b_x).
"""

import numpy as np

from separatrix.kernels.cache import helper, routine
from separatrix.kernels.impulses.ends import end_hessian
from separatrix.kernels.impulses.flow import propagate_segments
from separatrix.kernels.impulses.records import POSITION, TIME, VELOCITY, Record, Work
from separatrix.kernels.impulses.vectors import Vector, direction, inner, length, offset_from

NUDGE = 1e-6  # of the scales, at whichever end of the segment it is the larger
X, Y = POSITION, POSITION + 1


@helper
def _nudge(room: Record, node: Record, costate: np.ndarray, end_scales: np.ndarray, nudged: Record) -> None:
    """Start `nudged` a little along Ω⁻¹ Φᵀ λ from the node. Its `costate` takes λ over the size of that step."""
    pulled = room.vector
    along = room.place
    for j in range(8):
        pulled[j] = inner(node.transition[:, j], costate)
        along[j] = 0.0
    for j in range(3):
        along[POSITION + j] = -pulled[VELOCITY + j]
        along[VELOCITY + j] = pulled[POSITION + j]
    along[VELOCITY] -= 2.0 * pulled[VELOCITY + 1]
    along[VELOCITY + 1] += 2.0 * pulled[VELOCITY]
    size = 1e-100
    for j in range(POSITION, POSITION + 6):
        size = max(size, abs(along[j]) / node.scales[j], abs(inner(node.transition[j], along)) / end_scales[j])
    for j in range(8):
        nudged.state[j] = node.state[j] + NUDGE / size * along[j]
        nudged.costate[j] = costate[j]
    nudged.duration = node.duration
    nudged.nudge = NUDGE / size


@routine
def _segment_hessian(room: Record, node: Record, nudged: Record, hessian: np.ndarray, cross: np.ndarray) -> float:
    """Fill the parts by the state, and by it and the duration. Returns that by the duration alone."""
    costate = nudged.costate
    turned = room.product  # Ω Φ
    for j in range(7):
        for i in range(3):
            turned[POSITION + i, j] = node.transition[VELOCITY + i, j]
            turned[VELOCITY + i, j] = -node.transition[POSITION + i, j]
        turned[X, j] -= 2.0 * node.transition[Y, j]
        turned[Y, j] += 2.0 * node.transition[X, j]
    for i in range(8):
        cross[i] = inner(nudged.transition_rate[:, i], costate)
        for j in range(8):
            hessian[i, j] = 0.0
    for k in range(POSITION, POSITION + 6):
        for i in range(7):
            change = (nudged.transition[k, i] - node.transition[k, i]) / nudged.nudge
            for j in range(POSITION, POSITION + 6):
                hessian[i, j] += change * turned[k, j]
    # A later start of the same duration adds the rate at the end, and takes away that at the start, carried there.
    hessian[TIME, TIME] = cross[TIME]
    for i in range(POSITION, POSITION + 6):
        hessian[i, TIME] = hessian[TIME, i]
        pulled = inner(node.transition[:, i], costate)
        hessian[TIME, TIME] -= hessian[TIME, i] * node.first_rate[i] + pulled * node.first_drift[i]
        for j in range(POSITION, i):
            hessian[i, j] = hessian[j, i] = 0.5 * (hessian[i, j] + hessian[j, i])
    return inner(node.second_rate, costate)


@helper
def _bending(offset: Vector, i: int, j: int) -> float:
    """An entry of the Hessian of a distance."""
    outward = direction(offset)
    return ((i == j) - outward[i] * outward[j]) / length(offset)


@helper
def _add_periapsis(work: Work, body: int, weight: float, arc: Record, nudged: Record, total: np.ndarray) -> None:
    """Add the Hessian of a weight times the distance at the periapsis that ends an arc, whenever that comes."""
    room = work.room
    hessian, cross = room.hessian, room.cross
    by_duration = _segment_hessian(room, arc, nudged, hessian, cross)
    offset = offset_from(body, work.question.mu, arc.reached)
    for a in range(3):
        for b in range(3):
            bend = weight * _bending(offset, a, b)
            by_duration += bend * arc.rate[POSITION + a] * arc.rate[POSITION + b]
            for i in range(7):
                cross[i] += bend * arc.transition[POSITION + a, i] * arc.rate[POSITION + b]
                for j in range(7):
                    hessian[i, j] += bend * arc.transition[POSITION + a, i] * arc.transition[POSITION + b, j]
    if by_duration * weight > 0.0:
        for i in range(7):
            for j in range(7):
                total[i, j] += hessian[i, j] - cross[i] * cross[j] / by_duration


@routine
def update_hessians(work: Work, nodes: np.ndarray, spare: np.ndarray) -> bool:
    """Put them in the stages, for the nodes' costates and multipliers. Returns whether that could be done.

    `spare` is room for five times as many nodes: the nudged segments, then those that end at a periapsis which is
    held, and then these last as they are.
    """
    question = work.question
    room = work.room
    stages = work.stages
    last = len(nodes) - 1
    arcs = spare[3 * last :]
    held = 0
    for node in nodes:
        for body in range(2):
            if node.multipliers[body] and node.periapses[body]:
                for j in range(8):
                    arcs[held].state[j] = node.state[j]
                    arcs[held].scales[j] = node.scales[j]
                    arcs[held].costate[j] = 0.0
                arcs[held].duration = node.periapses[body]
                held += 1
    if not propagate_segments(work, arcs[:held]):
        return False

    held = 0
    for k in range(last):
        node = nodes[k]
        _nudge(room, node, nodes[k + 1].costate, nodes[k + 1].scales, spare[k])
        for body in range(2):
            if node.multipliers[body] and node.periapses[body]:
                arc = arcs[held]
                outward = direction(offset_from(body, question.mu, arc.reached))
                for j in range(3):
                    arc.costate[POSITION + j] = node.multipliers[body] / question.floors[body] * outward[j]
                _nudge(room, arc, arc.costate, arc.scales, spare[last + held])
                held += 1
    if not propagate_segments(work, spare[: last + held]):
        return False

    held = 0
    for k in range(last):
        node, stage = nodes[k], stages[k]
        stage.duration_hessian = _segment_hessian(room, node, spare[k], stage.hessian, stage.cross)
        for body in range(2):
            weight = node.multipliers[body] / question.floors[body]
            if weight and node.periapses[body]:
                _add_periapsis(work, body, weight, arcs[held], spare[last + held], stage.hessian)
                held += 1
            elif weight:
                offset = offset_from(body, question.mu, node.state)
                for i in range(3):
                    for j in range(3):
                        stage.hessian[POSITION + i, POSITION + j] += weight * _bending(offset, i, j)
    for i in range(8):
        for j in range(8):
            stages[last].hessian[i, j] = 0.0
    for which in range(2):
        end_hessian(work, which, nodes[-which], stages[which * last].end_hessian)
    return True
