"""Short segments of the CR3BP or the bicircular problem by Taylor series, WIDTH of them in step with each other.

A search needs few digits, and fewer still of its derivatives. So the coordinates are Cartesian, the gravity gradient G
is expanded once for all variations, δr″ = G δr + 2 δr′ × ẑ + (∂a/∂t) δt, and those are expanded to a lower order.
"""

import math
from typing import Any

import numpy as np

from separatrix.kernels.cache import helper, routine
from separatrix.kernels.impulses.records import DEPARTED, POSITION, TIME, Record, Work
from separatrix.kernels.taylor.cartesian import GRAVITY_TAIL, SAFETY, vector_size
from separatrix.kernels.taylor.expansion import compile_linearised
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
from separatrix.kernels.taylor.layout import SPAN
from separatrix.kernels.taylor.polynomial import minimum
from separatrix.kernels.taylor.series import Series, unknown

# Single rows.
LEFT = 0  # the signed time still to be propagated
WITHIN = 1  # the time of a periapsis in this step
LOWEST = 2  # two rows: the least squared distances from P1 and P2 at a periapsis
CONSTANTS = 4  # seven rows, in the order of `_equations`
AT_PERIAPSIS = CONSTANTS + 7  # the position, and then that part of each variation
# Series.
SQUARES = AT_PERIAPSIS + 24  # two: the squared distances from P1 and P2
PULL = SQUARES + 2 * SPAN  # P2's mass over the cube of its distance
SUN = PULL + SPAN  # two: the cosine and the sine of its angle
UNNAMED = SUN + 2 * SPAN
STATE = UNNAMED + 44 * SPAN  # six
DELAY = STATE + 6 * SPAN  # one row: the variation of the time
VARIATION = 6 * SPAN + 1  # variation d lies (d + 1) * VARIATION rows further on: six by the state, and one by the time
MEMORY_SIZE = (STATE + 8 * VARIATION) * WIDTH

MOST_STEPS = 60  # in one segment: more are needed only for a pass deep inside a body
WATCHED_RADII = 6.0  # a periapsis this many times higher than its floor cannot reach it in one step of the optimiser


def _equations(with_the_sun: bool) -> tuple[Any, ...]:
    variables = [unknown() for _ in range(6)]
    x, y, z, vx, vy, vz = variables
    cosine, sine, delay = unknown(), unknown(), unknown(steady=True)
    constants = [unknown(steady=True) for _ in range(7)]
    mass1, mass2, sun_mass, sun_distance, sun_rate, barycentre_pull, backward_rate = constants

    x1 = x + mass2
    x2 = x - mass1
    height_squared = z * z
    aside_squared = y * y + height_squared
    square1 = x1 * x1 + aside_squared
    square2 = x2 * x2 + aside_squared
    pull1 = mass1 * square1**-1.5
    pull2 = mass2 * square2**-1.5
    pull = pull1 + pull2
    ax = x + 2.0 * vy - pull1 * x1 - pull2 * x2
    ay = y - 2.0 * vx - pull * y

    # A body at the offset d adds 3 (pull / d²) d dᵀ - pull I to the gradient. These sums leave out the 3.
    bend1 = pull1 / square1
    bend2 = pull2 / square2
    along1 = bend1 * x1
    along2 = bend2 * x2
    along = along1 + along2
    across = (bend1 + bend2) * y
    xx, xy, yy = along1 * x1 + along2 * x2, along * y, across * y

    rates = {x: vx, y: vy, z: vz}
    by_time: list[dict[Series, Series | float]] = [{}, {}, {}]
    if with_the_sun:
        x3 = x - sun_distance * cosine
        y3 = y - sun_distance * sine
        square3 = x3 * x3 + y3 * y3 + height_squared
        pull3 = sun_mass * square3**-1.5
        ax = ax - pull3 * x3 - barycentre_pull * cosine
        ay = ay - pull3 * y3 - barycentre_pull * sine
        bend3 = pull3 / square3
        along3 = bend3 * x3
        across3 = bend3 * y3
        xx, xy, yy = xx + along3 * x3, xy + along3 * y3, yy + across3 * y3
        along, across, pull = along + along3, across + across3, pull + pull3
        # The Sun moves at the speed distance × rate, square to its direction.
        ahead = 3.0 * (sun_distance * (sun_rate * (y * cosine - x * sine)))
        excess = sun_rate * (sun_distance * pull3 - barycentre_pull)
        by_time = [
            {delay: -1.0 * (excess * sine) - along3 * ahead},
            {delay: excess * cosine - across3 * ahead},
            {delay: -1.0 * ((bend3 * z) * ahead)},
        ]
        rates |= {cosine: backward_rate * sine, sine: sun_rate * cosine}
    rates |= {vx: ax, vy: ay, vz: -1.0 * (pull * z)}

    xz, yz = along * z, across * z
    zz = 2.0 * pull - 3.0 * xx - 3.0 * yy  # by Laplace's equation
    partials: dict[Series, dict[Series, Series | float]] = {
        x: {vx: 1.0},
        y: {vy: 1.0},
        z: {vz: 1.0},
        vx: {x: 3.0 * xx - pull + 1.0, y: 3.0 * xy, z: 3.0 * xz, vy: 2.0, **by_time[0]},
        vy: {x: 3.0 * xy, y: 3.0 * yy - pull + 1.0, z: 3.0 * yz, vx: -2.0, **by_time[1]},
        vz: {x: 3.0 * xz, y: 3.0 * yz, z: zz, **by_time[2]},
    }
    named = {variable: STATE + i * SPAN for i, variable in enumerate(variables)}
    named |= {constant: CONSTANTS + i for i, constant in enumerate(constants)}
    named |= {cosine: SUN, sine: SUN + SPAN, delay: DELAY, square1: SQUARES, square2: SQUARES + SPAN, pull2: PULL}
    return compile_linearised(rates, named, partials, range(UNNAMED, STATE), x)[:3]


_motion, _gradient, _variation = _equations(with_the_sun=False)
_sunlit_motion, _sunlit_gradient, _sunlit_variation = _equations(with_the_sun=True)


@routine
def expand(w: Memory, sunlit: bool, order: int, variation_order: int | np.int64) -> None:
    """Fill in the Taylor coefficients of the state, and of its variations unless their order is 0."""
    if sunlit:
        _sunlit_motion(w, 0, order)
        if variation_order:
            _sunlit_gradient(w, 0, variation_order)
            for d in range(7):
                _sunlit_variation(w, (d + 1) * VARIATION, variation_order)
    else:
        _motion(w, 0, order)
        if variation_order:
            _gradient(w, 0, variation_order)
            for d in range(6):
                _variation(w, (d + 1) * VARIATION, variation_order)


@helper
def set_constants(w: Memory, question: Record) -> None:
    barycentre_pull = question.sun_mass / question.sun_distance**2
    constants = (1.0 - question.mu, question.mu, question.sun_mass, question.sun_distance, question.sun_rate)
    for i, constant in enumerate((*constants, barycentre_pull, -question.sun_rate)):
        put(w, CONSTANTS + i, constant)
    put(w, DELAY + 7 * VARIATION, 1.0)


@helper
def load(w: Memory, lane: int, question: Record, node: np.ndarray, duration: float) -> None:
    """Put a time and a state, the first seven numbers of `node`, in a lane."""
    for j in range(6):
        poke(w, STATE + j * SPAN, lane, node[POSITION + j])
    if question.sun_mass:
        angle = question.sun_angle + question.sun_rate * node[TIME]
        poke(w, SUN, lane, math.cos(angle))
        poke(w, SUN + SPAN, lane, math.sin(angle))
    poke(w, LEFT, lane, duration)


@helper
def step_length(w: Memory, question: Record) -> Lanes:
    """The step at which the last two terms of every series fall to the tolerance, relative to the local scales."""
    reach = rough_power(smaller(smaller(get(w, SQUARES), get(w, SQUARES + SPAN)), 1.0), 0.5)
    per_reach = 1.0 / (question.tolerance * reach)
    per_speed = 1.0 / (question.tolerance * larger(vector_size(w, STATE + 3 * SPAN), reach))
    per_pull = 1.0 / (GRAVITY_TAIL * get(w, PULL))
    length = filled(question.longest_step)
    for k in (question.order - 1, question.order):
        excess = larger(vector_size(w, STATE + k) * per_reach, vector_size(w, STATE + 3 * SPAN + k) * per_speed)
        excess = larger(excess, abs(get(w, PULL + k - 1)) * per_pull)
        length = smaller(length, SAFETY * rough_power(excess, -1.0 / k))
    return length


@helper
def _vector_at(w: Memory, row: int, order: int, at: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The values of three series that follow each other."""
    x = get(w, row + order)
    y = get(w, row + SPAN + order)
    z = get(w, row + 2 * SPAN + order)
    for k in range(order - 1, -1, -1):
        x = x * at + get(w, row + k)
        y = y * at + get(w, row + SPAN + k)
        z = z * at + get(w, row + 2 * SPAN + k)
    return x, y, z


@helper
def advance(w: Memory, question: Record, variations: int, step: Lanes) -> None:
    """Move the state, the Sun and so many variations to the end of the step."""
    for block in range(variations + 1):
        order = question.variation_order if block else question.order
        for row in (STATE + block * VARIATION, STATE + block * VARIATION + 3 * SPAN):
            for j, value in enumerate(_vector_at(w, row, order, step)):
                put(w, row + j * SPAN, value)
    if question.sun_mass:
        cosine, sine, _ = _vector_at(w, SUN, question.order, step)
        put(w, SUN, cosine)
        put(w, SUN + SPAN, sine)
    put(w, LEFT, get(w, LEFT) - step)


@helper
def _column(variation: int) -> int:
    """The number of the state by which a variation differentiates."""
    return (POSITION + variation) % 7


@helper
def _note_periapses(w: Memory, question: Record, body: int, variations: int, step: Lanes, nodes: np.ndarray) -> None:
    """Where a lane passes a low periapsis in this step, give its node that distance over the floor, and its gradient.

    The distance is stationary there, so the change of the periapsis's time does not count.
    """
    row = SQUARES + body * SPAN
    floor = question.floors[body]
    watched = math.inf if body and question.flyby < math.inf else (WATCHED_RADII * floor) ** 2
    falling = (get(w, row) < watched) & (get(w, row + 1) < 0.0)
    if not falling:
        return
    least, within = minimum(w, row, question.order, step, get(w, LOWEST + body))
    passing = falling & (within > 0.0) & (within < step) & (least < get(w, LOWEST + body))
    if not passing:
        return
    put(w, LOWEST + body, choose(passing, least, get(w, LOWEST + body)))
    put(w, WITHIN, within)
    for block in range(variations + 1):
        order = question.variation_order if block else question.order
        for j, value in enumerate(_vector_at(w, STATE + block * VARIATION, order, within)):
            put(w, AT_PERIAPSIS + 3 * block + j, value)
    while passing:
        lane = first_lane(passing)
        passing &= passing - 1
        node = nodes[lane]
        x = peek(w, AT_PERIAPSIS, lane) + (question.mu - body)
        y = peek(w, AT_PERIAPSIS + 1, lane)
        z = peek(w, AT_PERIAPSIS + 2, lane)
        distance = math.sqrt(x * x + y * y + z * z)
        node.values[body] = distance / floor
        node.periapses[body] = node.duration - peek(w, LEFT, lane) + peek(w, WITHIN, lane)
        for d in range(variations):
            at = AT_PERIAPSIS + 3 * (d + 1)
            outward = x * peek(w, at, lane) + y * peek(w, at + 1, lane) + z * peek(w, at + 2, lane)
            node.gradients[body, _column(d)] = outward / (distance * floor)


@helper
def _write_start(w: Memory, lane: int, node: Record) -> None:
    for j in range(6):
        node.first_rate[POSITION + j] = peek(w, STATE + j * SPAN + 1, lane)
        node.first_drift[POSITION + j] = peek(w, STATE + 7 * VARIATION + j * SPAN + 1, lane)


@helper
def _write_end(w: Memory, lane: int, variations: int, node: Record) -> None:
    node.reached[TIME] = node.state[TIME] + node.duration
    node.reached[DEPARTED] = node.state[DEPARTED]
    node.rate[TIME] = node.transition[TIME, TIME] = node.transition[DEPARTED, DEPARTED] = 1.0
    for j in range(6):
        row = STATE + j * SPAN
        node.reached[POSITION + j] = peek(w, row, lane)
        node.rate[POSITION + j] = peek(w, row + 1, lane)
        node.second_rate[POSITION + j] = 2.0 * peek(w, row + 2, lane)
        for d in range(variations):
            node.transition[POSITION + j, _column(d)] = peek(w, row + (d + 1) * VARIATION, lane)
            node.transition_rate[POSITION + j, _column(d)] = peek(w, row + (d + 1) * VARIATION + 1, lane)


@routine
def propagate_segments(work: Work, nodes: np.ndarray) -> bool:
    """Carry the state of each node forward for its duration, with all derivatives. Returns whether all got there."""
    question = work.question
    w = address(work.memory)
    sunlit = question.sun_mass > 0.0
    variations = 7 if sunlit else 6
    work.room.segments += len(nodes)
    for first in range(0, len(nodes), WIDTH):
        group = nodes[first : first + WIDTH]
        for lane in range(WIDTH):  # a spare lane stands still at the first state
            node = group[lane if lane < len(group) else 0]
            load(w, lane, question, node.state, node.duration if lane < len(group) else 0.0)
        for d in range(variations):
            for j in range(6):
                put(w, STATE + (d + 1) * VARIATION + j * SPAN, 1.0 if d == j else 0.0)
        for body in range(2):
            put(w, LOWEST + body, math.inf)
            for node in group:
                node.periapses[body] = node.gradients[body, TIME] = 0.0
                node.values[body] = math.inf

        for steps in range(MOST_STEPS + 1):
            moving = get(w, LEFT) > 0.0
            expand(w, sunlit, question.order if moving else 2, question.variation_order if moving else 1)
            if steps == 0:
                for lane in range(len(group)):
                    _write_start(w, lane, group[lane])
            if not moving:
                break
            step = smaller(step_length(w, question), get(w, LEFT))
            for body in range(2):
                _note_periapses(w, question, body, variations, step, group)
            advance(w, question, variations, step)
        if moving or (get(w, STATE + 3 * SPAN + 1) < math.inf) != (1 << WIDTH) - 1:
            return False
        for lane in range(len(group)):
            _write_end(w, lane, variations, group[lane])
    return True
