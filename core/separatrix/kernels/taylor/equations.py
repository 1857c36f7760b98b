"""The equations of motion, regularised about the nearer primary (Levi-Civita; Kustaanheimo-Stiefel in space).

The frame is centred on one primary and turned so that the other, of mass m, lies at x = 1. Position is the
square of u, and dt = 4 r ds. With V = 4 r (potential - C / 2), the motion is u'' = grad V + Coriolis, which is
smooth through a collision with the centre. It is also nearly harmonic, so that a step covers much more of an
eccentric orbit than it would in Cartesian coordinates.
"""

from dataclasses import dataclass
from typing import Any

from separatrix.kernels.cache import helper
from separatrix.kernels.taylor import layout
from separatrix.kernels.taylor.expansion import compile_expansions, compile_linearised
from separatrix.kernels.taylor.lanes import Memory
from separatrix.kernels.taylor.layout import BLOCK, SPAN
from separatrix.kernels.taylor.series import ZERO, Series, unknown

_FREE = range(layout.UNNAMED, BLOCK)
_FREE_IN_VARIATION = range(layout.OTHER_MASS, BLOCK)


@dataclass(frozen=True)
class _Motion:
    rates: dict[Series, Series]
    rows: dict[Series, int]  # of the series that the integrator reads or writes
    time: Series
    jacobi: Series
    partials: dict[Series, dict[Series, Series | float]]  # in the plane: of each variable's rate, by each variable


def _motion(spatial: bool) -> _Motion:
    count = 4 if spatial else 2
    u = [unknown() if i < count else ZERO for i in range(4)]
    du = [unknown() if i < count else ZERO for i in range(4)]
    time = unknown()
    jacobi = unknown(steady=True)
    m = unknown(steady=True)

    along = u[0] * u[0] + u[3] * u[3]
    across = u[1] * u[1] + u[2] * u[2]
    r = along + across
    x = along - across
    y = 2.0 * (u[0] * u[1] - u[2] * u[3])
    z = 2.0 * (u[0] * u[2] + u[1] * u[3])
    r_squared = r * r
    s = r_squared - 2.0 * x + 1.0  # squared distance to the other primary
    q = s**-1.5
    qr = q * r
    pull = 8.0 * m
    common = 12.0 * r_squared + 4.0 * (m * m - jacobi) - 4.0 * (z * z)
    tidal = q - x - 2.0 * (q * x)
    axial = qr - r
    plus = common + pull * (tidal + axial)  # 2 dV/d(along)
    minus = common + pull * (tidal - axial)  # 2 dV/d(across)
    partials: dict[Series, dict[Series, Series | float]] = {}
    if spatial:
        px = 8.0 * (u[0] * du[0] - u[1] * du[1] - u[2] * du[2] + u[3] * du[3])
        py = 8.0 * (u[1] * du[0] + u[0] * du[1] - u[3] * du[2] - u[2] * du[3])
        plus = plus + py
        minus = minus - py
        vertical = -8.0 * (r * z)
        forces = [
            u[0] * plus - u[1] * px + u[2] * vertical,
            u[1] * minus - u[0] * px + u[3] * vertical,
            u[2] * minus + u[3] * px + u[0] * vertical,
            u[3] * plus + u[2] * px + u[1] * vertical,
        ]
    else:
        forces = [u[0] * plus + 8.0 * (r * du[1]), u[1] * minus - 8.0 * (r * du[0])]
        # The Hessian of V is expanded once, for all variations. It is written through V's Laplacian and its second
        # derivative by u[0] + i u[1], and the Coriolis terms through rates of known series: that takes five products.
        fifth = qr / s
        bend = 12.0 * r + 24.0 * (m * (fifth * x - fifth))
        mean = 36.0 * r_squared + 4.0 * (m * m - jacobi) + pull * (q - 3.0 * x)
        difference = 2.0 * (bend * x - bend) + 24.0 * (r - m * (qr + r))
        mixed = 2.0 * (bend * y)
        turning = 16.0 * (u[0] * du[1])
        partials[du[0]] = {
            u[0]: mean + difference + turning,
            u[1]: mixed + 4.0 * (r.rate - x.rate),
            du[1]: 8.0 * r,
            jacobi: -4.0 * u[0],
        }
        partials[du[1]] = {
            u[0]: mixed - 4.0 * (r.rate + x.rate),
            u[1]: mean - difference + turning - 8.0 * y.rate,
            du[0]: -8.0 * r,
            jacobi: -4.0 * u[1],
        }
        partials[u[0]] = {du[0]: 1.0}
        partials[u[1]] = {du[1]: 1.0}
        partials[time] = {u[0]: 8.0 * u[0], u[1]: 8.0 * u[1]}

    rates = {time: 4.0 * r}
    rows = {time: layout.TIME, jacobi: layout.JACOBI, m: layout.OTHER_MASS}
    rows |= {x: layout.X, y: layout.Y, r: layout.R, s: layout.S, q: layout.Q} | ({z: layout.Z} if spatial else {})
    for i in range(count):
        rates |= {u[i]: du[i], du[i]: forces[i]}
        rows |= {u[i]: layout.U + i * SPAN, du[i]: layout.DU + i * SPAN}
    return _Motion(rates, rows, time, jacobi, partials)


def _planar_expansions() -> tuple[Any, Any, Any, Any]:
    motion = _motion(spatial=False)
    return compile_linearised(motion.rates, motion.rows, motion.partials, _FREE, motion.time)


def _spatial_expansions() -> tuple[Any, Any]:
    motion = _motion(spatial=True)
    return compile_expansions(motion.rates, motion.rows, [*motion.rates, motion.jacobi], _FREE, _FREE_IN_VARIATION)


_planar, _planar_partials, _planar_variation, _untimed_variation = _planar_expansions()
_spatial, _spatial_variation = _spatial_expansions()


@helper
def expand(w: Memory, settings: layout.Settings, variations: int) -> None:
    """Fill in the Taylor coefficients of the state and of its variations, from their values in row 0."""
    if settings.spatial:
        _spatial(w, 0, settings.order)
        for d in range(variations):
            _spatial_variation(w, (d + 1) * BLOCK, settings.variation_order)
    else:
        _planar(w, 0, settings.order)
        if variations:
            _planar_partials(w, 0, settings.variation_order)
        for d in range(variations):
            if settings.timed:
                _planar_variation(w, (d + 1) * BLOCK, settings.variation_order)
            else:
                _untimed_variation(w, (d + 1) * BLOCK, settings.variation_order)
