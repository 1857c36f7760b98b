"""Move one lane between Cartesian and regularised coordinates, with its variations.

`facing` is +1 in the chart of P1, and -1 in that of P2, which is turned by half a turn about z.
"""

import math

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor.lanes import Memory, peek, poke
from separatrix.kernels.taylor.layout import BLOCK, DU, FACING, NEAR_CENTRE, NEAR_OTHER, OTHER_MASS, SPAN, U

Three = tuple[float, float, float]
Four = tuple[float, float, float, float]


@helper
def square_with(u: Four, a: Four) -> Three:
    """The Kustaanheimo-Stiefel matrix of u times a. With a = u it gives the position."""
    return (
        u[0] * a[0] - u[1] * a[1] - u[2] * a[2] + u[3] * a[3],
        u[1] * a[0] + u[0] * a[1] - u[3] * a[2] - u[2] * a[3],
        u[2] * a[0] + u[3] * a[1] + u[0] * a[2] + u[1] * a[3],
    )


@helper
def _pull_back(u: Four, a: Three, scale: float) -> Four:
    """The transpose of that matrix times a, scaled."""
    return (
        scale * (u[0] * a[0] + u[1] * a[1] + u[2] * a[2]),
        scale * (u[0] * a[1] - u[1] * a[0] + u[3] * a[2]),
        scale * (u[0] * a[2] - u[2] * a[0] - u[3] * a[1]),
        scale * (u[3] * a[0] - u[2] * a[1] + u[1] * a[2]),
    )


@helper
def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@helper
def _read(w: Memory, row: int, lane: int) -> Four:
    return peek(w, row, lane), peek(w, row + SPAN, lane), peek(w, row + 2 * SPAN, lane), peek(w, row + 3 * SPAN, lane)


@helper
def _write(w: Memory, row: int, lane: int, value: Four) -> None:
    for i in range(4):
        poke(w, row + i * SPAN, lane, value[i])


@helper
def turned(a: Three, facing: float) -> Three:
    return facing * a[0], facing * a[1], a[2]


@helper
def from_centre(x: float, mu: float, facing: float) -> float:
    """The chart's x for a barycentric x. Near P2, x - 1 is exact, so no digit of the offset is lost."""
    return x + mu if facing > 0 else (1.0 - x) - mu


@helper
def to_barycentre(x: float, mu: float, facing: float) -> float:
    return x - mu if facing > 0 else 1.0 - (x + mu)


@helper
def enter(w: Memory, lane: int, mu: float, facing: float, position: Three, velocity: Three) -> None:
    """Put the lane in a chart, at a position and velocity given in that chart's own frame."""
    x, y, z = position
    root = math.sqrt(0.5 * (math.sqrt(x * x + y * y + z * z) + abs(x)))
    u = (root, 0.5 * y / root, 0.5 * z / root, 0.0) if x >= 0 else (0.5 * y / root, root, 0.0, 0.5 * z / root)
    _write(w, U, lane, u)
    _write(w, DU, lane, _pull_back(u, velocity, 2.0))
    poke(w, FACING, lane, facing)
    poke(w, OTHER_MASS, lane, mu if facing > 0 else 1.0 - mu)


@helper
def leave(w: Memory, lane: int, row: int) -> tuple[Three, Three]:
    """Position and velocity in the chart's frame, from the given row of the variables."""
    u = _read(w, U + row, lane)
    rate = square_with(u, _read(w, DU + row, lane))
    scale = 0.5 / _dot(u, u)
    return square_with(u, u), (rate[0] * scale, rate[1] * scale, rate[2] * scale)


@helper
def enter_variation(w: Memory, lane: int, d: int, velocity: Three, shift: Three, kick: Three) -> None:
    """Set variation d of a lane that has entered its chart, from the changes of position and velocity."""
    u = _read(w, U, lane)
    change = _pull_back(u, shift, 0.5 / _dot(u, u))
    a = _pull_back(change, velocity, 2.0)
    b = _pull_back(u, kick, 2.0)
    _write(w, (d + 1) * BLOCK + U, lane, change)
    _write(w, (d + 1) * BLOCK + DU, lane, (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]))


@helper
def leave_variation(w: Memory, lane: int, d: int, u: Four, du: Four) -> tuple[Three, Three]:
    """The changes of position and velocity in variation d, about the state (u, du)."""
    change = _read(w, (d + 1) * BLOCK + U, lane)
    rate_change = _read(w, (d + 1) * BLOCK + DU, lane)
    half = square_with(u, change)
    scale = 0.5 / _dot(u, u)
    a = square_with(change, du)
    b = square_with(u, rate_change)
    c = square_with(u, du)
    growth = 4.0 * scale * _dot(u, change)
    return (2.0 * half[0], 2.0 * half[1], 2.0 * half[2]), (
        scale * (a[0] + b[0] - growth * c[0]),
        scale * (a[1] + b[1] - growth * c[1]),
        scale * (a[2] + b[2] - growth * c[2]),
    )


@helper
def regular_state(w: Memory, lane: int) -> tuple[Four, Four]:
    return _read(w, U, lane), _read(w, DU, lane)


@helper
def change_centre(w: Memory, lane: int, mu: float, variations: int) -> None:
    """Move the lane to the chart of the other primary."""
    u, du = regular_state(w, lane)
    position, velocity = leave(w, lane, 0)
    velocity = turned(velocity, -1.0)
    enter(w, lane, mu, -peek(w, FACING, lane), (1.0 - position[0], -position[1], position[2]), velocity)
    for d in range(variations):
        shift, kick = leave_variation(w, lane, d, u, du)
        enter_variation(w, lane, d, velocity, turned(shift, -1.0), turned(kick, -1.0))
    centre = peek(w, NEAR_CENTRE, lane)
    other = peek(w, NEAR_OTHER, lane)
    poke(w, NEAR_CENTRE, lane, math.sqrt(other))
    poke(w, NEAR_OTHER, lane, centre * centre)
