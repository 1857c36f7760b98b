"""Values, roots and minima of a step's polynomials, for all lanes at once or for one."""

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor.lanes import Lanes, Memory, choose, filled, get, larger, peek, put, smaller
from separatrix.kernels.taylor.layout import SIGNS, SPAN

HALVINGS = 40  # two roots closer than 2**-40 of a step are a tangency, and are not counted
MOST_ROOTS = SPAN
_STACK = MOST_ROOTS + 1
_FRAME = SPAN + 2
SCRATCH_SIZE = 2 * _STACK + (HALVINGS + 2) * _FRAME


@helper
def value_and_slope(w: Memory, row: int, terms: int, at: Lanes) -> tuple[Lanes, Lanes]:
    value = get(w, row + terms - 1)
    slope = filled(0.0)
    for k in range(terms - 2, -1, -1):
        slope = slope * at + value
        value = value * at + get(w, row + k)
    return value, slope


@helper
def lane_value_and_slope(w: Memory, row: int, lane: int, terms: int, at: float) -> tuple[float, float]:
    value = peek(w, row + terms - 1, lane)
    slope = 0.0
    for k in range(terms - 2, -1, -1):
        slope = slope * at + value
        value = value * at + peek(w, row + k, lane)
    return value, slope


@helper
def sign_changes(w: Memory, row: int, terms: int) -> tuple[int, int, Lanes]:
    """Descartes' rule on [0, 1]: the lanes that may have a root, those that may have several, and the value at 1.

    Repeated running sums of the coefficients give the Bernstein coefficients, last first, up to positive factors.
    They are left in SIGNS. Four sums run in one pass, so `terms` is a multiple of four.
    """
    once = twice = above = 0
    end = filled(0.0)
    for last in range(terms - 1, 0, -4):
        a = b = c = d = filled(0.0)
        for k in range(last - 2):
            a += get(w, row + k)
            b += a
            c += b
            d += c
            put(w, SIGNS + k, d)
        a += get(w, row + last - 2)
        b += a
        c += b
        a += get(w, row + last - 1)
        b += a
        a += get(w, row + last)
        put(w, SIGNS + last - 2, c)
        put(w, SIGNS + last - 1, b)
        put(w, SIGNS + last, a)
        if last == terms - 1:
            end = a
            above = a > 0.0
            row = SIGNS
        for positive in (a > 0.0, b > 0.0, c > 0.0, d > 0.0):
            twice |= once & (positive ^ above)
            once |= positive ^ above
            above = positive
    return once, twice, end


@helper
def isolate(w: Memory, lane: int, terms: int, scratch: Memory) -> int:
    """Bracket each change of sign of the polynomial last given to `sign_changes`, by de Casteljau's halving.

    Returns their number. Bracket i, in order, runs from scratch[2 i] to scratch[2 i + 1].
    """
    top = 2 * _STACK
    binomial = 1.0
    scratch[top] = 0.0
    scratch[top + 1] = 1.0
    for k in range(terms):
        scratch[top + 2 + k] = peek(w, SIGNS + k, lane) / binomial
        binomial *= (terms - 1 - k) / (k + 1)
    found = 0
    while top >= 2 * _STACK and found < MOST_ROOTS:
        start = scratch[top]
        stop = scratch[top + 1]
        b = top + 2
        changes = 0
        for k in range(1, terms):
            changes += (scratch[b + k] > 0.0) != (scratch[b + k - 1] > 0.0)
        if changes < 2 or stop - start <= 0.5**HALVINGS:
            if changes % 2:
                scratch[2 * found] = start
                scratch[2 * found + 1] = stop
                found += 1
            top -= _FRAME
            continue
        # The right half stays in this frame, and the left half goes on top of it.
        top += _FRAME
        scratch[top] = start
        scratch[top + 1] = 0.5 * (start + stop)
        scratch[b - 2] = scratch[top + 1]
        for level in range(terms):
            scratch[top + 2 + level] = scratch[b]
            for k in range(terms - 1 - level):
                scratch[b + k] = 0.5 * (scratch[b + k] + scratch[b + k + 1])
    return found


@helper
def solve(
    w: Memory, row: int, lane: int, terms: int, level: float, below: float, above: float, at: float, precision: float
) -> float:
    """Where one lane's polynomial meets a level, between a point below it and one above, by guarded Newton steps.

    It stops after a step shorter than `precision` times the slope, so a shallow root gets more steps.
    """
    for _ in range(100):
        value, slope = lane_value_and_slope(w, row, lane, terms, at)
        if value > level:
            above = at
        else:
            below = at
        following = at - (value - level) / slope
        if (following - below) * (following - above) <= 0.0:
            if abs(following - at) <= precision * abs(slope):
                return following
        else:
            following = 0.5 * (below + above)
        if following == at:
            break
        at = following
    return at


@helper
def minimum(w: Memory, row: int, terms: int, step: Lanes, known: Lanes) -> tuple[Lanes, Lanes]:
    """The least value of a polynomial over the step, and where it is. Exact only where it is below `known`."""
    quarter = 0.25 * step
    half = 0.5 * step
    late = 0.75 * step
    a = b = c = d = get(w, row + terms - 1)
    for k in range(terms - 2, -1, -1):
        coefficient = get(w, row + k)
        a = a * quarter + coefficient
        b = b * half + coefficient
        c = c * late + coefficient
        d = d * step + coefficient
    # Fit a parabola to the three samples about the lowest inner one.
    before = get(w, row)
    best = a
    after = b
    at = quarter
    for left, middle, right, place in ((a, b, c, half), (b, c, d, late)):
        lower = middle < best
        before = choose(lower, left, before)
        best = choose(lower, middle, best)
        after = choose(lower, right, after)
        at = choose(lower, place, at)
    bend = before + after - 2.0 * best
    fall = 0.5 * (before - after)
    shift = fall / bend
    least = smaller(get(w, row), d)
    where = choose(best < least, at, choose(least < d, 0.0, step))
    least = smaller(best, least)
    # The parabola is trusted only to say that a dip is out of reach: its vertex far outside, or too high.
    active = (bend > 0.0) & (abs(shift) < 1.6) & (least - 0.5 * bend < known)
    low = smaller(step, 0.0)
    high = larger(step, 0.0)
    at = at + shift * quarter
    for _ in range(6):
        if not active:
            break
        at = smaller(larger(at, low), high)
        value = get(w, row + terms - 1)
        slope = filled(0.0)
        curve = filled(0.0)
        for k in range(terms - 2, -1, -1):
            curve = curve * at + slope
            slope = slope * at + value
            value = value * at + get(w, row + k)
        move = smaller(larger(at - 0.5 * slope / curve, low), high) - at
        active &= curve > 0.0
        near = abs(move) < 1e-3 * abs(step)  # the parabola's value then errs by the cube of that
        value = choose(near, value + move * (slope + move * curve), value)
        lower = active & (value < least)
        least = choose(lower, value, least)
        where = choose(lower, choose(near, at + move, at), where)
        at += move
        active &= ~near
    return least, where
