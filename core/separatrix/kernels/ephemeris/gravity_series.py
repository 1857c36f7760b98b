"""The Taylor terms of the pull of a point mass and of a zonal field, and those of their gradients.

They are written out, and not compiled from recorded equations, since the list of bodies and the degree of a field are
known only when the kernel runs. Let d be the spacecraft's offset from a body of mass m, s = d.d, n the body's pole and
z = n.d. With P the Legendre polynomials of z / |d|, let G(i) = m P'(i) / |d|^(i + 2) and H(i) = m P''(i) / |d|^(i + 3):

    G(1) = m s^-1.5      i s G(i + 1) = (2 i + 1) z G(i) - (i + 1) G(i - 1)
    H(1) = 0             s H(i + 1) = (i + 2) G(i) + z H(i)

The term of degree i has the weight c(i) = -J(i) R^i, and the point mass is c(0) = 1. Summed over the degrees,

    pull = B n - A d                                       A = Σ c(i) G(i + 1), B = Σ c(i) G(i)
    gradient = (C d - D n) d' + (E n - D d) n' - A I       C = Σ c(i) H(i + 2), D = Σ c(i) H(i + 1), E = Σ c(i) H(i)

Arguments that name a series are its first row, and a vector is three series in turn.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor.cartesian import STATE
from separatrix.kernels.taylor.lanes import Lanes, Memory, call, choose, filled, get, put
from separatrix.kernels.taylor.layout import SPAN

BLOCK = 6 * SPAN  # the series of variation d lie (d + 1) * BLOCK rows beyond the state's
GRADIENT = STATE + 7 * BLOCK  # six series: xx, xy, xz, yy, yz, zz
_C, _D, _E, _ALONG_OFFSET = (GRADIENT + i * SPAN for i in range(6, 10))
_ALONG_POLE = _ALONG_OFFSET + 3 * SPAN
END = _ALONG_POLE + 3 * SPAN

# The rows of a body, from its first. They begin with the vector d.
SQUARE = 3 * SPAN  # s
PULL = 4 * SPAN  # G(1)
INVERSE = 5 * SPAN  # one row: 1 / s at the start of the step
BODY_ROWS = INVERSE + 1
# The rows of a field, from its first. They begin with the vector n.
_Z, _A, _B, _G = (i * SPAN for i in range(3, 7))
_H = _G + SPAN
_DEGREE = 2 * SPAN  # G(i) and H(i) lie i times this beyond _G and _H

Vector = tuple[Lanes, Lanes, Lanes]


def field_rows(degree: int) -> int:
    return _G + (degree + 3) * _DEGREE


@intrinsic
def _square_root(_: Any, value: Any) -> Any:
    return value(value), lambda context, builder, signature, values: call(builder, "sqrt", values[0])


@helper
def get_vector(w: Memory, row: int) -> Vector:
    return get(w, row), get(w, row + SPAN), get(w, row + 2 * SPAN)


@helper
def put_vector(w: Memory, row: int, x: Lanes, y: Lanes, z: Lanes) -> None:
    put(w, row, x)
    put(w, row + SPAN, y)
    put(w, row + 2 * SPAN, z)


@helper
def _add_vector(w: Memory, row: int, x: Lanes, y: Lanes, z: Lanes, lanes: int) -> None:
    old_x, old_y, old_z = get_vector(w, row)
    put_vector(
        w, row, choose(lanes, old_x + x, old_x), choose(lanes, old_y + y, old_y), choose(lanes, old_z + z, old_z)
    )


@helper
def _product(w: Memory, a: int, b: int, k: int) -> Lanes:
    total = filled(0.0)
    for j in range(k + 1):
        total += get(w, a + j) * get(w, b + k - j)
    return total


@helper
def _over_square(w: Memory, body: int, quotient: int, numerator: Lanes, k: int) -> Lanes:
    """Write and return term k of a series divided by the body's s, given the numerator's."""
    term = (numerator - _product(w, quotient, body + SQUARE + 1, k - 1)) * get(w, body + INVERSE)
    put(w, quotient + k, term)
    return term


@helper
def dot_term(w: Memory, a: int, b: int, k: int) -> Lanes:
    x = y = z = filled(0.0)
    for j in range(k + 1):
        ax, ay, az = get_vector(w, a + j)
        bx, by, bz = get_vector(w, b + k - j)
        x += ax * bx
        y += ay * by
        z += az * bz
    return x + y + z


@helper
def _difference(w: Memory, a: int, first: int, b: int, second: int, k: int) -> Vector:
    """Term k of a times the vector `first`, less b times the vector `second`."""
    x = y = z = filled(0.0)
    for j in range(k + 1):
        plus = get(w, a + j)
        minus = get(w, b + j)
        x1, y1, z1 = get_vector(w, first + k - j)
        x2, y2, z2 = get_vector(w, second + k - j)
        x += plus * x1 - minus * x2
        y += plus * y1 - minus * y2
        z += plus * z1 - minus * z2
    return x, y, z


@helper
def first_point_term(w: Memory, body: int, mass: float) -> Vector:
    """Term 0 of G(1) d, which is minus the pull, given that of d."""
    x, y, z = get_vector(w, body)
    square = x * x + y * y + z * z
    inverse = 1.0 / square
    pull = mass * inverse * inverse * _square_root(square)
    put(w, body + SQUARE, square)
    put(w, body + INVERSE, inverse)
    put(w, body + PULL, pull)
    return pull * x, pull * y, pull * z


@helper
def point_term(w: Memory, body: int, k: int, per_order: float) -> Vector:
    """Term k > 0 of G(1) d, given d up to that term; `per_order` is 1 / k.

    One loop serves s, G(1) and their products with d, and takes the terms j and k - j together. The power is
    k s[0] G[k] = Σ (j / 2 - 3 k / 2) G[j] s[k - j], over j < k.
    """
    square = power = x = y = z = filled(0.0)
    low_weight = filled(-1.5 * k)
    high_weight = filled(-1.0 * k)
    for j in range(1, (k + 1) >> 1):
        low = body + j
        high = body + k - j
        low_weight += 0.5
        high_weight -= 0.5
        low_x, low_y, low_z = get_vector(w, low)
        high_x, high_y, high_z = get_vector(w, high)
        low_pull = get(w, low + PULL)
        high_pull = get(w, high + PULL)
        square += low_x * high_x + low_y * high_y + low_z * high_z
        power += low_weight * low_pull * get(w, high + SQUARE) + high_weight * high_pull * get(w, low + SQUARE)
        x += low_pull * high_x + high_pull * low_x
        y += low_pull * high_y + high_pull * low_y
        z += low_pull * high_z + high_pull * low_z

    first_x, first_y, first_z = get_vector(w, body)
    last_x, last_y, last_z = get_vector(w, body + k)
    square += first_x * last_x + first_y * last_y + first_z * last_z
    square += square
    if not k & 1:
        middle = body + (k >> 1)
        middle_x, middle_y, middle_z = get_vector(w, middle)
        middle_pull = get(w, middle + PULL)
        square += middle_x * middle_x + middle_y * middle_y + middle_z * middle_z
        power += -1.25 * k * middle_pull * get(w, middle + SQUARE)
        x += middle_pull * middle_x
        y += middle_pull * middle_y
        z += middle_pull * middle_z
    first_pull = get(w, body + PULL)
    pull = (power * per_order - 1.5 * first_pull * square) * get(w, body + INVERSE)
    put(w, body + SQUARE + k, square)
    put(w, body + PULL + k, pull)
    return (
        x + first_pull * last_x + pull * first_x,
        y + first_pull * last_y + pull * first_y,
        z + first_pull * last_z + pull * first_z,
    )


@helper
def field_term(w: Memory, field: int, body: int, weights: np.ndarray, k: int) -> Vector:
    """Term k of A d - B n, which is minus the pull, given its body's. `weights` are the c(i), with c(0) = 0."""
    put(w, field + _Z + k, dot_term(w, field, body, k))
    lower = a = b = filled(0.0)
    term = get(w, body + PULL + k)
    put(w, field + _G + _DEGREE + k, term)
    for i in range(1, len(weights)):
        g = field + _G + i * _DEGREE
        numerator = (2.0 + 1.0 / i) * _product(w, field + _Z, g, k) - (1.0 + 1.0 / i) * lower
        lower = term
        term = _over_square(w, body, g + _DEGREE, numerator, k)
        a += weights[i] * term
        b += weights[i] * lower
    put(w, field + _A + k, a)
    put(w, field + _B + k, b)
    return _difference(w, field + _A, body, field + _B, field, k)


@helper
def _add_to_gradient(w: Memory, left: int, right: int, diagonal: Lanes, k: int, lanes: int) -> None:
    """Add term k of the upper triangle of left right', less `diagonal` times the identity, in some lanes."""
    xx = yy = zz = 0.0 - diagonal
    xy = xz = yz = filled(0.0)
    for j in range(k + 1):
        left_x, left_y, left_z = get_vector(w, left + j)
        right_x, right_y, right_z = get_vector(w, right + k - j)
        xx += left_x * right_x
        xy += left_x * right_y
        xz += left_x * right_z
        yy += left_y * right_y
        yz += left_y * right_z
        zz += left_z * right_z
    _add_vector(w, GRADIENT + k, xx, xy, xz, lanes)
    _add_vector(w, GRADIENT + 3 * SPAN + k, yy, yz, zz, lanes)


@helper
def add_point_gradient(w: Memory, body: int, k: int, lanes: int) -> None:
    """Add term k in some lanes. A body's terms must come in turn, with no other's between."""
    _over_square(w, body, _C, 3.0 * get(w, body + PULL + k), k)
    x = y = z = filled(0.0)
    for j in range(k + 1):
        factor = get(w, _C + j)
        offset_x, offset_y, offset_z = get_vector(w, body + k - j)
        x += factor * offset_x
        y += factor * offset_y
        z += factor * offset_z
    put_vector(w, _ALONG_OFFSET + k, x, y, z)
    _add_to_gradient(w, _ALONG_OFFSET, body, get(w, body + PULL + k), k, lanes)


@helper
def add_field_gradient(w: Memory, field: int, body: int, weights: np.ndarray, k: int, lanes: int) -> None:
    """As `add_point_gradient`, for a field."""
    lower = term = c = d = e = filled(0.0)
    for i in range(1, len(weights) + 1):
        h = field + _H + i * _DEGREE
        numerator = (i + 2.0) * get(w, field + _G + i * _DEGREE + k) + _product(w, field + _Z, h, k)
        lowest = lower
        lower = term
        term = _over_square(w, body, h + _DEGREE, numerator, k)
        c += weights[i - 1] * term
        d += weights[i - 1] * lower
        e += weights[i - 1] * lowest
    put_vector(w, _C + k, c, d, e)
    x, y, z = _difference(w, _C, body, _D, field, k)
    put_vector(w, _ALONG_OFFSET + k, x, y, z)
    x, y, z = _difference(w, _E, field, _D, body, k)
    put_vector(w, _ALONG_POLE + k, x, y, z)
    _add_to_gradient(w, _ALONG_OFFSET, body, get(w, field + _A + k), k, lanes)
    _add_to_gradient(w, _ALONG_POLE, field, filled(0.0), k, lanes)


@helper
def _plus_product(total: Vector, upper: Vector, lower: Vector, vector: Vector) -> Vector:
    """Add the product of a vector and the symmetric matrix (xx, xy, xz), (yy, yz, zz)."""
    xx, xy, xz = upper
    yy, yz, zz = lower
    x, y, z = vector
    return total[0] + xx * x + xy * y + xz * z, total[1] + xy * x + yy * y + yz * z, total[2] + xz * x + yz * y + zz * z


@helper
def variation_terms(w: Memory, state: int, k: int) -> tuple[Vector, Vector, Vector]:
    """Term k of the acceleration in three variations, from that at `state` on. They share each load of the gradient."""
    zero = filled(0.0)
    first = second = third = (zero, zero, zero)
    for j in range(k + 1):
        upper = get_vector(w, GRADIENT + j)
        lower = get_vector(w, GRADIENT + 3 * SPAN + j)
        first = _plus_product(first, upper, lower, get_vector(w, state + k - j))
        second = _plus_product(second, upper, lower, get_vector(w, state + BLOCK + k - j))
        third = _plus_product(third, upper, lower, get_vector(w, state + 2 * BLOCK + k - j))
    return first, second, third
