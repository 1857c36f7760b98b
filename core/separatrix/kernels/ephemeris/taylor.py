"""Motion among the point masses and zonal fields of an ephemeris by Taylor series, on the steps of `cartesian`.

The frame does not rotate, and is centred on P2. Whatever depends on the time alone comes from a table of polynomials,
and a step ends with its piece of the table. A *source* is a body or a field. Most are weak, so each lane drops a source
from the order on at which its terms have fallen below the tolerance, over the longest step that the lane may take.
"""

from typing import NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.ephemeris.gravity_series import (
    BLOCK,
    BODY_ROWS,
    END,
    GRADIENT,
    PULL,
    SQUARE,
    Vector,
    add_field_gradient,
    add_point_gradient,
    dot_term,
    field_rows,
    field_term,
    first_point_term,
    get_vector,
    point_term,
    put_vector,
    variation_terms,
)
from separatrix.kernels.ephemeris.shift import TERMS, shift
from separatrix.kernels.taylor.cartesian import (
    ALL_LANES,
    ELAPSED,
    GRAVITY_TAIL,
    PLANE,
    SQUARES,
    START,
    STATE,
    STEPS,
    WHOLE,
    Batch,
    Stepping,
    length_for_pull,
    local_scales,
    start_arc,
    step_length,
    take_step,
)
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
from separatrix.kernels.taylor.layout import MAX_ORDER, SPAN

PIECE = END  # one row: the number of each lane's piece
NATURAL = PIECE + 1  # one row: the length that the series of the step before allowed
INDIRECT = NATURAL + 1  # a vector: minus the acceleration of P2
NORMAL = INDIRECT + 3 * SPAN  # four series: the event's plane is NORMAL . position + the fourth = 0
BODIES = NORMAL + 4 * SPAN  # P1, P2 and the other bodies; then the fields
SMALL_TERM = SPAN - 1  # in a source's rows, beyond the terms of its first series: the size of a term that is small

CENTRE = 1
OVERLAP = 1e-9  # of a piece: a step runs this far into the next, so that rounding cannot leave it short of the edge
GROWTH = 1.4  # the most that a step may outgrow the last; they grow by about 1.3 on leaving a periapsis
FIRST_STEP = 0.3  # of the time in which the spacecraft would reach P1 or P2 at its speed, or fall into it


class Gravity(NamedTuple):
    """The sources, and the table. Piece i runs from `offset + rate * t` = `first + i` to one more."""

    table: np.ndarray  # (pieces, columns, TERMS): vectors, which go to the rows `targets`
    plane: np.ndarray  # (pieces, 4, TERMS), if the event is a plane
    first: int
    offset: float
    rate: float
    masses: np.ndarray  # (bodies,)
    owners: np.ndarray  # (fields,): the body of each field, P1 or P2
    weights: np.ndarray  # (fields, degree + 1): see `gravity_series`
    rows: np.ndarray  # (sources,): the first of each
    targets: np.ndarray


def lay_out(bodies: int, fields: int, degree: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The `rows` and `targets` of a `Gravity`, and the number of rows in all.

    The table's vectors are the positions of the bodies but P2, the poles of the fields, and INDIRECT.
    """
    edges = BODIES + np.cumsum([0] + [BODY_ROWS] * bodies + [field_rows(degree)] * fields, dtype=np.int64)
    return edges[:-1], np.append(np.delete(edges[:-1], CENTRE), INDIRECT), int(edges[-1])


@helper
def _find_pieces(w: Memory, gravity: Gravity, pieces: np.ndarray) -> tuple[Lanes, Lanes]:
    """Fill `pieces` (WIDTH,). Returns the time since the middle of each lane's piece, and that left to its edge."""
    heading = choose(get(w, WHOLE) < 0.0, -1.0, 1.0)
    position = gravity.offset + gravity.rate * (get(w, START) + get(w, ELAPSED)) + 0.5 * OVERLAP * heading
    put(w, PIECE, smaller(larger(position - gravity.first, 0.0), len(gravity.table) - 1.0))
    for lane in range(WIDTH):
        pieces[lane] = int(peek(w, PIECE, lane))
        poke(w, PIECE, lane, pieces[lane] + gravity.first)
    middle = (get(w, PIECE) + 0.5 - gravity.offset) / gravity.rate
    since = (get(w, START) - middle) + get(w, ELAPSED)
    return since, larger((0.5 + OVERLAP) / gravity.rate - heading * since, 0.5 * OVERLAP / gravity.rate)


@helper
def _first_step(w: Memory, gravity: Gravity) -> Lanes:
    """A guess at the length of a step, from the first two terms of the positions. It also starts SQUARES."""
    x, y, z = get_vector(w, STATE)
    vx, vy, vz = get_vector(w, STATE + 3 * SPAN)
    squared_rate = filled(0.0)
    for body in (CENTRE, 0):
        if body != CENTRE:
            place = get_vector(w, BODIES)
            velocity = get_vector(w, BODIES + 1)
            x, y, z = x - place[0], y - place[1], z - place[2]
            vx, vy, vz = vx - velocity[0], vy - velocity[1], vz - velocity[2]
        square = x * x + y * y + z * z
        put(w, SQUARES + body * SPAN, square)
        squared_speed = vx * vx + vy * vy + vz * vz + gravity.masses[body] * rough_power(square, -0.5)
        squared_rate = larger(squared_rate, squared_speed / square)
    return FIRST_STEP * rough_power(squared_rate, -0.5)


@helper
def _integrate_term(w: Memory, state: int, acceleration: Vector, k: int) -> None:
    """Write the terms k + 1 of a velocity and k + 2 of its position."""
    x, y, z = acceleration
    once = 1.0 / (k + 1)
    twice = once / (k + 2)
    put_vector(w, state + 3 * SPAN + k + 1, once * x, once * y, once * z)
    put_vector(w, state + k + 2, twice * x, twice * y, twice * z)


@helper
def _start_series(w: Memory, state: int) -> None:
    vx, vy, vz = get_vector(w, state + 3 * SPAN)
    put_vector(w, state + 1, vx, vy, vz)


@helper
def _expand(
    w: Memory, gravity: Gravity, stepping: Stepping, longest: Lanes, wanted: np.ndarray, quiet: np.ndarray
) -> None:
    """Expand the state for a step of at most `longest`.

    `wanted` (orders, sources) comes with the live lanes in its first row, and gets the lanes that take each term.
    A lane drops a source after two *quiet* terms in a row: they change the velocity by less than the tolerance, and are
    small beside the source's first term. P1 and P2 are never dropped.
    """
    bodies = len(gravity.masses)
    per_length = 1.0 / longest
    negligible = stepping.tolerance * local_scales(w)[1] * per_length
    scale = filled(1.0)  # longest^-k
    _start_series(w, STATE)
    for k in range(stepping.order):
        per_order = 1.0 / k
        ax, ay, az = get_vector(w, INDIRECT + k)
        for source in range(len(gravity.rows)):
            lanes = wanted[k, source]
            wanted[k + 1, source] = lanes
            if not lanes:
                continue
            row = gravity.rows[source]
            if source < bodies:
                x, y, z = get_vector(w, STATE + k)
                if k < TERMS and source != CENTRE:  # the body's position gives way to the offset from it
                    place = get_vector(w, row + k)
                    x, y, z = x - place[0], y - place[1], z - place[2]
                put_vector(w, row + k, x, y, z)
                x, y, z = point_term(w, row, k, per_order) if k else first_point_term(w, row, gravity.masses[source])
            else:
                field = source - bodies
                x, y, z = field_term(w, row, gravity.rows[gravity.owners[field]], gravity.weights[field], k)
            ax = choose(lanes, ax - x, ax)
            ay = choose(lanes, ay - y, ay)
            az = choose(lanes, az - z, az)
            if source > CENTRE:
                size = abs(x) + abs(y) + abs(z)
                if not k:
                    put(w, row + SMALL_TERM, GRAVITY_TAIL * size)
                quiet_now = size < scale * smaller((k + 1.0) * negligible, get(w, row + SMALL_TERM))
                wanted[k + 1, source] = lanes & ~(quiet_now & quiet[source])
                quiet[source] = quiet_now
        _integrate_term(w, STATE, (ax, ay, az), k)
        scale *= per_length
        put(w, SQUARES + k, get(w, BODIES + SQUARE + k))
        put(w, SQUARES + SPAN + k, get(w, BODIES + BODY_ROWS + SQUARE + k))


@helper
def _expand_variations(w: Memory, gravity: Gravity, order: int, wanted: np.ndarray) -> None:
    bodies = len(gravity.masses)
    for row in range(GRADIENT, GRADIENT + 6 * SPAN):
        put(w, row, 0.0)
    for source in range(len(gravity.rows)):
        row = gravity.rows[source]
        for k in range(order):
            lanes = wanted[k, source]
            if not lanes:
                break
            if source < bodies:
                add_point_gradient(w, row, k, lanes)
            else:
                field = source - bodies
                add_field_gradient(w, row, gravity.rows[gravity.owners[field]], gravity.weights[field], k, lanes)
    for state in range(STATE + BLOCK, STATE + 7 * BLOCK, BLOCK):
        _start_series(w, state)
    for state in range(STATE + BLOCK, STATE + 7 * BLOCK, 3 * BLOCK):
        for k in range(order):
            first, second, third = variation_terms(w, state, k)
            _integrate_term(w, state, first, k)
            _integrate_term(w, state + BLOCK, second, k)
            _integrate_term(w, state + 2 * BLOCK, third, k)


@kernel
def integrate_ephemeris(
    gravity: Gravity, stepping: Stepping, batch: Batch, memory: np.ndarray, workspace: np.ndarray
) -> None:
    """Propagate a batch of states about P2, along the ICRF. `lay_out` gives the rows of the memory."""
    w = address(memory)
    sources = len(gravity.rows)
    pieces = np.empty(WIDTH, np.int64)
    wanted = np.empty((MAX_ORDER + 1, sources), np.int64)
    quiet = np.empty(sources, np.int64)
    columns = gravity.table.shape[1]
    at_plane = stepping.direction != 0.0 and stepping.apsis < 0

    taken = 0
    live = 0
    while live or taken < len(batch.nodes):
        while live != ALL_LANES and taken < len(batch.nodes):
            lane = first_lane(~live)
            start_arc(w, lane, batch, taken, BLOCK)
            live |= 1 << lane
            taken += 1

        since, longest = _find_pieces(w, gravity, pieces)
        for column in range(columns):
            shift(w, gravity.targets[column // 3] + column % 3 * SPAN, gravity.table, pieces, column, since)
        longest = smaller(abs(get(w, WHOLE) - get(w, ELAPSED)), longest)
        longest = smaller(choose(get(w, STEPS) > 0.0, GROWTH * get(w, NATURAL), _first_step(w, gravity)), longest)
        for source in range(sources):
            wanted[0, source] = live
        _expand(w, gravity, stepping, longest, wanted, quiet)
        if batch.matrices.shape[2]:
            _expand_variations(w, gravity, stepping.order, wanted)
        if at_plane:
            for column in range(4):
                shift(w, NORMAL + column * SPAN, gravity.plane, pieces, column, since)
            for k in range(stepping.order):
                put(w, PLANE + k, dot_term(w, NORMAL, STATE, k) + get(w, NORMAL + 3 * SPAN + k))

        length = step_length(w, stepping)
        for body in range(len(gravity.masses)):
            lanes = wanted[stepping.order, body]
            if lanes:
                converging = length_for_pull(w, gravity.rows[body] + PULL, stepping.order)
                length = choose(lanes, smaller(converging, length), length)
        put(w, NATURAL, length)
        live = take_step(w, address(workspace), stepping, batch, live, smaller(length, longest), BLOCK)
