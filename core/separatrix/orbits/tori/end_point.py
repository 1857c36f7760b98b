"""A torus as the start or the end of a trajectory."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import Model
from separatrix.orbits.tori import fourier
from separatrix.orbits.tori.torus import Torus
from separatrix.trajectories.ends.end_points import EndPoint, as_in_cr3bp

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_ANGLES = 96  # of the samples from which the nearest point is sought
_SAMPLES_PER_STEP = 12
_NODES_PER_REVOLUTION = 8
_MOST_ITERATIONS = 12
_LONGEST_TURN = 0.5  # radians in one of them
_SETTLED = 1e-12


@dataclass(frozen=True, eq=False)
class OnTorus(EndPoint):
    """A torus, at any phase: the end may slide over it both ways.

    In another model than the CR3BP it is the same surface in the rotating frame, as for `OnOrbit`.

    Parameters
    ----------
    torus : Torus
    """

    kind: ClassVar[str] = "torus"
    winding: ClassVar[bool] = True
    torus: Torus = field(repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.torus, Torus):
            raise InputError(f"a torus is needed, such as one of compute_tori(orbit), not {self.torus!r}")
        self.torus.require_true()
        vars(self)["system"] = self.torus.system

    @property
    def period(self) -> float:  # type: ignore[override]
        """That of its torus."""
        return self.torus.period

    def __str__(self) -> str:
        return f"{self.torus.label} of {self.torus.amplitude_km:,.0f} km"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OnTorus) and np.array_equal(self.torus.curve, other.torus.curve)

    def __hash__(self) -> int:
        return hash(self.torus.curve.tobytes())

    @cached_property
    def _samples(self) -> tuple[KDTree, Array]:
        """A tree of states within half a period of the curve, and the angle and time (M, 2) of each."""
        from scipy.spatial import KDTree  # slow to import

        torus = self.torus
        angles = np.tile(fourier.grid(_ANGLES), 2)
        starts = np.column_stack([np.zeros(len(angles)), fourier.evaluated(torus.curve, angles)])
        stops = np.repeat([-0.5, 0.5], _ANGLES) * torus.period
        samples = CR3BP(torus.system).sample(starts, stops, _SAMPLES_PER_STEP)
        return KDTree(samples.states), np.column_stack([angles[samples.owners], samples.times])

    def _patch(self, phases: Array) -> tuple[Array, Array]:
        """The states (N, 6) at angles and times (N, 2), and their derivatives (N, 6, 2) by those."""
        torus = self.torus
        starts = np.column_stack([np.zeros(len(phases)), fourier.evaluated(torus.curve, phases[:, 0])])
        reached = CR3BP(torus.system).propagate(starts, phases[:, 1], stm=True)
        assert reached.stm is not None
        by_angle = reached.stm @ fourier.evaluated(fourier.derivative(torus.curve), phases[:, 0])[..., None]
        return reached.states, np.dstack([by_angle, torus.system.rates(reached.states)])

    def _nearest(self, states: Array) -> tuple[Array, Array, Array]:
        """As `nearest`, and then the angles and times (N, 2)."""
        tree, sampled = self._samples
        states = np.nan_to_num(states)
        phases = sampled[tree.query(states)[1]]
        longest = _LONGEST_TURN * np.array([1, self.torus.period / (2 * np.pi)])
        for _ in range(_MOST_ITERATIONS):
            found, tangents = self._patch(phases)
            steps = (np.linalg.pinv(tangents) @ (states - found)[..., None])[..., 0]
            if np.abs(tangents @ steps[..., None]).max() < _SETTLED:
                break
            phases = phases + steps / np.maximum(np.abs(steps / longest).max(axis=1, keepdims=True), 1)
        return found, tangents, phases

    def nearest(self, states: Array) -> tuple[Array, Array]:
        """The states (N, 6) of the torus that are nearest to others, and its two tangents (N, 6, 2) there."""
        return self._nearest(states)[:2]

    def followed(self, state: Array, duration: float) -> Array:
        ((angle, time),) = self._nearest(state[None])[2]
        times = np.linspace(0, duration, int(_NODES_PER_REVOLUTION * abs(duration) / self.period) + 2)
        return np.column_stack([times, self.torus.states_at(angle, time + times)])[np.argsort(times)]

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        """The offset from the nearest point. It is square to the torus, so only four of the six are independent."""
        states, by_node = as_in_cr3bp(model, nodes)
        nearest, tangents = self.nearest(states)
        across = (np.eye(6) - tangents @ np.linalg.pinv(tangents)) / model.system.hill_radius
        return (across @ (states - nearest)[..., None])[..., 0], across @ by_node

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        """Half are spread evenly in time, and half over the integrator's steps, which crowd at close passes."""
        evenly = self.torus.period * random.uniform(-0.5, 0.5, len(times))
        crowded = random.choice(self._samples[1][:, 1], len(times))
        phases = np.where(random.random(len(times)) < 0.5, evenly, crowded)
        states = self.torus.states_at(random.uniform(0, 2 * np.pi, len(times)), phases)
        states[:, 3:] *= model.speed_scales(times)[:, None]
        return states

    def lowest_km(self, model: Model) -> Array:
        return self.torus.altitudes_km
