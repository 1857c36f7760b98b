"""Counts kept along a trajectory on request: turning points of the event function, and winding numbers."""

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor.events import event_polynomial, padded
from separatrix.kernels.taylor.lanes import Lanes, Memory, choose, first_lane, get, peek, poke, put
from separatrix.kernels.taylor.layout import EVENT, FACING, PREVIOUS, STEP, TURNS, WINDINGS, Settings, X, Y
from separatrix.kernels.taylor.polynomial import isolate, sign_changes, value_and_slope

LOOKS_PER_STEP = 4  # a vector must turn by less than half a turn between two looks


@helper
def count_turns(w: Memory, settings: Settings, live: int, scratch: Memory) -> None:
    """Count the moments at which the path runs parallel to the section.

    The count of a leg jumps when one of them passes through the section, and that is where the map is discontinuous.
    """
    event_polynomial(w, settings)
    terms = padded(settings.order)
    for k in range(1, terms):
        put(w, EVENT + k - 1, k * get(w, EVENT + k))
    put(w, EVENT + terms - 1, 0.0)
    once, twice, _ = sign_changes(w, EVENT, terms)
    put(w, TURNS, get(w, TURNS) + choose(once & ~twice, 1.0, 0.0))
    twice &= live
    while twice:
        lane = first_lane(twice)
        twice &= twice - 1
        poke(w, TURNS, lane, peek(w, TURNS, lane) + isolate(w, lane, terms, scratch))


@helper
def _wind(w: Memory, row: int, a0: Lanes, b0: Lanes, a1: Lanes, b1: Lanes) -> None:
    """Count a passage of (a, b) across the negative a axis, where its angle wraps."""
    was_below = b0 < 0.0
    is_below = b1 < 0.0
    swept = a0 * b1 - a1 * b0
    forward = ~was_below & is_below & (swept > 0.0)
    backward = was_below & ~is_below & (swept < 0.0)
    put(w, row, get(w, row) + choose(forward, 1.0, choose(backward, -1.0, 0.0)))


@helper
def count_windings(w: Memory, settings: Settings) -> None:
    """Count whole turns of (x, vx), (x, vy) and (vx, vy). Rates in fictitious time turn as velocities do."""
    facing = get(w, FACING)
    centre = choose(facing > 0.0, -settings.mu, 1.0 - settings.mu)
    x0 = get(w, PREVIOUS)
    vx0 = get(w, PREVIOUS + 1)
    vy0 = get(w, PREVIOUS + 2)
    for look in range(1, LOOKS_PER_STEP + 1):
        at = get(w, STEP) * (look / LOOKS_PER_STEP)
        x, vx = value_and_slope(w, X, settings.order, at)
        x = centre + facing * x
        vx = facing * vx
        vy = facing * value_and_slope(w, Y, settings.order, at)[1]
        _wind(w, WINDINGS, x0, vx0, x, vx)
        _wind(w, WINDINGS + 1, x0, vy0, x, vy)
        _wind(w, WINDINGS + 2, vx0, vy0, vx, vy)
        x0 = x
        vx0 = vx
        vy0 = vy
    put(w, PREVIOUS, x0)
    put(w, PREVIOUS + 1, vx0)
    put(w, PREVIOUS + 2, vy0)
