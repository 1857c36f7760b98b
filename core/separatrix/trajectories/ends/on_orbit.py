"""A periodic orbit as an end point."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from separatrix.arrays import Array
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import Model
from separatrix.trajectories.base import HasTrajectory
from separatrix.trajectories.ends.end_points import EndPoint, as_in_cr3bp
from separatrix.trajectories.periodic.orbit import Orbit, OrbitBase
from separatrix.trajectories.trajectory import Trajectory
from separatrix.trajectories.views import as_orbit

_SAME_ORBIT = 1e-6  # of the period, and of the Hill radius
_PHASE_ITERATIONS = 3  # from the nearest sample, each of which squares the error


@dataclass(frozen=True, eq=False, init=False)
class OnOrbit(EndPoint, HasTrajectory):
    """A periodic orbit, at any phase: the end may slide along it.

    In the ephemeris it stands for a real version of the orbit, on which the spacecraft can coast; so does a stay in
    the bicircular model. Elsewhere it is the same curve in the rotating frame.

    Parameters
    ----------
    orbit : PeriodicOrbit, Member or Orbit

    Attributes
    ----------
    orbit : Trajectory
        One revolution, in the CR3BP.
    """

    kind: ClassVar[str] = "orbit"
    winding: ClassVar[bool] = True
    reach: ClassVar[float] = 1e-2  # an arc of a manifold ends one step off its orbit
    orbit: Trajectory = field(repr=False)

    def __init__(self, orbit: OrbitBase | Trajectory) -> None:
        closed = orbit if isinstance(orbit, Trajectory) else as_orbit(orbit)
        vars(self).update(orbit=Trajectory(CR3BP(closed.system), closed.nodes, closed.label), system=closed.system)

    def coincides_with(self, other: OnOrbit) -> bool:
        """Whether the two are one orbit, though they may start at other phases or have been computed apart."""
        if self == other:
            return True
        if self.system != other.system or abs(self.trajectory.period / other.trajectory.period - 1) > _SAME_ORBIT:
            return False
        state = other.orbit.states[np.linalg.norm(other.orbit.states[:, 3:], axis=1).argmin()]
        return bool(
            np.abs(self.nearest(state[None])[0, 1:] - state).max() < _SAME_ORBIT * self.orbit.system.hill_radius
        )

    def __str__(self) -> str:
        return self.orbit.label

    def __repr__(self) -> str:
        return f"OnOrbit({self.orbit.label!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OnOrbit) and np.array_equal(self.orbit.nodes, other.orbit.nodes)

    def __hash__(self) -> int:
        return hash(self.orbit.nodes.tobytes())

    @cached_property
    def trajectory(self) -> Orbit:
        """One revolution, with its period and stability."""
        return Orbit(self.orbit.model, self.orbit.nodes, self.orbit.label)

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
