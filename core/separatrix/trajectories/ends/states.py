"""End points that are one state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import InputError
from separatrix.models.model import Model
from separatrix.models.time import utc_text
from separatrix.trajectories.ends.end_points import EndPoint, as_in_cr3bp

_SAME_DATE_S = 1.0


@dataclass(frozen=True, init=False)
class FixedState(EndPoint):
    """One state.

    Parameters
    ----------
    state : array_like, shape (6,)
        Nondimensional, in the rotating frame. It is the same six numbers in every model.
    """

    kind: ClassVar[str] = "state"
    state: tuple[float, ...]

    def __init__(self, state: ArrayLike) -> None:
        rows = as_rows("state", state, 6)
        if len(rows) != 1 or not np.isfinite(rows).all():
            raise InputError("a state is six finite numbers")
        vars(self).update(state=tuple(rows[0].tolist()))

    def __str__(self) -> str:
        return f"the state ({', '.join(f'{value:z.5g}' for value in self.state)})"

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        unit = model.system.hill_radius
        return (nodes[:, 1:] - self.state) / unit, np.tile(np.eye(6, 7, 1) / unit, (len(nodes), 1, 1))

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        return np.tile(self.state, (len(times), 1))

    def lowest_km(self, model: Model) -> Array:
        relative = [model.about(np.zeros(1), np.array([self.state]), body)[0, :3] for body in range(2)]
        return model.system.altitudes_km(np.linalg.norm(relative, axis=1))


@dataclass(frozen=True, init=False)
class DatedState(FixedState):
    """The state of a real spacecraft at a date.

    `state` has its speeds as at the primaries' mean distance. In the ephemeris they are the real ones again.
    """

    kind: ClassVar[str] = "dated state"
    epoch_s: float

    def __init__(self, state: ArrayLike, epoch_s: float) -> None:
        super().__init__(state)
        vars(self).update(epoch_s=float(epoch_s))

    def __str__(self) -> str:
        return f"the state of {utc_text(self.epoch_s)}"

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        unit = model.system.hill_radius
        states, by_node = as_in_cr3bp(model, nodes)
        return (states - self.state) / unit, by_node / unit

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        states = super().states(model, times, random)
        states[:, 3:] *= model.speed_scales(times)[:, None]
        return states

    def holds(self, model: Model, node: Array) -> bool:
        start_s = model.start_epoch_s
        on_time = start_s is None or abs(start_s + node[0] * model.system.time_s - self.epoch_s) < _SAME_DATE_S
        return on_time and super().holds(model, node)
