"""What can cut a step short: a crossing of the section, the deadline, or a surface.

Each shortens STEP in its lanes, so that an event is always the end of a step.
"""

import math

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor.charts import from_centre, square_with
from separatrix.kernels.taylor.lanes import Memory, choose, filled, first_lane, get, larger, peek, poke, put, smaller
from separatrix.kernels.taylor.layout import (
    DEADLINE,
    DU,
    EITHER,
    EVENT,
    EVENT_END,
    FACING,
    HEADING,
    NEAR_CENTRE,
    NEAR_OTHER,
    SCALE,
    SIDE,
    SPAN,
    STEP,
    TIME,
    R,
    S,
    Settings,
    U,
    X,
    Y,
    Z,
)
from separatrix.kernels.taylor.polynomial import isolate, lane_value_and_slope, minimum, sign_changes, solve

ON_SECTION = 4e-15  # a seed this near to the section starts on it: a few roundings of a coordinate
AT_APSIS = 2e-13  # the same for an apsis, whose event function multiplies that rounding by a speed
OUT_OF_REACH = 30.0  # no step lasts this long
_TINY = 1e-300


@helper
def padded(terms: int) -> int:
    return (terms + 3) // 4 * 4


@helper
def _apsis_polynomial(w: Memory, settings: Settings) -> None:
    """The rate of the distance to the lane's own centre, or of the squared distance to the other: the sign is one."""
    about_centre = get(w, FACING) * settings.apsis > 0.0
    step = get(w, STEP)
    power = filled(1.0)
    scale = filled(0.0)
    for k in range(1, settings.order):
        term = k * choose(about_centre, get(w, R + k), get(w, S + k)) * power
        put(w, EVENT + k - 1, term)
        scale += abs(term)
        power *= step
    for k in range(settings.order - 1, padded(settings.order)):
        put(w, EVENT + k, 0.0)
    put(w, SCALE, scale)


@helper
def event_polynomial(w: Memory, settings: Settings) -> None:
    """Write the event function over the step into EVENT, as a polynomial on [0, 1]."""
    if settings.apsis:
        _apsis_polynomial(w, settings)
        return
    facing = get(w, FACING)
    step = get(w, STEP)
    along = facing * settings.normal_x
    across = facing * settings.normal_y
    power = filled(1.0)
    scale = filled(0.0)
    for k in range(settings.order):
        term = along * get(w, X + k) + across * get(w, Y + k)
        if settings.spatial:
            term += settings.normal_z * get(w, Z + k)
        put(w, EVENT + k, term * power)
        scale += abs(term * power)
        power *= step
    for k in range(settings.order, padded(settings.order)):
        put(w, EVENT + k, 0.0)
    centre = choose(facing > 0.0, -settings.mu, 1.0 - settings.mu)
    put(w, EVENT, get(w, EVENT) + (centre * settings.normal_x - settings.level))
    put(w, SCALE, scale)


@helper
def _starting_side(w: Memory, lane: int, terms: int, near: float) -> float:
    """The side that a seed is on. One that starts on the section is on the side that it moves to."""
    if abs(peek(w, EVENT, lane)) <= near:
        poke(w, EVENT, lane, 0.0)
    for k in range(terms):
        if peek(w, EVENT + k, lane) != 0.0:
            return math.copysign(1.0, peek(w, EVENT + k, lane))
    return 1.0


@helper
def _polish(w: Memory, lane: int, settings: Settings, at: float, direction: float) -> float:
    """Move a root of the event's truncated series onto the section, using the state's own series."""
    facing = peek(w, FACING, lane)
    step = peek(w, STEP, lane)
    origin = from_centre(0.0, settings.mu, facing)
    for _ in range(4):
        a = b = c = d = da = db = dc = dd = 0.0
        for k in range(settings.order, -1, -1):
            da = da * at + a
            db = db * at + b
            a = a * at + peek(w, U + k, lane)
            b = b * at + peek(w, U + SPAN + k, lane)
        if settings.spatial:
            c, dc = lane_value_and_slope(w, U + 2 * SPAN, lane, settings.order + 1, at)
            d, dd = lane_value_and_slope(w, U + 3 * SPAN, lane, settings.order + 1, at)
        x, y, z = square_with((a, b, c, d), (a, b, c, d))
        dx, dy, dz = square_with((a, b, c, d), (da, db, dc, dd))
        value = facing * (settings.normal_x * (x - origin) + settings.normal_y * y) + settings.normal_z * z
        slope = 2.0 * (facing * (settings.normal_x * dx + settings.normal_y * dy) + settings.normal_z * dz)
        move = (value - settings.level) / slope
        if not (slope * direction > 0.0 and abs(move) < 1e-2 * abs(step)):
            break  # a tangency within the tolerance
        at -= move
        if move * move * peek(w, SCALE, lane) <= 1e-3 * settings.tolerance * abs(slope * step**3):
            break
    return at


@helper
def _four_values(w: Memory, row: int, lane: int, settings: Settings, at: float) -> tuple[float, float, float, float]:
    terms = settings.order + 1
    others = settings.spatial
    return (
        lane_value_and_slope(w, row, lane, terms, at)[0],
        lane_value_and_slope(w, row + SPAN, lane, terms, at)[0],
        lane_value_and_slope(w, row + 2 * SPAN, lane, terms, at)[0] if others else 0.0,
        lane_value_and_slope(w, row + 3 * SPAN, lane, terms, at)[0] if others else 0.0,
    )


@helper
def _polish_apsis(w: Memory, lane: int, settings: Settings, root: float) -> float:
    """The same for an apsis, from a root on [0, 1]."""
    step = peek(w, STEP, lane)
    u = _four_values(w, U, lane, settings, root * step)
    du = _four_values(w, DU, lane, settings, root * step)
    if peek(w, FACING, lane) * settings.apsis > 0.0:
        value = 2.0 * (u[0] * du[0] + u[1] * du[1] + u[2] * du[2] + u[3] * du[3])
    else:
        (x, y, z) = square_with(u, u)
        (dx, dy, dz) = square_with(u, du)
        value = 4.0 * ((x - 1.0) * dx + y * dy + z * dz)
    move = value / lane_value_and_slope(w, EVENT, lane, settings.order, root)[1]
    return step * (root - move if abs(move) < 1e-2 else root)


@helper
def stop_at_crossings(w: Memory, settings: Settings, live: int, scratch: Memory) -> int:
    """End each step at its first crossing in the section's direction. Returns the lanes that have one.

    The side of the section is carried from step to step, and overrules the polynomial's first coefficient.
    That is how a root on the boundary of two steps counts once, however it is rounded.
    """
    event_polynomial(w, settings)
    terms = padded(settings.order)
    fresh = live & (abs(get(w, SIDE)) < 0.5)
    while fresh:
        lane = first_lane(fresh)
        fresh &= fresh - 1
        poke(w, SIDE, lane, _starting_side(w, lane, terms, AT_APSIS if settings.apsis else ON_SECTION))
    side = get(w, SIDE)
    put(w, EVENT, side * larger(side * get(w, EVENT), _TINY))
    once, twice, end = sign_changes(w, EVENT, terms)
    put(w, EVENT_END, end)
    put(w, SIDE, choose(end > 0.0, 1.0, -1.0))
    facing_it = live if settings.direction == EITHER else side * get(w, HEADING) * settings.direction < 0.0
    pending = live & (twice | (once & facing_it))
    crossed = 0
    while pending:
        lane = first_lane(pending)
        pending &= pending - 1
        if twice >> lane & 1:
            wanted = 0 if facing_it >> lane & 1 else 1
            if isolate(w, lane, terms, scratch) <= wanted:
                continue
            start = scratch[2 * wanted]
            stop = scratch[2 * wanted + 1]
            guess = 0.5 * (start + stop)
        else:
            start = 0.0
            stop = 1.0
            guess = peek(w, EVENT, lane) / (peek(w, EVENT, lane) - peek(w, EVENT_END, lane))
        heading = peek(w, HEADING, lane)
        after = heading * settings.direction
        if settings.direction == EITHER:
            after = -math.copysign(1.0, peek(w, EVENT, lane))
        below, above = (start, stop) if after > 0.0 else (stop, start)
        root = solve(w, EVENT, lane, settings.order, 0.0, below, above, guess, 1e-3 / peek(w, SCALE, lane))
        if settings.apsis:
            poke(w, STEP, lane, _polish_apsis(w, lane, settings, root))
        else:
            poke(w, STEP, lane, _polish(w, lane, settings, root * peek(w, STEP, lane), after * heading))
        poke(w, SIDE, lane, after)
        crossed |= 1 << lane
    return crossed


@helper
def stop_at_deadlines(w: Memory, order: int, live: int) -> int:
    """End the steps that would pass their deadline on it. Returns those lanes."""
    if not live & ((get(w, DEADLINE) - get(w, TIME)) * get(w, HEADING) < OUT_OF_REACH):
        return 0
    step = get(w, STEP)
    time = get(w, TIME + order)
    for k in range(order - 1, -1, -1):
        time = time * step + get(w, TIME + k)
    late = pending = live & ((time - get(w, DEADLINE)) * get(w, HEADING) > 0.0)
    while pending:
        lane = first_lane(pending)
        pending &= pending - 1
        end = peek(w, STEP, lane)
        root = solve(w, TIME, lane, order + 1, peek(w, DEADLINE, lane), min(end, 0.0), max(end, 0.0), 0.5 * end, 0.0)
        poke(w, STEP, lane, root)
    return late


@helper
def track_distances(w: Memory, settings: Settings, live: int) -> int:
    """Update the least distance to each primary, and end steps at a surface. Returns the lanes that hit one."""
    hit = 0
    centre_before = get(w, NEAR_CENTRE)
    other_before = get(w, NEAR_OTHER)
    for _ in range(3):  # a step that a surface shortens is measured again
        centre, centre_at = minimum(w, R, settings.order, get(w, STEP), centre_before)
        other, other_at = minimum(w, S, settings.order, get(w, STEP), other_before)
        centre = larger(centre, 0.0)
        other = larger(other, 0.0)
        put(w, NEAR_CENTRE, smaller(centre, centre_before))
        put(w, NEAR_OTHER, smaller(other, other_before))
        about_p1 = get(w, FACING) > 0.0
        near = choose(about_p1, settings.radius1, settings.radius2)
        far = choose(about_p1, settings.radius2**2, settings.radius1**2)
        inside_near = centre < near
        pending = live & ~hit & (inside_near | (other < far))
        if not pending:
            break
        hit |= pending
        put(w, EVENT, choose(inside_near, centre_at, other_at))
        put(w, EVENT + 1, choose(inside_near, near, far))
        while pending:
            lane = first_lane(pending)
            pending &= pending - 1
            row = R if inside_near >> lane & 1 else S
            deepest = peek(w, EVENT, lane)
            root = solve(w, row, lane, settings.order, peek(w, EVENT + 1, lane), deepest, 0.0, 0.5 * deepest, 0.0)
            poke(w, STEP, lane, root)
    return hit
