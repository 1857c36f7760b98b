"""The bicircular problem by Taylor series in Cartesian coordinates, WIDTH trajectories at a time.

The Sun's direction is two more variables, which turn at a steady rate, so each lane keeps its own clock. Nothing is
regularised: above the surfaces that is not needed. Crossings are roots of a step's polynomial, and do not end the step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.taylor.expansion import compile_expansions
from separatrix.kernels.taylor.lanes import (
    WIDTH,
    Lanes,
    Memory,
    address,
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
from separatrix.kernels.taylor.series import unknown

# Single rows. They lie beyond SIGNS, which the root finder uses.
ELAPSED = SIGNS + SPAN
WHOLE = ELAPSED + 1  # the signed time to be propagated
STEP = ELAPSED + 2
STEPS = ELAPSED + 3
LAST_EVENT = ELAPSED + 4  # the event function at the end of the step before
NEAREST = ELAPSED + 5  # two rows: the least squared distances to P1 and P2
CONSTANTS = ELAPSED + 7  # seven rows, in the order of `_equations`
# Series.
EVENT = CONSTANTS + 7  # the event function over the step, scaled to [0, 1]
STATE = EVENT + SPAN  # eight: the state, then the cosine and sine of the Sun's angle
SQUARES = STATE + 8 * SPAN  # two: the squared distances to P1 and P2
PULL = SQUARES + 2 * SPAN  # the distance to P2, to the power -3
UNNAMED = PULL + SPAN
BLOCK = UNNAMED + 24 * SPAN  # the series of variation d lie (d + 1) * BLOCK rows further on

ALL_LANES = (1 << WIDTH) - 1
SAFETY = 0.88  # of the estimated step, as the estimate is rough
LONGEST_STEP = 1.0  # near an equilibrium the series vanish, but the variations do not
GRAVITY_TAIL = 0.02  # last term of P2's pull, relative to its first: a light moon is not stepped over
MOST_STEPS = 1_000_000  # only a pass through the centre of a body takes more
AT_THE_START = 1e-11  # a crossing this soon after the start is the start itself
ROOT_PRECISION = 1e-9  # of the last Newton step, whose error is the square of that


class Settings(NamedTuple):
    """What all seeds of one run share."""

    mu: float
    sun_mass: float
    sun_distance: float
    sun_rate: float
    sun_angle: float  # at time 0
    tolerance: float
    order: int
    normal_x: float  # the event is normal . position = level
    normal_y: float
    normal_z: float
    level: float
    direction: float  # +1 or -1: the sign of the crossing that counts; EITHER for both; 0 for no event
    apsis: int  # 0 or 1 for an apsis about that body instead of a plane; otherwise -1
    radius1: float  # a trajectory ends this near to P1, or to P2
    radius2: float
    samples: int  # records for each step, from its start on


def _equations() -> tuple[Any, Any]:
    variables = [unknown() for _ in range(8)]
    x, y, z, vx, vy, vz, cosine, sine = variables
    constants = [unknown(steady=True) for _ in range(7)]
    mass1, mass2, sun_mass, sun_distance, sun_rate, barycentre_pull, backward_rate = constants

    from_p1 = x + mass2
    from_p2 = x - mass1
    from_sun_x = x - sun_distance * cosine
    from_sun_y = y - sun_distance * sine
    height_squared = z * z
    aside_squared = y * y + height_squared
    square1 = from_p1 * from_p1 + aside_squared
    square2 = from_p2 * from_p2 + aside_squared
    inverse_cube2 = square2**-1.5
    pull1 = mass1 * square1**-1.5
    pull2 = mass2 * inverse_cube2
    sun_pull = sun_mass * (from_sun_x * from_sun_x + from_sun_y * from_sun_y + height_squared) ** -1.5
    primaries = pull1 + pull2
    rates = {
        x: vx,
        y: vy,
        z: vz,
        vx: x + 2.0 * vy - pull1 * from_p1 - pull2 * from_p2 - sun_pull * from_sun_x - barycentre_pull * cosine,
        vy: y - 2.0 * vx - primaries * y - sun_pull * from_sun_y - barycentre_pull * sine,
        vz: -1.0 * ((primaries + sun_pull) * z),
        cosine: backward_rate * sine,
        sine: sun_rate * cosine,
    }
    named = {variable: STATE + i * SPAN for i, variable in enumerate(variables)}
    named |= {constant: CONSTANTS + i for i, constant in enumerate(constants)}
    named |= {square1: SQUARES, square2: SQUARES + SPAN, inverse_cube2: PULL}
    return compile_expansions(rates, named, variables[:6], range(UNNAMED, BLOCK), range(SQUARES, BLOCK))


_expand, _expand_variation = _equations()


@helper
def _load(w: Memory, lane: int, settings: Settings, node: np.ndarray, stop: float, variations: int) -> None:
    for j in range(6):
        poke(w, STATE + j * SPAN, lane, node[1 + j])
        for d in range(variations):
            poke(w, (d + 1) * BLOCK + STATE + j * SPAN, lane, 1.0 if d == j else 0.0)
    angle = settings.sun_angle + settings.sun_rate * node[0]
    poke(w, STATE + 6 * SPAN, lane, math.cos(angle))
    poke(w, STATE + 7 * SPAN, lane, math.sin(angle))
    poke(w, ELAPSED, lane, 0.0)
    poke(w, WHOLE, lane, stop - node[0])
    poke(w, STEPS, lane, 0.0)
    poke(w, NEAREST, lane, math.inf)
    poke(w, NEAREST + 1, lane, math.inf)


@helper
def _size(w: Memory, row: int) -> Lanes:
    """The largest component of a vector whose x is in this row."""
    return larger(abs(get(w, row)), larger(abs(get(w, row + SPAN)), abs(get(w, row + 2 * SPAN))))


@helper
def _step_length(w: Memory, settings: Settings) -> Lanes:
    """The step at which the last two terms of every series fall to the tolerance, relative to the local scales."""
    reach = rough_power(smaller(smaller(get(w, SQUARES), get(w, SQUARES + SPAN)), 1.0), 0.5)
    speed = larger(_size(w, STATE + 3 * SPAN), reach)
    length = filled(LONGEST_STEP)
    for k in (settings.order - 1, settings.order):
        excess = larger(_size(w, STATE + k) / reach, _size(w, STATE + 3 * SPAN + k) / speed) / settings.tolerance
        excess = larger(excess, abs(get(w, PULL + k - 1)) / (GRAVITY_TAIL * get(w, PULL)))
        length = smaller(length, SAFETY * rough_power(excess, -1.0 / k))
    return length


@helper
def _track_distances(w: Memory, settings: Settings, live: int) -> int:
    """Update the least distances, and cut the step short at a surface. Returns the lanes that meet one."""
    hit = 0
    for body in range(2):
        row = SQUARES + body * SPAN
        surface = (settings.radius2 if body else settings.radius1) ** 2
        least, where = minimum(w, row, settings.order, get(w, STEP), get(w, NEAREST + body))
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
                contact = solve(w, row, lane, settings.order, surface, deepest, 0.0, 0.5 * deepest, 0.0)
            poke(w, STEP, lane, contact)
    return hit


@helper
def _event_polynomial(w: Memory, settings: Settings) -> int:
    """Write the event function over the step into EVENT. Returns the lanes in which it may change sign."""
    power = filled(1.0)
    for k in range(settings.order):
        if settings.apsis < 0:
            term = settings.normal_x * get(w, STATE + k) + settings.normal_y * get(w, STATE + SPAN + k)
            term += settings.normal_z * get(w, STATE + 2 * SPAN + k) - (settings.level if k == 0 else 0.0)
        elif k + 1 < settings.order:
            term = (k + 1.0) * get(w, SQUARES + settings.apsis * SPAN + k + 1)
        else:
            term = filled(0.0)
        put(w, EVENT + k, term * power)
        power *= get(w, STEP)
    # A step starts with the sign on which the last one ended, so that a root between them counts once.
    start = get(w, EVENT)
    disagree = (get(w, STEPS) > 0.0) & ((start > 0.0) ^ (get(w, LAST_EVENT) > 0.0))
    put(w, EVENT, choose(disagree, get(w, LAST_EVENT), start))
    changing, _, end = sign_changes(w, EVENT, settings.order)
    put(w, LAST_EVENT, end)
    return changing


@helper
def _write_node(w: Memory, lane: int, order: int, start: float, within: float, record: np.ndarray) -> None:
    record[0] = start + (peek(w, ELAPSED, lane) + within)
    for j in range(6):
        record[1 + j] = lane_value_and_slope(w, STATE + j * SPAN, lane, order + 1, within)[0]


@helper
def _write_crossings(
    w: Memory, lane: int, settings: Settings, scratch: Memory, start: float, records: np.ndarray, count: int
) -> int:
    """Add this step's crossings to a lane's records while there is room. Returns their new number."""
    step = peek(w, STEP, lane)
    above = peek(w, EVENT, lane) > 0.0
    for root in range(isolate(w, lane, settings.order, scratch)):
        first = scratch[2 * root]
        last = scratch[2 * root + 1]
        rising = above == (step < 0.0)  # in forward time
        below_at = last if above else first
        above_at = first if above else last
        above = not above
        if count == len(records) or not (settings.direction == EITHER or rising == (settings.direction > 0.0)):
            continue
        middle = 0.5 * (first + last)
        precision = ROOT_PRECISION / (abs(peek(w, EVENT + 1, lane)) + abs(peek(w, EVENT + 2, lane)) + 1e-300)
        within = step * solve(w, EVENT, lane, settings.order, 0.0, below_at, above_at, middle, precision)
        if abs(peek(w, ELAPSED, lane) + within) > AT_THE_START:
            _write_node(w, lane, settings.order, start, within, records[count])
            count += 1
    return count


@helper
def _advance(w: Memory, first_row: int, series: int, order: int, step: Lanes) -> None:
    """Move an even number of series to the end of the step, two at a time."""
    for row in range(first_row, first_row + series * SPAN, 2 * SPAN):
        one = get(w, row + order)
        other = get(w, row + SPAN + order)
        for k in range(order - 1, -1, -1):
            one = one * step + get(w, row + k)
            other = other * step + get(w, row + SPAN + k)
        put(w, row, one)
        put(w, row + SPAN, other)


@kernel
def integrate_bicircular(
    settings: Settings,
    nodes: np.ndarray,
    stops: np.ndarray,
    memory: np.ndarray,
    workspace: np.ndarray,
    records: np.ndarray,
    counts: np.ndarray,
    ends: np.ndarray,
    nearest: np.ndarray,
    matrices: np.ndarray,
    statuses: np.ndarray,
) -> int:
    """Follow nodes (N, 7) to the times `stops`, to a surface, or until their records are full. Returns the steps.

    records (N, n, 7) take a node for each crossing or sample, and `counts` their number. ends (N, 7) take the last
    node, nearest (N, 2) the least distances, and matrices (N, 6, 0 or 6) the state transition matrices.
    """
    w = address(memory)
    scratch = address(workspace)
    capacity = records.shape[1]
    variations = matrices.shape[2]
    order = settings.order
    barycentre_pull = settings.sun_mass / settings.sun_distance**2
    constants = (1.0 - settings.mu, settings.mu, settings.sun_mass, settings.sun_distance, settings.sun_rate)
    for i, constant in enumerate((*constants, barycentre_pull, -settings.sun_rate)):
        put(w, CONSTANTS + i, constant)

    seeds = np.zeros(WIDTH, np.int64)
    taken = 0
    live = 0
    steps = 0
    while True:
        while live != ALL_LANES and taken < len(nodes):
            lane = first_lane(~live)
            _load(w, lane, settings, nodes[taken], stops[taken], variations)
            seeds[lane] = taken
            live |= 1 << lane
            taken += 1
        if not live:
            return steps

        _expand(w, 0, order)
        for d in range(variations):
            _expand_variation(w, (d + 1) * BLOCK, order)
        length = _step_length(w, settings)
        remaining = get(w, WHOLE) - get(w, ELAPSED)
        arrived = ~(length < abs(remaining))
        # A step is the difference of two clock readings, so that the clock gathers no rounding.
        rounded = (get(w, ELAPSED) + choose(remaining < 0.0, 0.0 - length, length)) - get(w, ELAPSED)
        put(w, STEP, choose(live, choose(arrived, remaining, rounded), 0.0))
        failed = ~(get(w, PULL) < math.inf) | ~(_size(w, STATE + order) < math.inf) | (get(w, STEPS) > MOST_STEPS)
        failed |= ~arrived & ~(abs(rounded) > 0.0)
        hit = _track_distances(w, settings, live)

        full = 0
        recording = live & ~failed if settings.samples else 0
        if settings.direction:
            recording = live & ~failed & _event_polynomial(w, settings)
        while recording:
            lane = first_lane(recording)
            recording &= recording - 1
            i = seeds[lane]
            if settings.direction:
                counts[i] = _write_crossings(w, lane, settings, scratch, nodes[i, 0], records[i], counts[i])
            for sample in range(min(settings.samples, capacity - counts[i])):
                within = peek(w, STEP, lane) * sample / settings.samples
                _write_node(w, lane, order, nodes[i, 0], within, records[i, counts[i]])
                counts[i] += 1
            if counts[i] == capacity:
                full |= 1 << lane

        step = get(w, STEP)
        _advance(w, STATE, 8, order, step)
        for d in range(variations):
            _advance(w, (d + 1) * BLOCK + STATE, 6, order, step)
        put(w, ELAPSED, get(w, ELAPSED) + step)
        put(w, STEPS, get(w, STEPS) + 1.0)

        ending = live & (arrived | hit | failed | full)
        live &= ~ending
        while ending:
            lane = first_lane(ending)
            ending &= ending - 1
            i = seeds[lane]
            steps += int(peek(w, STEPS, lane))
            statuses[i] = OUT_OF_TIME if failed >> lane & 1 else IMPACT if hit >> lane & 1 else DONE
            on_time = statuses[i] == DONE and arrived >> lane & 1 == 1
            ends[i, 0] = stops[i] if on_time else nodes[i, 0] + peek(w, ELAPSED, lane)
            for j in range(6):
                ends[i, 1 + j] = math.nan if failed >> lane & 1 else peek(w, STATE + j * SPAN, lane)
                for d in range(variations):
                    matrices[i, j, d] = peek(w, (d + 1) * BLOCK + STATE + j * SPAN, lane)
            for body in range(2):
                nearest[i, body] = math.sqrt(abs(peek(w, NEAREST + body, lane)))
