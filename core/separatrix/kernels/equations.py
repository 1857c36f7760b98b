"""The equations of motion, regularised about the nearer primary (Levi-Civita; Kustaanheimo-Stiefel in space).

The frame is centred on one primary and turned so that the other, of mass m, lies at x = 1. Position is the
square of u, and dt = 4 r ds. With V = 4 r (potential - C / 2), the motion is u'' = grad V + Coriolis, which is
smooth through a collision with the centre. It is also nearly harmonic, so that a step covers much more of an
eccentric orbit than it would in Cartesian coordinates.
"""

from typing import Any

from separatrix.kernels import layout
from separatrix.kernels.cache import helper
from separatrix.kernels.lanes import Memory
from separatrix.kernels.layout import BLOCK, SPAN
from separatrix.kernels.recurrence import Recurrence, compile_recurrence
from separatrix.kernels.series import ZERO, Kind, Series, in_order, unknown, variation

UNROLLED_ORDERS = 20  # of the planar flow, where nearly all time is spent


def _motion(spatial: bool) -> tuple[dict[Series, Series], dict[Series, int], Series]:
    """The rate of each variable, the rows of the named series, and the Jacobi constant."""
    count = 4 if spatial else 2
    u, du = ([unknown() if i < count else ZERO for i in range(4)] for _ in range(2))
    time, jacobi, m = unknown(), unknown(steady=True), unknown(steady=True)

    along, across = u[0] * u[0] + u[3] * u[3], u[1] * u[1] + u[2] * u[2]
    r, x = along + across, along - across
    y, z = 2.0 * (u[0] * u[1] - u[2] * u[3]), 2.0 * (u[0] * u[2] + u[1] * u[3])
    r_squared = r * r
    s = r_squared - 2.0 * x + 1.0  # squared distance to the other primary
    q = s**-1.5
    pull = 8.0 * m
    common, tidal = 12.0 * r_squared + 4.0 * (m * m - jacobi) - 4.0 * (z * z), q - x - 2.0 * (q * x)
    axial = q * r - r
    plus, minus = common + pull * (tidal + axial), common + pull * (tidal - axial)  # 2 (dV/dr ± dV/dx)
    if spatial:
        px = 8.0 * (u[0] * du[0] - u[1] * du[1] - u[2] * du[2] + u[3] * du[3])
        py = 8.0 * (u[1] * du[0] + u[0] * du[1] - u[3] * du[2] - u[2] * du[3])
        plus, minus, vertical = plus + py, minus - py, -8.0 * (r * z)
        forces = [
            u[0] * plus - u[1] * px + u[2] * vertical,
            u[1] * minus - u[0] * px + u[3] * vertical,
            u[2] * minus + u[3] * px + u[0] * vertical,
            u[3] * plus + u[2] * px + u[1] * vertical,
        ]
    else:
        forces = [u[0] * plus + 8.0 * (r * du[1]), u[1] * minus - 8.0 * (r * du[0])]

    rates = {time: 4.0 * r}
    rows = {time: layout.TIME, jacobi: layout.JACOBI, m: layout.OTHER_MASS}
    rows |= {x: layout.X, y: layout.Y, r: layout.R, s: layout.S, q: layout.Q} | ({z: layout.Z} if spatial else {})
    for i in range(count):
        rates |= {u[i]: du[i], du[i]: forces[i]}
        rows |= {u[i]: layout.U + i * SPAN, du[i]: layout.DU + i * SPAN}
    return rates, rows, jacobi


def _factors(nodes: list[Series]) -> list[Series]:
    """The series that a recurrence reads again at higher orders."""
    products = (node for node in nodes if node.kind is not Kind.SUM and not node.steady)
    return [factor for node in products for factor in node.convolved or [f for f in node.operands if f.steady]]


def _with_rows(rows: dict[Series, int], wanted: list[Series], first_free: int) -> dict[Series, int]:
    unplaced = [node for node in dict.fromkeys(wanted) if node not in rows]
    if first_free + len(unplaced) * SPAN > BLOCK:
        raise ValueError("the equations need more series than layout.BLOCK holds")
    return rows | {node: first_free + i * SPAN for i, node in enumerate(unplaced)}


def _expanders(spatial: bool, unrolled: int) -> tuple[Any, Any]:
    rates, named, jacobi = _motion(spatial)
    outputs = [node for node in named if node.kind is not Kind.INPUT]
    nodes = in_order([*named, *rates.values()])

    changes = {variable: unknown(variable.steady) for variable in (*rates, jacobi)}
    varied_rates = dict(zip((changes[v] for v in rates), variation(list(rates.values()), changes), strict=True))
    given = frozenset(nodes)
    varied = [node for node in in_order(list(varied_rates.values())) if node not in given]

    borrowed = [operand for node in varied for operand in node.operands if operand in given]
    rows = _with_rows(named, _factors(nodes) + borrowed, layout.UNNAMED)
    varied_rows = _with_rows(rows | {changes[v]: named[v] for v in changes}, _factors(varied), layout.OTHER_MASS)
    return (
        compile_recurrence(Recurrence(rates, rows, outputs), unrolled),
        compile_recurrence(Recurrence(varied_rates, varied_rows, [], given)),
    )


_planar, _planar_variation = _expanders(spatial=False, unrolled=UNROLLED_ORDERS)
_spatial, _spatial_variation = _expanders(spatial=True, unrolled=1)


@helper
def expand(w: Memory, spatial: bool, variations: int, order: int) -> None:
    """Fill in the Taylor coefficients of the state and of its variations, from their values in row 0."""
    if spatial:
        _spatial(w, 0, order)
        for d in range(variations):
            _spatial_variation(w, (d + 1) * BLOCK, order)
    else:
        _planar(w, 0, order)
        for d in range(variations):
            _planar_variation(w, (d + 1) * BLOCK, order)
