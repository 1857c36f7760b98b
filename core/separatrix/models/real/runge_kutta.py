"""The door to the Runge-Kutta kernel, which takes any force of an ephemeris. Nodes are about P2, along the ICRF."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import Samples

if TYPE_CHECKING:  # numba takes a while to import
    from separatrix.kernels.ephemeris.forces import Forces
    from separatrix.kernels.taylor.cartesian import Batch

_TIGHTEST = 1e-14  # below that tolerance, rounding outgrows the error of a step
_USUAL_SAMPLES = 1000  # of an arc


@cache
def _tableau() -> Any:
    from scipy.integrate import DOP853

    from separatrix.kernels.ephemeris.runge_kutta import Tableau

    errors = [DOP853.E5[: DOP853.n_stages], DOP853.E3[: DOP853.n_stages]]
    return Tableau(*(np.array(part) for part in (DOP853.A, DOP853.B, DOP853.C, errors)))


def _run(
    forces: Forces, nodes: Array, stops: Array, tolerance: float, radii: Array, stm: bool, body: int | None, room: Array
) -> tuple[Batch, int]:
    """The batch, without records, and the number of samples that `room` (M, 8) should hold."""
    from separatrix.kernels.ephemeris.runge_kutta import EACH_STEP, integrate_forces
    from separatrix.kernels.taylor.cartesian import Batch

    total = len(nodes)
    spans = np.column_stack([nodes[:, 0], stops]).astype(float)
    states = np.empty((total, 42 if stm else 6))
    states[:, :6] = nodes[:, 1:]
    if stm:
        states[:, 6:] = np.eye(6).ravel()
    recorded = EACH_STEP if body is None else body
    written, steps, statuses, nearest = integrate_forces(
        forces, _tableau(), max(tolerance, _TIGHTEST), radii, spans, states, recorded, room
    )
    batch = Batch(
        nodes=nodes,
        stops=stops,
        records=np.empty((total, 0, 7)),
        counts=np.zeros(total, np.int64),
        ends=np.column_stack([spans[:, 1], states[:, :6]]),
        nearest=nearest,
        matrices=states[:, 6:].reshape(total, 6 if stm else 0, 6).swapaxes(1, 2),
        statuses=statuses,
        steps=steps,
    )
    return batch, written


def propagate(
    forces: Forces, nodes: Array, stops: Array, tolerance: float, radii: Array, *, stm: bool = False
) -> Batch:
    """Carry nodes (N, 7) to the times `stops` (N,), or to within `radii` (2,) of P1 or P2."""
    return _run(forces, nodes, stops, tolerance, radii, stm, None, np.empty((0, 8)))[0]


def records(
    forces: Forces, nodes: Array, stops: Array, tolerance: float, radii: Array, periapses_of: int | None = None
) -> Samples:
    """The ends of every step of those arcs, or else their periapses about P1 (0) or P2 (1)."""
    room = np.empty((_USUAL_SAMPLES * len(nodes), 8))
    count = _run(forces, nodes, stops, tolerance, radii, False, periapses_of, room)[1]
    if count > len(room):
        room = np.empty((count, 8))
        _run(forces, nodes, stops, tolerance, radii, False, periapses_of, room)
    return Samples(room[:count, 0].astype(int), room[:count, 1:])
