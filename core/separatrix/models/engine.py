"""The one door to the compiled integrator: it lays out memory, runs a batch, and names what comes back."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import require_number
from separatrix.models.system import System

SURVEY = 1e-8  # tolerance for pictures and searches
REFINE = 1e-12  # for anything that a result is built from
EXACT = 1e-15  # for the last corrections, which an outside integrator must confirm
ESCAPE_RADIUS = 20.0  # a return from further out takes over thirty turns of the primaries
EITHER = 2.0  # as an event's direction
_TIGHTEST = 1e-16
_LOOSEST = 1e-3
_CACHE_LINE = 64  # bytes


class Event(NamedTuple):
    """A crossing of the plane normal . position = level; or, about the `body` 0 or 1, of zero radial speed."""

    normal: tuple[float, float, float] = (0.0, 0.0, 0.0)
    level: float = 0.0
    direction: float = 0.0  # 1 for rising, which is a periapsis; -1 for falling; EITHER; or 0 for no event
    body: int | None = None


NO_EVENT = Event()


class Status(IntEnum):
    """How a seed ended."""

    DONE = 0
    FORBIDDEN = 1
    ESCAPED = 2
    IMPACT = 3
    OUT_OF_TIME = 4


@dataclass(frozen=True)
class Run:
    """Records (N, n + 1, ...) of a batch: a row for each crossing or sample, and a last for an early end."""

    times: Array
    states: Array
    nearest: Array  # least distances to P1 and P2 since the last crossing
    variations: Array  # (N, n + 1, D, 7): changes of the state and of the time
    tallies: Array  # turning points of the leg, and three running counts of whole turns
    count: Array
    status: Array
    steps: Array


def order_for(tolerance: float) -> int:
    """The order at which a step costs least for its length, as measured on the Earth-Moon map."""
    if tolerance >= 5e-6:
        return 8
    if tolerance >= 1e-8:
        return 12
    return 16 if tolerance >= 1e-11 else 20


def _variation_order(tolerance: float, variation_tolerance: float | None) -> int:
    """The terms of a step fall geometrically to its tolerance, so a looser one is met after fewer of them."""
    order = order_for(tolerance)
    if variation_tolerance is None:
        return order
    wanted = require_number("jacobian_tolerance", variation_tolerance, _TIGHTEST, _LOOSEST)
    return min(math.ceil(order * math.log(wanted) / math.log(tolerance) - 1e-9), order)


def _aligned(size: int) -> Array:
    """Zeros that start on a line of the cache."""
    memory = np.zeros(size + _CACHE_LINE // 8)
    return memory[(-memory.ctypes.data % _CACHE_LINE) // 8 :]


def run(
    system: System,
    states: Array,
    jacobi: Array | float,
    spans: Array | float,
    tolerance: float,
    *,
    capacity: int = 0,
    event: Event = NO_EVENT,
    samples: int = 0,
    directions: Array | None = None,
    variation_tolerance: float | None = None,
    timed: bool = True,
    tallies: bool = False,
    stop_at_surface: bool = False,
    spatial: bool = False,
    escape_radius: float = np.inf,
    renewed: bool = True,
    distances: bool = True,
) -> Run:
    """Integrate states (N, 6), each for at most its signed span between two crossings of the event.

    Unless it is `renewed`, the span is for the whole flight. `capacity` crossings are recorded, or as many `samples`
    in each step. `directions` (N, D, 7) are changes of the state and of C to differentiate by. Unless they are
    `timed`, only the variations of the state at crossings are right. Without `distances` the least distances are
    left infinite, which saves a tenth of the time.
    """
    from separatrix.kernels.taylor import integrator, lanes, layout, polynomial  # numba takes a while to import

    tolerance = require_number("tolerance", tolerance, _TIGHTEST, _LOOSEST)
    radii = system.radii if stop_at_surface else (0.0, 0.0)
    settings = layout.Settings(
        mu=system.mu,
        tolerance=tolerance,
        order=order_for(tolerance),
        variation_order=_variation_order(tolerance, variation_tolerance),
        timed=bool(timed),
        spatial=bool(spatial),
        normal_x=float(event.normal[0]),
        normal_y=float(event.normal[1]),
        normal_z=float(event.normal[2]),
        level=float(event.level),
        direction=float(event.direction),
        apsis=0.0 if event.body is None else 1.0 - 2 * event.body,
        radius1=float(radii[0]),
        radius2=float(radii[1]),
        escape_radius=float(escape_radius),
        samples=int(samples),
        renewed=bool(renewed),
        distances=bool(distances or stop_at_surface),
    )
    total = len(states)
    seeds = np.empty((total, 8))
    seeds[:, :6] = states
    seeds[:, 6] = jacobi
    seeds[:, 7] = spans
    directions = np.empty((total, 0, 7)) if directions is None else np.require(directions, float, ["C", "W"])
    varied = directions.shape[1]

    records = np.full((total, capacity + 1, layout.RECORD_SIZE), np.nan)
    result = Run(
        times=records[..., layout.RECORD_TIME],
        states=records[..., layout.RECORD_STATE : layout.RECORD_NEAREST],
        nearest=records[..., layout.RECORD_NEAREST :],
        variations=np.full((total, capacity + 1, varied, 7), np.nan),
        tallies=np.full((total, capacity + 1, layout.TALLY_SIZE if tallies else 0), np.nan),
        count=np.zeros(total, np.int64),
        status=np.zeros(total, np.int8),
        steps=np.zeros(total, np.int64),
    )
    memory = _aligned((varied + 1) * layout.BLOCK * lanes.WIDTH)
    workspace = np.empty(polynomial.SCRATCH_SIZE), np.zeros(lanes.WIDTH, np.int64)
    outputs = records, result.variations, result.tallies, result.count, result.status, result.steps
    integrator.integrate(settings, seeds, directions, memory, *workspace, *outputs)
    return result
