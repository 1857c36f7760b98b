"""From a path to nodes that are evenly spaced in the integrator's steps, and back."""

import math

import numpy as np

from separatrix.kernels.cache import helper, routine
from separatrix.kernels.impulses.ends import find_place, put_on_end
from separatrix.kernels.impulses.flow import LEFT, STATE, WITHIN, advance, expand, load, step_length
from separatrix.kernels.impulses.linearising import linearise
from separatrix.kernels.impulses.records import (
    BURN,
    CONDITIONS,
    DURATION,
    POSITION,
    TIME,
    VELOCITY,
    Flag,
    Record,
    Work,
)
from separatrix.kernels.impulses.vectors import length, offset_from, part
from separatrix.kernels.taylor.lanes import WIDTH, address, choose, get, peek, put, smaller
from separatrix.kernels.taylor.layout import SPAN

SHORTEST_COAST = 0.05  # steps: two burns this close are one
ON_THE_ORBIT = 1e-4  # of the scales
EFFORT = WITHIN  # the row is free here


@routine
def _trace(work: Work, coasts: np.ndarray, samples: np.ndarray) -> int:
    """Put the steps of some rows of a path in `samples[WIDTH]`, in the order of time. Returns their number, or 0.

    Each lane first writes its own row of `samples`. A step backward is noted by its end, which is its start in time.
    """
    question = work.question
    w = address(work.memory)
    room = samples.shape[1]
    total = 0
    for first in range(0, len(coasts), WIDTH):
        group = coasts[first : first + WIDTH]
        for lane in range(WIDTH):
            used = lane < len(group)
            load(w, lane, question, group[lane if used else 0], group[lane, DURATION] if used else 0.0)
        steps = 0
        while abs(get(w, LEFT)) > 0.0:
            if steps == room:
                return 0
            expand(w, question.sun_mass > 0.0, question.order, np.int64(0))
            whole = step_length(w, question)
            step = smaller(whole, abs(get(w, LEFT)))
            put(w, EFFORT, step / whole)
            for lane in range(len(group)):
                sample = samples[lane, steps]
                sample.effort = peek(w, EFFORT, lane)
                sample.duration = abs(peek(w, LEFT, lane))
                for j in range(6):
                    sample.state[j] = peek(w, STATE + j * SPAN, lane)
            advance(w, question, 0, choose(get(w, LEFT) < 0.0, 0.0 - step, step))
            for lane in range(len(group)):
                sample = samples[lane, steps]
                sample.duration -= abs(peek(w, LEFT, lane))
                for j in range(6 if group[lane, DURATION] < 0.0 else 0):
                    sample.state[j] = peek(w, STATE + j * SPAN, lane)
            steps += 1
        for lane in range(len(group)):
            if not math.isfinite(peek(w, STATE, lane)):
                return 0
            burns = group[lane, BURN] > 0.0
            for i in range(steps):
                sample = samples[lane, steps - 1 - i if group[lane, DURATION] < 0.0 else i]
                if sample.duration > 0.0:
                    if total == room:
                        return 0
                    sample.burns = burns
                    samples[WIDTH, total] = sample
                    burns = False
                    total += 1
    return total


@helper
def _coast_from(samples: np.ndarray, first: int) -> tuple[int, float]:
    """The index of the next sample with a burn, and the effort up to it."""
    stop = first + 1
    effort = float(samples[first].effort)
    while stop < len(samples) and not samples[stop].burns:
        effort += samples[stop].effort
        stop += 1
    return stop, effort


@helper
def _segments_needed(samples: np.ndarray, steps: float) -> int:
    """If none is to take more than so many steps."""
    count = first = 0
    while first < len(samples):
        stop, effort = _coast_from(samples, first)
        count += min(math.ceil(effort / steps), stop - first) if effort > SHORTEST_COAST else 0
        first = stop
    return count


@helper
def _steps_in_a_segment(samples: np.ndarray, most: float) -> float:
    """The fewest with which the segments need no more groups of lanes than with the `most`."""
    count = _segments_needed(samples, most)
    allowed = count + -count % WIDTH
    too_few = 0.0
    for _ in range(5):
        middle = 0.5 * (too_few + most)
        if _segments_needed(samples, middle) <= allowed:
            most = middle
        else:
            too_few = middle
    return most


@routine
def lay_out(work: Work, path: np.ndarray, samples: np.ndarray, nodes: np.ndarray) -> int:
    """Fill the first of `nodes` from a path, and linearise them. Returns their number; 0 if that could not be done.

    Each burn takes up the jump of the velocity at its node. Other gaps between the path's coasts are left as defects.
    """
    steps = samples[WIDTH, : _trace(work, path[1:-1], samples)]
    if not len(steps):
        return 0
    for which in range(2):
        open_ended = math.isnan(path[-which, POSITION])
        for j in range(6):
            work.room.ends[which, POSITION + j] = steps[-which].state[j] if open_ended else path[-which, POSITION + j]
    if math.isnan(path[-1, POSITION]):  # the last step starts on the arrival
        steps = steps[:-1]
    spacing = _steps_in_a_segment(steps, work.question.steps_in_a_segment)
    if not 0 < _segments_needed(steps, spacing) < len(nodes):
        return 0
    time = path[0, TIME]
    count = first = 0
    burns = False
    while first < len(steps):
        stop, effort = _coast_from(steps, first)
        burns |= steps[first].burns
        segments = min(math.ceil(effort / spacing), stop - first) if effort > SHORTEST_COAST else 0
        placed = 0
        done = 0.0
        for sample in steps[first:stop]:
            if placed < segments and done + 0.5 * sample.effort > placed * effort / segments:
                node = nodes[count]
                node.state[TIME] = time if count else path[0, TIME]
                for j in range(6):
                    node.state[POSITION + j] = sample.state[j]
                node.burns = burns
                burns = False
                placed += 1
                count += 1
            done += sample.effort
            time += sample.duration
        first = stop
    nodes[count].state[TIME] = time
    nodes[count].burns = (burns or path[-1, BURN] > 0.0) and work.ends[1].burns
    nodes = nodes[: count + 1]

    for node in nodes:
        for j in range(3):
            node.impulse[j] = 0.0
        for row in range(CONDITIONS):
            node.targets[row] = math.nan
            node.multipliers[row] = 0.0
    leaving = part(nodes[0].state, VELOCITY)
    for which in range(2):
        find_place(work, which, work.room.ends[which], nodes[-which])
        put_on_end(work, which, nodes[-which])
    mu = work.question.mu
    for node in nodes:
        to_p1, to_p2 = length(offset_from(0, mu, node.state)), length(offset_from(1, mu, node.state))
        node.least_duration = work.question.pause / math.sqrt(max((1 - mu) / to_p1**3 + mu / to_p2**3, 1.0))
    for j in range(3 if nodes[0].burns else 0):
        nodes[0].impulse[j] = leaving[j] - nodes[0].state[VELOCITY + j]
    if not linearise(work, nodes):
        return 0
    for k in range(1, count + 1):
        for j in range(3 if nodes[k].burns else 0):
            nodes[k].impulse[j] = -nodes[k - 1].defect[VELOCITY + j]
            nodes[k - 1].defect[VELOCITY + j] = 0.0
    if work.question.largest_burn < math.inf and not linearise(work, nodes):  # the sizes are conditions too
        return 0
    return count + 1


@helper
def _waits_on(work: Work, which: int, node: Record, spare: Record) -> bool:
    """Whether the path is still on the departure's orbit before a node's burn, or already on the arrival's after it.

    It need not be, though no other burn lies between: a coast along a manifold reaches the orbit too.
    """
    if not work.ends[which].slides:
        return False
    wanted = work.room.ends[which]
    for j in range(8):
        wanted[j] = node.state[j]
    for j in range(0 if which else 3):
        wanted[VELOCITY + j] -= node.impulse[j]
    find_place(work, which, wanted, spare)
    put_on_end(work, which, spare)
    apart = 0.0
    for j in range(POSITION, POSITION + 6):
        apart = max(apart, abs(spare.state[j] - wanted[j]) / node.scales[j])
    return apart < ON_THE_ORBIT


@routine
def write_path(work: Work, nodes: np.ndarray, spare: Record, trims: Flag, path: np.ndarray) -> int:
    """The nodes as a path; if it `trims`, without a coast that only waits on an end. Returns its number of rows."""
    first_burn, last_burn = len(nodes), -1
    for k in range(len(nodes)):
        if nodes[k].burns:
            first_burn, last_burn = min(first_burn, k), k
    first, last = 0, len(nodes) - 1
    for which in range(2 if trims and first_burn < last_burn else 0):  # with fewer burns, nothing would be left
        k = last_burn if which else first_burn
        if 0 < k < len(nodes) - 1 and _waits_on(work, which, nodes[k], spare):
            first, last = (first, k) if which else (k, last)
    for k in range(first - 1, last + 1):
        node = nodes[max(k, first)]
        row = path[k + 1 - first]
        for j in range(7):
            row[j] = node.state[j]
        row[DURATION] = node.duration if first <= k < last else 0.0
        row[BURN] = max(length(part(node.impulse, 0)), 1e-300) if node.burns and k >= first else 0.0
    for j in range(3):
        path[0, VELOCITY + j] -= nodes[first].impulse[j]
    return last - first + 2


@routine
def write_shape(path: np.ndarray, shape: np.ndarray) -> None:
    """Fill `shape` (k, 3) with the positions of a closed path at even times, by Hermite's cubics."""
    row = 1
    for i in range(len(shape)):
        time = path[0, TIME] + (path[-1, TIME] - path[0, TIME]) * i / (len(shape) - 1)
        while row < len(path) - 2 and path[row + 1, TIME] < time:
            row += 1
        start, stop = path[row], path[row + 1]
        f = (time - start[TIME]) / start[DURATION]
        for j in range(3):
            chord = stop[POSITION + j] - start[POSITION + j]
            leaving = start[VELOCITY + j] * start[DURATION] - chord
            # After a burn the next row's velocity is not this coast's, so a parabola serves.
            arriving = -leaving if stop[BURN] else stop[VELOCITY + j] * start[DURATION] - chord
            shape[i, j] = start[POSITION + j] + f * (chord + (1 - f) * ((1 - f) * leaving - f * arriving))
