"""Taylor steps in Cartesian coordinates, WIDTH arcs at a time: their length, surfaces, events and records.

A model's kernel calls `start_arc` for each free lane, expands the series, and calls `take_step`. Each lane keeps its
own clock. Nothing is regularised: above the surfaces that is not needed. Crossings are roots of a step's polynomial,
and do not end the step.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor.lanes import (
    WIDTH,
    Lanes,
    Memory,
    choose,
    filled,
    first_lane,
    get,
    larger,
    peek,
    poke,
    put,
    rough_power,
    smaller,
)
from separatrix.kernels.taylor.layout import DONE, EITHER, IMPACT, OUT_OF_TIME, SIGNS, SPAN
from separatrix.kernels.taylor.polynomial import isolate, lane_value_and_slope, minimum, sign_changes, solve

# Single rows. They lie beyond SIGNS, which the root finder uses.
ARC = SIGNS + SPAN  # the index of the lane's arc
START = ARC + 1  # the time at which it began
ELAPSED = ARC + 2
WHOLE = ARC + 3  # the signed time to be propagated
STEP = ARC + 4
STEPS = ARC + 5
LAST_EVENT = ARC + 6  # the event function at the end of the step before
NEAREST = ARC + 7  # two rows: the least squared distances to P1 and P2
# Series. The model expands SQUARES and STATE, and PLANE if the event is a plane.
EVENT = NEAREST + 2  # the event function over the step, scaled to [0, 1]
PLANE = EVENT + SPAN  # normal . position - level
SQUARES = PLANE + SPAN  # two: the squared distances to P1 and P2
STATE = SQUARES + 2 * SPAN  # six; those of variation d lie d + 1 of the model's blocks further on

ALL_LANES = (1 << WIDTH) - 1
SAFETY = 0.88  # of the estimated step, as the estimate is rough
LONGEST_STEP = 1.0  # near an equilibrium the series vanish, but the variations do not
GRAVITY_TAIL = 0.02  # last term of a body's pull, relative to its first: a light moon is not stepped over
MOST_STEPS = 1_000_000  # only a pass through the centre of a body takes more
AT_THE_START = 1e-11  # a crossing this soon after the start is the start itself
ROOT_PRECISION = 1e-9  # of the last Newton step, whose error is the square of that


class Stepping(NamedTuple):
    """What all arcs of one run share, in any model."""

    tolerance: float
    order: int
    direction: float  # +1 or -1: the sign of the crossing that counts; EITHER for both; 0 for no event
    apsis: int  # 0 or 1 for an apsis about that body; -1 for a plane
    radius1: float  # an arc ends this near to P1, or to P2
    radius2: float
    samples: int  # records for each step, from its start on


class Batch(NamedTuple):
    """N arcs and their results. An arc ends at its stop, at a surface, or when its records are full."""

    nodes: np.ndarray  # (N, 7)
    stops: np.ndarray  # (N,)
    records: np.ndarray  # (N, n, 7): a node for each crossing or sample
    counts: np.ndarray  # (N,): of the records
    ends: np.ndarray  # (N, 7): the last node
    nearest: np.ndarray  # (N, 2): the least distances to P1 and P2
    matrices: np.ndarray  # (N, 6, 0 or 6): the state transition matrices
    statuses: np.ndarray  # (N,)
    steps: np.ndarray  # (N,)


@helper
def start_arc(w: Memory, lane: int, batch: Batch, arc: int, block: int) -> None:
    for j in range(6):
        poke(w, STATE + j * SPAN, lane, batch.nodes[arc, 1 + j])
        for d in range(batch.matrices.shape[2]):
            poke(w, (d + 1) * block + STATE + j * SPAN, lane, 1.0 if d == j else 0.0)
    poke(w, ARC, lane, arc)
    poke(w, START, lane, batch.nodes[arc, 0])
    poke(w, ELAPSED, lane, 0.0)
    poke(w, WHOLE, lane, batch.stops[arc] - batch.nodes[arc, 0])
    poke(w, STEPS, lane, 0.0)
    poke(w, NEAREST, lane, math.inf)
    poke(w, NEAREST + 1, lane, math.inf)


@helper
def vector_size(w: Memory, row: int) -> Lanes:
    """The largest component of a vector whose x is in this row."""
    return larger(abs(get(w, row)), larger(abs(get(w, row + SPAN)), abs(get(w, row + 2 * SPAN))))


@helper
def local_scales(w: Memory) -> tuple[Lanes, Lanes]:
    """The length and the speed to which the tolerance is relative."""
    reach = rough_power(smaller(smaller(get(w, SQUARES), get(w, SQUARES + SPAN)), 1.0), 0.5)
    return reach, larger(vector_size(w, STATE + 3 * SPAN), reach)


@helper
def step_length(w: Memory, stepping: Stepping) -> Lanes:
    """The step at which the last two terms of the state's series fall to the tolerance."""
    reach, speed = local_scales(w)
    length = filled(LONGEST_STEP)
    for k in (stepping.order - 1, stepping.order):
        excess = (
            larger(vector_size(w, STATE + k) / reach, vector_size(w, STATE + 3 * SPAN + k) / speed) / stepping.tolerance
        )
        length = smaller(length, SAFETY * rough_power(excess, -1.0 / k))
    return length


@helper
def length_for_pull(w: Memory, pull: int, order: int) -> Lanes:
    """The longest step over which the series in row `pull`, a multiple of a distance to the power -3, converges."""
    length = filled(LONGEST_STEP)
    for k in (order - 1, order):
        excess = abs(get(w, pull + k - 1)) / (GRAVITY_TAIL * get(w, pull))
        length = smaller(length, SAFETY * rough_power(excess, -1.0 / k))
    return length


@helper
def _track_distances(w: Memory, stepping: Stepping, live: int) -> int:
    """Update the least distances, and cut the step short at a surface. Returns the lanes that meet one."""
    hit = 0
    for body in range(2):
        row = SQUARES + body * SPAN
        surface = (stepping.radius2 if body else stepping.radius1) ** 2
        least, where = minimum(w, row, stepping.order, get(w, STEP), get(w, NEAREST + body))
        inside = live & (least < surface)
        hit |= inside
        put(w, NEAREST + body, smaller(larger(least, smaller(get(w, row), surface)), get(w, NEAREST + body)))
        put(w, EVENT, where)
        while inside:
            lane = first_lane(inside)
            inside &= inside - 1
            deepest = peek(w, EVENT, lane)
            contact = 0.0
            if peek(w, row, lane) > surface:
                contact = solve(w, row, lane, stepping.order, surface, deepest, 0.0, 0.5 * deepest, 0.0)
            poke(w, STEP, lane, contact)
    return hit


@helper
def _event_polynomial(w: Memory, stepping: Stepping) -> int:
    """Write the event function over the step into EVENT. Returns the lanes in which it may change sign."""
    power = filled(1.0)
    for k in range(stepping.order):
        if stepping.apsis < 0:
            term = get(w, PLANE + k)
        elif k + 1 < stepping.order:
            term = (k + 1.0) * get(w, SQUARES + stepping.apsis * SPAN + k + 1)
        else:
            term = filled(0.0)
        put(w, EVENT + k, term * power)
        power *= get(w, STEP)
    # A step starts with the sign on which the last one ended, so that a root between them counts once.
    start = get(w, EVENT)
    disagree = (get(w, STEPS) > 0.0) & ((start > 0.0) ^ (get(w, LAST_EVENT) > 0.0))
    put(w, EVENT, choose(disagree, get(w, LAST_EVENT), start))
    changing, _, end = sign_changes(w, EVENT, stepping.order)
    put(w, LAST_EVENT, end)
    return changing


@helper
def _write_node(w: Memory, lane: int, order: int, within: float, record: np.ndarray) -> None:
    record[0] = peek(w, START, lane) + (peek(w, ELAPSED, lane) + within)
    for j in range(6):
        record[1 + j] = lane_value_and_slope(w, STATE + j * SPAN, lane, order + 1, within)[0]


@helper
def _write_crossings(w: Memory, lane: int, stepping: Stepping, scratch: Memory, records: np.ndarray, count: int) -> int:
    """Add this step's crossings to a lane's records while there is room. Returns their new number."""
    step = peek(w, STEP, lane)
    above = peek(w, EVENT, lane) > 0.0
    for root in range(isolate(w, lane, stepping.order, scratch)):
        first = scratch[2 * root]
        last = scratch[2 * root + 1]
        rising = above == (step < 0.0)  # in forward time
        below_at = last if above else first
        above_at = first if above else last
        above = not above
        if count == len(records) or not (stepping.direction == EITHER or rising == (stepping.direction > 0.0)):
            continue
        middle = 0.5 * (first + last)
        precision = ROOT_PRECISION / (abs(peek(w, EVENT + 1, lane)) + abs(peek(w, EVENT + 2, lane)) + 1e-300)
        within = step * solve(w, EVENT, lane, stepping.order, 0.0, below_at, above_at, middle, precision)
        if abs(peek(w, ELAPSED, lane) + within) > AT_THE_START:
            _write_node(w, lane, stepping.order, within, records[count])
            count += 1
    return count


@helper
def advance(w: Memory, first_row: int, series: int, order: int, step: Lanes) -> None:
    """Move an even number of series to the end of the step, two at a time."""
    for row in range(first_row, first_row + series * SPAN, 2 * SPAN):
        one = get(w, row + order)
        other = get(w, row + SPAN + order)
        for k in range(order - 1, -1, -1):
            one = one * step + get(w, row + k)
            other = other * step + get(w, row + SPAN + k)
        put(w, row, one)
        put(w, row + SPAN, other)


@helper
def _end_arc(w: Memory, lane: int, batch: Batch, status: int, arrived: bool, block: int) -> None:
    arc = int(peek(w, ARC, lane))
    batch.statuses[arc] = status
    batch.steps[arc] = int(peek(w, STEPS, lane))
    on_time = status == DONE and arrived
    batch.ends[arc, 0] = batch.stops[arc] if on_time else peek(w, START, lane) + peek(w, ELAPSED, lane)
    for j in range(6):
        batch.ends[arc, 1 + j] = math.nan if status == OUT_OF_TIME else peek(w, STATE + j * SPAN, lane)
        for d in range(batch.matrices.shape[2]):
            batch.matrices[arc, j, d] = peek(w, (d + 1) * block + STATE + j * SPAN, lane)
    for body in range(2):
        batch.nearest[arc, body] = math.sqrt(abs(peek(w, NEAREST + body, lane)))


@helper
def take_step(
    w: Memory, scratch: Memory, stepping: Stepping, batch: Batch, live: int, length: Lanes, block: int
) -> int:
    """Move the `live` lanes by at most `length`, and write what they meet. Returns those that go on.

    The signed step is left in STEP.
    """
    order = stepping.order
    remaining = get(w, WHOLE) - get(w, ELAPSED)
    arrived = ~(length < abs(remaining))
    # A step is the difference of two clock readings, so that the clock gathers no rounding.
    rounded = (get(w, ELAPSED) + choose(remaining < 0.0, 0.0 - length, length)) - get(w, ELAPSED)
    put(w, STEP, choose(live, choose(arrived, remaining, rounded), 0.0))
    last_terms = get(w, STATE + order) + get(w, STATE + SPAN + order) + get(w, STATE + 2 * SPAN + order)
    failed = ~(abs(last_terms) < math.inf) | (get(w, STEPS) > MOST_STEPS)
    failed |= ~arrived & ~(abs(rounded) > 0.0)
    hit = _track_distances(w, stepping, live)

    capacity = batch.records.shape[1]
    full = 0
    recording = live & ~failed if stepping.samples else 0
    if stepping.direction:
        recording = live & ~failed & _event_polynomial(w, stepping)
    while recording:
        lane = first_lane(recording)
        recording &= recording - 1
        arc = int(peek(w, ARC, lane))
        count = batch.counts[arc]
        if stepping.direction:
            count = _write_crossings(w, lane, stepping, scratch, batch.records[arc], count)
        for sample in range(min(stepping.samples, capacity - count)):
            _write_node(w, lane, order, peek(w, STEP, lane) * sample / stepping.samples, batch.records[arc, count])
            count += 1
        batch.counts[arc] = count
        if count == capacity:
            full |= 1 << lane

    step = get(w, STEP)
    for d in range(batch.matrices.shape[2] + 1):
        advance(w, d * block + STATE, 6, order, step)
    put(w, ELAPSED, get(w, ELAPSED) + step)
    put(w, STEPS, get(w, STEPS) + 1.0)

    ending = live & (arrived | hit | failed | full)
    live &= ~ending
    while ending:
        lane = first_lane(ending)
        ending &= ending - 1
        status = OUT_OF_TIME if failed >> lane & 1 else IMPACT if hit >> lane & 1 else DONE
        _end_arc(w, lane, batch, status, arrived >> lane & 1 == 1, block)
    return live
