"""The door to the Taylor kernels that step in Cartesian coordinates: the bicircular problem's and the ephemeris's."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import require_number
from separatrix.models.engine import NO_EVENT, Event, order_for
from separatrix.models.model import Samples, gather

if TYPE_CHECKING:
    from separatrix.kernels.taylor.cartesian import Batch

NO_SURFACES = np.zeros(2)
_USUAL_STEPS = 48  # of an arc; one that needs more room for its records is run again
_USUAL_CROSSINGS = 4
_CACHE_LINE = 64  # bytes


def run_batch(
    integrate: Callable[..., None],
    rows: int,
    nodes: Array,
    stops: Array,
    tolerance: float,
    *,
    order_for: Callable[[float], int] = order_for,
    radii: Array = NO_SURFACES,
    stm: bool = False,
    event: Event = NO_EVENT,
    samples: int = 0,
    capacity: int = 0,
) -> Batch:
    """Call a kernel `integrate(stepping, batch, memory, workspace)` that needs so many rows of memory.

    An arc from `nodes` (N, 7) ends at its time of `stops` (N,), within `radii` (2,) of P1 or P2, or when it has
    `capacity` records: crossings of the `event`, or so many `samples` in each step.
    """
    from separatrix.kernels.taylor import cartesian, lanes, polynomial  # numba takes a while to import

    tolerance = require_number("tolerance", tolerance, 1e-16, 1e-3)
    stepping = cartesian.Stepping(
        tolerance=tolerance,
        order=order_for(tolerance),
        direction=float(event.direction),
        apsis=-1 if event.body is None else int(event.body),
        radius1=float(radii[0]),
        radius2=float(radii[1]),
        samples=int(samples),
    )
    total = len(nodes)
    batch = cartesian.Batch(
        nodes=np.array(nodes, float, order="C"),
        stops=np.array(stops, float, order="C"),
        records=np.full((total, capacity, 7), np.nan),
        counts=np.zeros(total, np.int64),
        ends=np.empty((total, 7)),
        nearest=np.empty((total, 2)),
        matrices=np.empty((total, 6, 6 if stm else 0)),
        statuses=np.empty(total, np.int8),
        steps=np.empty(total, np.int64),
    )
    memory = np.zeros(rows * lanes.WIDTH + _CACHE_LINE // 8)
    aligned = memory[(-memory.ctypes.data % _CACHE_LINE) // 8 :]
    integrate(stepping, batch, aligned, np.empty(polynomial.SCRATCH_SIZE))
    return batch


def all_samples(run: Callable[..., Batch], total: int, per_step: int) -> Samples:
    """The samples and the end of each arc. `run(arcs, ...)` takes their indices, and options of `run_batch`."""

    def attempt(arcs: Array, capacity: int) -> tuple[Array, Array]:
        found = run(arcs, capacity=capacity, samples=per_step)
        return np.concatenate([found.records, found.ends[:, None]], axis=1), found.counts == capacity

    return gather(attempt, total, _USUAL_STEPS * per_step, grow=True)


def all_crossings(run: Callable[..., Batch], total: int, most: int | None) -> Samples:
    """The first `most` crossings of each arc, or all, from a `run` that has an event."""

    def attempt(arcs: Array, capacity: int) -> tuple[Array, Array]:
        found = run(arcs, capacity=capacity)
        return found.records, found.counts == capacity

    return gather(attempt, total, most or _USUAL_CROSSINGS, grow=most is None)
