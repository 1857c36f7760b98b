"""Where a trajectory starts or stops. An end point gives states on itself, and the equations that hold one there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array, as_rows
from separatrix.errors import InputError
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import COMPLEX_STEP, Model
from separatrix.models.system import System
from separatrix.models.time import utc_text
from separatrix.trajectories.trajectory import Trajectory

_SAME_DATE_S = 1.0
_PHASE_ITERATIONS = 2  # from the nearest sample, each of which squares the error


class EndPoint(ABC):
    """A set of states, on which the start or the end of a trajectory is held."""

    kind: ClassVar[str]  # its name in a file
    takes_manoeuvre: ClassVar[bool] = True  # whether a transfer leaves or joins it by a burn
    reach: ClassVar[float] = 1e-5  # the largest residual of a node that counts as on it

    @abstractmethod
    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        """Residuals (N, k), of order one and zero for nodes (N, 7) that lie on it, and their gradients (N, k, 7)."""

    @abstractmethod
    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        """A state (N, 6) on it at each time, with its free parameters drawn at random; in z = 0 if it can be."""

    @abstractmethod
    def lowest_km(self, model: Model) -> Array:
        """The least altitudes (2,) above P1 and P2 that an end on it can have; infinite for a body that is far off."""

    def holds(self, model: Model, node: Array) -> bool:
        """Whether a node (7,) lies on it."""
        with np.errstate(all="ignore"):
            return bool(np.abs(self.equations(model, node[None])[0]).max(initial=0.0) < self.reach)

    def first_state(self, model: Model) -> Array:
        """One state (6,) on it at time 0, always the same."""
        return self.states(model, np.zeros(1), np.random.default_rng(0), planar=True)[0]


@dataclass(frozen=True)
class FreeEnd(EndPoint):
    """An end that may go anywhere."""

    kind: ClassVar[str] = "free"

    def __str__(self) -> str:
        return "free"

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        return np.empty((len(nodes), 0)), np.empty((len(nodes), 0, 7))

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        raise InputError("a free end has no states of its own")

    def lowest_km(self, model: Model) -> Array:
        return np.full(2, np.inf)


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


def as_in_cr3bp(model: Model, nodes: Array) -> tuple[Array, Array]:
    """The states (N, 6) of nodes with their speeds at the primaries' mean distance, and the gradients (N, 6, 7)."""
    slowing = 1 / model.speed_scales(nodes[:, 0] + COMPLEX_STEP)
    by_node = np.tile(np.eye(6, 7, 1), (len(nodes), 1, 1))
    by_node[:, 3:, 4:] *= slowing.real[:, None, None]
    by_node[:, 3:, 0] = nodes[:, 4:] * (slowing.imag / COMPLEX_STEP.imag)[:, None]
    return np.hstack([nodes[:, 1:4], nodes[:, 4:] * slowing.real[:, None]]), by_node


class Periodic(Protocol):
    """Any periodic orbit of the CR3BP: a fixed point of a map, a member of a family, or an orbit of its own."""

    @property
    def system(self) -> System: ...
    @property
    def label(self) -> str: ...
    @property
    def nodes(self) -> Array: ...
    @property
    def period(self) -> float: ...
    def require_true(self) -> None: ...


@dataclass(frozen=True, eq=False, init=False)
class OnOrbit(EndPoint):
    """A periodic orbit, at any phase: the end may slide along it.

    In another model than the CR3BP it is the same curve in the rotating frame, with its speeds scaled to the
    primaries' distance at the time.

    Parameters
    ----------
    orbit : PeriodicOrbit, Member or Orbit

    Attributes
    ----------
    orbit : Trajectory
        One revolution, in the CR3BP.
    """

    kind: ClassVar[str] = "orbit"
    reach: ClassVar[float] = 1e-2  # an arc of a manifold ends one step off its orbit
    orbit: Trajectory = field(repr=False)

    def __init__(self, orbit: Periodic | Trajectory) -> None:
        if not isinstance(orbit, Trajectory):
            orbit.require_true()
        vars(self).update(orbit=Trajectory(CR3BP(orbit.system), orbit.nodes, orbit.label))

    def __str__(self) -> str:
        return self.orbit.label

    def __repr__(self) -> str:
        return f"OnOrbit({self.orbit.label!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OnOrbit) and np.array_equal(self.orbit.nodes, other.orbit.nodes)

    def __hash__(self) -> int:
        return hash(self.orbit.nodes.tobytes())

    @cached_property
    def _samples(self) -> Array:
        return self.orbit.path().nodes

    def nearest(self, states: Array) -> Array:
        """The nodes (N, 7) of the orbit that are nearest to states (N, 6), in position and velocity together."""
        sampled = self._samples[:, 1:]
        starts = self._samples[((sampled**2).sum(axis=1) - 2 * np.nan_to_num(states) @ sampled.T).argmin(axis=1)]
        nodes = starts
        longest = np.diff(self._samples[:, 0]).max()
        for _ in range(_PHASE_ITERATIONS):
            tangents = self.orbit.system.rates(nodes[:, 1:])
            shifts = ((states - nodes[:, 1:]) * tangents).sum(axis=1) / (tangents**2).sum(axis=1)
            phases = nodes[:, 0] + np.clip(np.nan_to_num(shifts), -longest, longest)
            nodes = np.column_stack([phases, self.orbit.model.propagate(starts, phases).states])
        return nodes

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        """The offset from the nearest point. It is square to the orbit, so only five of the six are independent."""
        states, by_node = as_in_cr3bp(model, nodes)
        nearest = self.nearest(states)[:, 1:]
        tangents = self.orbit.system.rates(nearest)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        across = (np.eye(6) - tangents[:, :, None] * tangents[:, None, :]) / model.system.hill_radius
        return (across @ (states - nearest)[..., None])[..., 0], across @ by_node

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        """Half are spread evenly in time, and half over the integrator's steps, which crowd at close passes."""
        evenly = random.uniform(self.orbit.start, self.orbit.stop, len(times))
        sampled = self._samples[:, 0]
        crowded = np.interp(random.uniform(0, len(sampled) - 1, len(times)), np.arange(len(sampled)), sampled)
        phases = np.where(random.random(len(times)) < 0.5, evenly, crowded)
        before = np.maximum(np.searchsorted(sampled, phases) - 1, 0)
        states = self.orbit.model.propagate(self._samples[before], phases).states
        states[:, 3:] *= model.speed_scales(times)[:, None]
        return states

    def first_state(self, model: Model) -> Array:
        state = self.orbit.states[0]
        return np.r_[state[:3], state[3:] * model.speed_scales(np.zeros(1))[0]]

    def lowest_km(self, model: Model) -> Array:
        return self.orbit.altitudes_km
