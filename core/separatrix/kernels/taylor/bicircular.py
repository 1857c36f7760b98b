"""The bicircular problem by Taylor series, on the steps of `cartesian`.

The Sun's direction is two more variables, which turn at a steady rate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.taylor.cartesian import (
    ALL_LANES,
    PLANE,
    SQUARES,
    STATE,
    STEP,
    Batch,
    Stepping,
    advance,
    length_for_pull,
    start_arc,
    step_length,
    take_step,
)
from separatrix.kernels.taylor.expansion import compile_expansions
from separatrix.kernels.taylor.lanes import Memory, address, first_lane, get, poke, put, smaller
from separatrix.kernels.taylor.layout import SPAN
from separatrix.kernels.taylor.series import unknown

SUN = STATE + 6 * SPAN  # two series: the cosine and sine of the Sun's angle
PULL = SUN + 2 * SPAN  # the distance to P2, to the power -3
CONSTANTS = PULL + SPAN  # seven rows, in the order of `_equations`
UNNAMED = CONSTANTS + 7
BLOCK = UNNAMED + 24 * SPAN  # the series of variation d lie (d + 1) * BLOCK rows further on


class Parameters(NamedTuple):
    mu: float
    sun_mass: float
    sun_distance: float
    sun_rate: float
    sun_angle: float  # at time 0
    normal_x: float  # the event's plane is normal . position = level
    normal_y: float
    normal_z: float
    level: float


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
    return compile_expansions(rates, named, variables[:6], range(UNNAMED, BLOCK), range(SUN, BLOCK))


_expand, _expand_variation = _equations()


@helper
def _expand_plane(w: Memory, parameters: Parameters, order: int) -> None:
    for k in range(order):
        term = parameters.normal_x * get(w, STATE + k) + parameters.normal_y * get(w, STATE + SPAN + k)
        term += parameters.normal_z * get(w, STATE + 2 * SPAN + k) - (parameters.level if k == 0 else 0.0)
        put(w, PLANE + k, term)


@kernel
def integrate_bicircular(
    parameters: Parameters, stepping: Stepping, batch: Batch, memory: np.ndarray, workspace: np.ndarray
) -> None:
    """Propagate a batch. The memory has BLOCK rows for the state, and as many for each variation."""
    w = address(memory)
    mu, sun_mass, sun_distance, sun_rate, sun_angle = parameters[:5]
    barycentre_pull = sun_mass / sun_distance**2
    for i, constant in enumerate((1.0 - mu, mu, sun_mass, sun_distance, sun_rate, barycentre_pull, -sun_rate)):
        put(w, CONSTANTS + i, constant)

    taken = 0
    live = 0
    while live or taken < len(batch.nodes):
        while live != ALL_LANES and taken < len(batch.nodes):
            lane = first_lane(~live)
            start_arc(w, lane, batch, taken, BLOCK)
            angle = sun_angle + sun_rate * batch.nodes[taken, 0]
            poke(w, SUN, lane, math.cos(angle))
            poke(w, SUN + SPAN, lane, math.sin(angle))
            live |= 1 << lane
            taken += 1

        _expand(w, 0, stepping.order)
        for d in range(batch.matrices.shape[2]):
            _expand_variation(w, (d + 1) * BLOCK, stepping.order)
        if stepping.direction and stepping.apsis < 0:
            _expand_plane(w, parameters, stepping.order)
        length = smaller(step_length(w, stepping), length_for_pull(w, PULL, stepping.order))
        live = take_step(w, address(workspace), stepping, batch, live, length, BLOCK)
        advance(w, SUN, 2, stepping.order, get(w, STEP))
