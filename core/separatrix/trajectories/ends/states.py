"""End points that are one state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import InputError
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.models.time import utc_text
from separatrix.trajectories.ends.end_points import EndPoint


def _six_numbers(state: ArrayLike) -> tuple[float, ...]:
    rows = as_rows("state", state, 6)
    if len(rows) != 1 or not np.isfinite(rows).all():
        raise InputError("a state is six finite numbers")
    return tuple(rows[0].tolist())


@dataclass(frozen=True, init=False)
class FixedState(EndPoint):
    """One state.

    Parameters
    ----------
    state : array_like, shape (6,)
        Nondimensional, in the rotating frame. It is the same six numbers in every model.
    system : System, optional
        The system whose units and frame those are. It is then refused in any other.
    """

    kind: ClassVar[str] = "state"
    state: tuple[float, ...]
    system: System | None = field(default=None, repr=False, compare=False)

    def __init__(self, state: ArrayLike, system: System | None = None) -> None:
        vars(self).update(state=_six_numbers(state), system=system)

    def __str__(self) -> str:
        return f"the state ({', '.join(f'{value:z.5g}' for value in self.state)})"

    def state_in(self, model: Model) -> Array:
        """The state (6,) that it is in a model."""
        return np.array(self.state)

    def _time_in(self, model: Model) -> float:
        return 0.0

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        unit = model.system.hill_radius
        return (nodes[:, 1:] - self.state_in(model)) / unit, np.tile(np.eye(6, 7, 1) / unit, (len(nodes), 1, 1))

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        return np.tile(self.state_in(model), (len(times), 1))

    def lowest_km(self, model: Model) -> Array:
        times = np.array([self._time_in(model)])
        relative = [model.about(times, self.state_in(model)[None], body)[0, :3] for body in range(2)]
        return model.system.altitudes_km(np.linalg.norm(relative, axis=1))


@dataclass(frozen=True, init=False)
class DatedState(FixedState):
    """The state of a real spacecraft at a date. `DatedState.of` makes one.

    Attributes
    ----------
    state : tuple of six floats
        In the CR3BP and the bicircular model. Near a body it has the real altitude and inertial speed.
    epoch_s : float
    real : tuple of six floats, or None
        In the ephemeris. If None, that is `state` with its speeds scaled to the primaries' distance on the date.
    """

    kind: ClassVar[str] = "dated state"
    epoch_s: float = 0.0
    real: tuple[float, ...] | None = field(default=None, repr=False)
    kernels: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def __init__(
        self,
        state: ArrayLike,
        epoch_s: float,
        system: System | None = None,
        real: ArrayLike | None = None,
        kernels: Sequence[str] = (),
    ) -> None:
        super().__init__(state, system)
        real_state = None if real is None else _six_numbers(real)
        vars(self).update(epoch_s=float(epoch_s), real=real_state, kernels=tuple(kernels))

    @classmethod
    def of(cls, model: Model, time: float, state: Array) -> DatedState:
        """From a state (6,) of a model with dates, at one of its times."""
        assert model.start_epoch_s is not None
        circular = model.circular_states(np.array([time]), state[None])[0]
        epoch_s = model.start_epoch_s + time * model.system.time_s
        return cls(circular, epoch_s, model.system, state, model.kernel_paths())

    def __str__(self) -> str:
        return f"the state of {utc_text(self.epoch_s)}"

    def require_system(self, system: System) -> None:
        """Its date ties it to real bodies, so the units must be the same too."""
        super().require_system(system)
        if self.system is not None and not np.allclose(self.system.state_units_km, system.state_units_km, 1e-12, 0):
            raise InputError(f"{self} is in the units of {self.system.name}, and this system has others")

    def _time_in(self, model: Model) -> float:
        return 0.0 if model.start_epoch_s is None else (self.epoch_s - model.start_epoch_s) / model.system.time_s

    def state_in(self, model: Model) -> Array:
        state = np.array(self.state)
        if model.start_epoch_s is None:
            return state
        if self.real is not None:
            return np.array(self.real)
        state[3:] *= model.speed_scales(np.array([self._time_in(model)]))
        return state
