"""Load a seed into a lane, and write a lane out as a record."""

import math

import numpy as np

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor import charts
from separatrix.kernels.taylor.lanes import Memory, peek, poke
from separatrix.kernels.taylor.layout import (
    BLOCK,
    DEADLINE,
    FACING,
    FORBIDDEN,
    HEADING,
    IMPACT,
    JACOBI,
    NEAR_CENTRE,
    NEAR_OTHER,
    PREVIOUS,
    RECORD_NEAREST,
    RECORD_STATE,
    RECORD_TIME,
    SIDE,
    STEPS_LEFT,
    TALLY_SIZE,
    TIME,
    TURNS,
    Settings,
)

MOST_STEPS = 2_000_000  # in one leg: about a second, after which the seed is out of time
RUNNING = -1


@helper
def reach(mu: float) -> float:
    """The chart of P2 serves where the squared ratio of the distances to P2 and P1 is below this."""
    return math.sqrt(mu / (1.0 - mu))


@helper
def begin_leg(w: Memory, lane: int, span: float) -> None:
    poke(w, DEADLINE, lane, peek(w, TIME, lane) + span)
    poke(w, STEPS_LEFT, lane, MOST_STEPS)
    poke(w, NEAR_CENTRE, lane, np.inf)
    poke(w, NEAR_OTHER, lane, np.inf)
    poke(w, TURNS, lane, 0.0)


@helper
def load(w: Memory, lane: int, settings: Settings, seed: np.ndarray, directions: np.ndarray) -> int:
    """Start a seed (state, C, time allowed for a leg). Returns RUNNING, or the status of one that cannot start."""
    mu = settings.mu
    aside = seed[1] ** 2 + seed[2] ** 2
    to_p1 = charts.from_centre(seed[0], mu, 1.0) ** 2 + aside
    to_p2 = charts.from_centre(seed[0], mu, -1.0) ** 2 + aside
    if to_p1 <= settings.radius1**2 or to_p2 <= settings.radius2**2:
        return IMPACT
    if not math.isfinite(to_p1 + seed[3] + seed[4] + seed[5] + seed[6]) or math.isnan(seed[7]):
        return FORBIDDEN
    facing = -1.0 if to_p2 < reach(mu) * to_p1 else 1.0
    velocity = charts.turned((seed[3], seed[4], seed[5]), facing)
    charts.enter(w, lane, mu, facing, (charts.from_centre(seed[0], mu, facing), facing * seed[1], seed[2]), velocity)
    for d in range(len(directions)):
        shift = charts.turned((directions[d, 0], directions[d, 1], directions[d, 2]), facing)
        kick = charts.turned((directions[d, 3], directions[d, 4], directions[d, 5]), facing)
        charts.enter_variation(w, lane, d, velocity, shift, kick)
        poke(w, (d + 1) * BLOCK + JACOBI, lane, directions[d, 6])
        poke(w, (d + 1) * BLOCK + TIME, lane, 0.0)
    poke(w, JACOBI, lane, seed[6])
    poke(w, TIME, lane, 0.0)
    poke(w, SIDE, lane, 0.0)
    poke(w, HEADING, lane, math.copysign(1.0, seed[7]))
    for i in range(TALLY_SIZE):
        poke(w, TURNS + i, lane, 0.0)
    poke(w, PREVIOUS, lane, seed[0])
    poke(w, PREVIOUS + 1, lane, seed[3])
    poke(w, PREVIOUS + 2, lane, seed[4])
    begin_leg(w, lane, seed[7])
    return RUNNING


@helper
def write_record(w: Memory, lane: int, mu: float, row: int, record: np.ndarray) -> None:
    facing = peek(w, FACING, lane)
    position, velocity = charts.leave(w, lane, row)
    record[RECORD_TIME] = peek(w, TIME + row, lane)
    record[RECORD_STATE] = charts.to_barycentre(position[0], mu, facing)
    record[RECORD_STATE + 1] = facing * position[1]
    record[RECORD_STATE + 2] = position[2]
    record[RECORD_STATE + 3], record[RECORD_STATE + 4], record[RECORD_STATE + 5] = charts.turned(velocity, facing)
    centre = 0 if facing > 0 else 1
    record[RECORD_NEAREST + centre] = peek(w, NEAR_CENTRE, lane)
    record[RECORD_NEAREST + 1 - centre] = math.sqrt(peek(w, NEAR_OTHER, lane))


@helper
def _dot(a: charts.Three, b: charts.Three) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def write_variations(w: Memory, lane: int, settings: Settings, on_section: bool, out: np.ndarray) -> None:
    """Write each variation as changes of state and time, slid along the flow onto the section or to a fixed time."""
    mu = settings.mu
    facing = peek(w, FACING, lane)
    u, du = charts.regular_state(w, lane)
    (x, y, z), v = charts.leave(w, lane, 0)
    m = mu if facing > 0 else 1.0 - mu
    centre = x * x + y * y + z * z
    other = (x - 1.0) ** 2 + y * y + z * z
    centre = (1.0 - m) / (centre * math.sqrt(centre))
    other = m / (other * math.sqrt(other))
    force = (
        2.0 * v[1] + x - m - centre * x - other * (x - 1.0),
        y - 2.0 * v[0] - (centre + other) * y,
        -(centre + other) * z,
    )
    force = charts.turned(force, facing)
    v = charts.turned(v, facing)
    # of the event
    by_place = (settings.normal_x, settings.normal_y, settings.normal_z)
    by_speed = (0.0, 0.0, 0.0)
    if settings.apsis:
        by_place = v
        by_speed = charts.turned((x if facing * settings.apsis > 0.0 else x - 1.0, y, z), facing)
    for d in range(len(out)):
        shift, kick = charts.leave_variation(w, lane, d, u, du)
        shift = charts.turned(shift, facing)
        kick = charts.turned(kick, facing)
        delay = slide = peek(w, (d + 1) * BLOCK + TIME, lane)
        if on_section:
            slide = (_dot(by_place, shift) + _dot(by_speed, kick)) / (_dot(by_place, v) + _dot(by_speed, force))
        for i in range(3):
            out[d, i] = shift[i] - slide * v[i]
            out[d, 3 + i] = kick[i] - slide * force[i]
        out[d, 6] = delay - slide
