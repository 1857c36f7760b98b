"""The acceleration among tabulated bodies, with its gradient: point masses, gravity fields and sunlight.

The frame does not rotate, and is centred on P2, so whatever accelerates P2 is taken off. A *pull* (4, 3) holds the
acceleration, and then the gradient of each of its components. Shadows follow Montenbruck and Gill, Satellite Orbits
(2000), section 3.4.2, and the solid harmonics their section 3.2.4, normalised.
"""

import math
from typing import NamedTuple

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.ephemeris.body_series import Series, all_columns, column_with_rate, cross, dot

CENTRE = 1
NO_GRADIENT = np.bool_(False)  # a literal False would have numba compile its callee a second time
NEGLIGIBLE_LOG = 30.0  # a degree n is left out where (radius / distance)^n is below e to minus this
SHADOW_STRIDE = 0.05  # of the Sun's apparent radius: the least that a step may advance on a shadow's edge
RATE_MARGIN = 1.5  # the spacecraft may speed up during a step

Vector = tuple[float, float, float]
Flag = bool | np.bool_


class Forces(NamedTuple):
    series: Series  # its last columns hold a matrix from the ICRF to the axes of each gravity field
    masses: np.ndarray  # (bodies,)
    radii: np.ndarray  # (bodies,): zero for those far from the system, which cast no shadow and feel no field
    shaped: np.ndarray  # (fields, 3): the body of each gravity field, and the degrees and orders that its table has
    shapes: np.ndarray  # (fields, 2): its reference radius, and the fraction of that below which it fades out
    harmonics: np.ndarray  # (fields, orders, degrees, 20): see `models.harmonics`
    sun: int
    sun_radius: float
    pressure: float  # the acceleration by sunlight at unit distance


class Room(NamedTuple):
    """Working space, since a helper cannot allocate."""

    basis: np.ndarray
    columns: np.ndarray
    pull: np.ndarray
    sums: np.ndarray  # (9,): the acceleration along a field's own axes, and the upper triangle of its gradient


@kernel
def room_for(forces: Forces) -> Room:
    _, terms, columns = forces.series.terms.shape
    return Room(np.empty(terms), np.empty(columns), np.empty((4, 3)), np.empty(9))


@helper
def _place(columns: np.ndarray, body: int) -> Vector:
    return columns[3 * body], columns[3 * body + 1], columns[3 * body + 2]


@helper
def _less(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def _add_point_mass(pull: np.ndarray, mass: float, offset: Vector, gradient: Flag) -> None:
    """Of a body from which the spacecraft lies at `offset`."""
    inverse_square = 1.0 / dot(offset, offset)
    strength = mass * inverse_square * math.sqrt(inverse_square)
    for j in range(3):
        pull[0, j] -= strength * offset[j]
    if gradient:
        for j in range(3):
            for k in range(3):
                pull[1 + j, k] += 3.0 * strength * inverse_square * offset[j] * offset[k]
            pull[1 + j, j] -= strength


@helper
def _sum_harmonics(table: np.ndarray, degrees: int, orders: int, at: Vector, sums: np.ndarray, count: int) -> None:
    """The first `count` of the nine series, at a position along the field's axes and in its radii."""
    inverse_square = 1.0 / dot(at, at)
    if inverse_square < 0.9:
        degrees = min(degrees, 3 + int(-2.0 * NEGLIGIBLE_LOG / math.log(inverse_square)))
    equatorial = complex(at[0], at[1]) * inverse_square
    polar = at[2] * inverse_square
    sectoral = complex(math.sqrt(inverse_square), 0.0)
    for k in range(9):
        sums[k] = 0.0
    for m in range(min(orders, degrees)):
        if m:
            sectoral *= table[m, m, 0] * equatorial
        harmonic = sectoral
        lower = 0j
        for n in range(m, degrees):
            row = table[m, n]
            if n > m:
                harmonic, lower = row[0] * polar * harmonic - row[1] * inverse_square * lower, harmonic
            for k in range(count):
                sums[k] += row[2 + k] * harmonic.real + row[11 + k] * harmonic.imag


@kernel
def _add_field(forces: Forces, room: Room, field: int, mass: float, offset: Vector, gradient: Flag) -> None:
    """All but the central term. Under the surface the series diverges, so it fades out and leaves the point mass."""
    radius = forces.shapes[field, 0]
    floor = forces.shapes[field, 1]
    distance = math.sqrt(dot(offset, offset))
    height = min(1.0 + (distance / radius - floor) / (1.0 - floor), 1.0)
    if height <= 0.0:
        return
    fade = height * height * (3.0 - 2.0 * height)
    fade_slope = 6.0 * height * (1.0 - height) / (radius * (1.0 - floor))

    first = len(forces.masses) + 3 * field
    axes = (_place(room.columns, first), _place(room.columns, first + 1), _place(room.columns, first + 2))
    at = (dot(axes[0], offset) / radius, dot(axes[1], offset) / radius, dot(axes[2], offset) / radius)
    sums = room.sums
    degrees = forces.shaped[field, 1]
    orders = forces.shaped[field, 2]
    _sum_harmonics(forces.harmonics[field], degrees, orders, at, sums, 9 if gradient else 3)

    strength = mass / radius**2
    curvature = ((sums[3], sums[4], sums[5]), (sums[4], sums[6], sums[7]), (sums[5], sums[7], sums[8]))
    for j in range(3):
        along = (axes[0][j], axes[1][j], axes[2][j])
        acceleration = strength * dot(along, sums)
        room.pull[0, j] += fade * acceleration
        if gradient:
            row = (dot(curvature[0], along), dot(curvature[1], along), dot(curvature[2], along))
            for k in range(3):
                change = strength / radius * dot(row, (axes[0][k], axes[1][k], axes[2][k]))
                room.pull[1 + j, k] += fade * change + acceleration * fade_slope * offset[k] / distance


@helper
def _add_fields(forces: Forces, room: Room, position: Vector, gradient: Flag) -> None:
    for field in range(len(forces.shaped)):
        body = forces.shaped[field, 0]
        place = _place(room.columns, body)
        _add_field(forces, room, field, forces.masses[body], _less(position, place), gradient)
        if body != CENTRE:  # the field pulls the centre too
            _add_field(forces, room, field, -forces.masses[body], _less((0.0, 0.0, 0.0), place), NO_GRADIENT)
            continue
        for other in range(len(forces.masses)):  # the centre recoils from its field's pull on its neighbours
            if other != CENTRE and forces.radii[other] > 0.0:
                _add_field(forces, room, field, forces.masses[other], _place(room.columns, other), NO_GRADIENT)


@helper
def _discs(forces: Forces, to_sun: Vector, to_body: Vector, body: int) -> Vector:
    """The apparent radii of the Sun and of a body, and the angle between their centres."""
    normal = cross(to_sun, to_body)
    return (
        math.asin(min(forces.sun_radius / math.sqrt(dot(to_sun, to_sun)), 1.0)),
        math.asin(min(forces.radii[body] / math.sqrt(dot(to_body, to_body)), 1.0)),
        math.atan2(math.sqrt(dot(normal, normal)), dot(to_sun, to_body)),
    )


@helper
def _hidden(forces: Forces, to_sun: Vector, to_body: Vector, body: int) -> tuple[float, float, float]:
    """The fraction of the Sun's disc that a body hides; and its gradient, as multiples of `to_sun` and `to_body`."""
    sun, disc, apart = _discs(forces, to_sun, to_body, body)
    sun_distance = math.sqrt(dot(to_sun, to_sun))
    distance = math.sqrt(dot(to_body, to_body))
    if apart >= sun + disc or distance >= sun_distance:
        return 0.0, 0.0, 0.0
    if apart <= disc - sun or distance <= forces.radii[body]:
        return 1.0, 0.0, 0.0
    apart = max(apart, 1e-12)
    to_chord = ((apart - disc) * (apart + disc) + sun * sun) / (2.0 * apart)
    half_chord = math.sqrt(max(sun * sun - to_chord * to_chord, 0.0))
    sun_arc = math.atan2(half_chord, to_chord)
    disc_arc = math.atan2(half_chord, apart - to_chord)
    whole = math.pi * sun * sun
    hidden = (sun * sun * sun_arc + disc * disc * disc_arc - apart * half_chord) / whole

    by_sun = (2.0 * sun * sun_arc / whole - 2.0 * hidden / sun) * math.tan(sun)
    by_disc = 2.0 * disc * disc_arc / whole * math.tan(disc)
    by_apart = -2.0 * half_chord / (whole * math.sin(apart))
    mixed = by_apart / (sun_distance * distance)
    along_sun = (by_sun - by_apart * math.cos(apart)) / sun_distance**2 + mixed
    along_body = (by_disc - by_apart * math.cos(apart)) / distance**2 + mixed
    return hidden, along_sun, along_body


@kernel
def _add_sunlight(forces: Forces, room: Room, position: Vector, gradient: Flag) -> None:
    sun = _place(room.columns, forces.sun)
    to_sun = _less(sun, position)
    lit = 1.0
    lit_gradient = room.sums[:3]
    lit_gradient[:] = 0.0
    for body in range(len(forces.masses)):
        if forces.radii[body] > 0.0:
            to_body = _less(_place(room.columns, body), position)
            hidden, along_sun, along_body = _hidden(forces, to_sun, to_body, body)
            for k in range(3):
                hidden_slope = along_sun * to_sun[k] + along_body * to_body[k]
                lit_gradient[k] = lit_gradient[k] * (1.0 - hidden) - lit * hidden_slope
            lit *= 1.0 - hidden
    _add_point_mass(room.pull, -lit * forces.pressure, _less(position, sun), gradient)
    if gradient:
        strength = forces.pressure / dot(to_sun, to_sun) ** 1.5
        for j in range(3):
            for k in range(3):
                room.pull[1 + j, k] -= strength * to_sun[j] * lit_gradient[k]


@helper
def find_pull(forces: Forces, room: Room, time: float, state: np.ndarray, gradient: Flag) -> None:
    """Leave it in `room.pull`."""
    all_columns(forces.series, time, room.basis, room.columns)
    position = (state[0], state[1], state[2])
    for j in range(4):
        for k in range(3):
            room.pull[j, k] = 0.0
    for body in range(len(forces.masses) - 1, -1, -1):  # the weakest first
        mass = forces.masses[body]
        if mass > 0.0:
            place = _place(room.columns, body)
            _add_point_mass(room.pull, mass, _less(position, place), gradient)
            if body != CENTRE:
                _add_point_mass(room.pull, mass, place, NO_GRADIENT)
    _add_fields(forces, room, position, gradient)
    if forces.pressure > 0.0:
        _add_sunlight(forces, room, position, gradient)


@helper
def relative_state(series: Series, time: float, state: np.ndarray, body: int) -> tuple[Vector, Vector]:
    """The position and velocity of a body, seen from the spacecraft."""
    x, vx = column_with_rate(series, time, 3 * body)
    y, vy = column_with_rate(series, time, 3 * body + 1)
    z, vz = column_with_rate(series, time, 3 * body + 2)
    return (x - state[0], y - state[1], z - state[2]), (vx - state[3], vy - state[4], vz - state[5])


@kernel
def time_to_shadow(forces: Forces, time: float, state: np.ndarray) -> float:
    """The longest step that cannot pass far over the edge of a shadow, where the force is not smooth."""
    to_sun, sun_velocity = relative_state(forces.series, time, state, forces.sun)
    sun_rate = math.sqrt(dot(sun_velocity, sun_velocity) / dot(to_sun, to_sun))
    longest = math.inf
    for body in range(len(forces.masses)):
        if forces.radii[body] > 0.0:
            to_body, velocity = relative_state(forces.series, time, state, body)
            sun, disc, apart = _discs(forces, to_sun, to_body, body)
            to_edge = min(abs(apart - sun - disc), abs(apart - abs(sun - disc)))
            rate = sun_rate + math.sqrt(dot(velocity, velocity) / dot(to_body, to_body)) / max(math.cos(disc), 0.1)
            longest = min(longest, max(to_edge, SHADOW_STRIDE * sun) / (RATE_MARGIN * rate))
    return longest


@kernel
def accelerations(forces: Forces, times: np.ndarray, states: np.ndarray) -> np.ndarray:
    """At times (N,) and states (N, 6), as (N, 3)."""
    room = room_for(forces)
    found = np.empty((len(times), 3))
    for i in range(len(times)):
        find_pull(forces, room, times[i], states[i], NO_GRADIENT)
        for j in range(3):
            found[i, j] = room.pull[0, j]
    return found
