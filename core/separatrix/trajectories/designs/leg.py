"""One part of an itinerary: a stretch of an orbit, an arc, or any other trajectory."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number, require_positive
from separatrix.models.cr3bp import CR3BP, as_model
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.trajectories.base import HasTrajectory
from separatrix.trajectories.ends.on_orbit import OnOrbit
from separatrix.trajectories.path import Path
from separatrix.trajectories.periodic.orbit import OrbitBase
from separatrix.trajectories.trajectory import Trajectory

MOST_REVOLUTIONS = 1000
_SPARE_REVOLUTIONS = 2  # at each end of a leg on an orbit, so that it can be turned and lengthened


class ManifoldArc(Protocol):
    """An arc of a map, whose practical flight runs from time 0 to `flight`."""

    @property
    def system(self) -> System: ...
    @property
    def label(self) -> str: ...
    @property
    def nodes(self) -> Array: ...
    @property
    def flight(self) -> float: ...
    @property
    def phases(self) -> tuple[float, float]: ...


@dataclass(frozen=True, eq=False)
class Leg(HasTrajectory):
    """The stretch between two times of a trajectory, which may be longer.

    Attributes
    ----------
    model : Model
    label : str
    nodes : ndarray, shape (n, 7)
        Of the whole trajectory, on the model's clock.
    start, stop : float
        Nondimensional times.
    period : float or None
        If it lies on a periodic orbit.
    """

    model: Model = field(repr=False)
    label: str
    nodes: Array = field(repr=False)
    start: float
    stop: float
    period: float | None = None

    def __post_init__(self) -> None:
        vars(self)["model"] = as_model(self.model)

    @classmethod
    def of(cls, trajectory: Trajectory) -> Leg:
        """All of a trajectory."""
        return cls(trajectory.model, trajectory.label, trajectory.nodes, trajectory.start, trajectory.stop)

    @classmethod
    def on_orbit(cls, orbit: OrbitBase, revolutions: float = 1.0, phase: float = 0.0) -> Leg:
        """Revolutions of a periodic orbit, starting at the orbit's own nondimensional time `phase`."""
        orbit.require_true()
        whole = int(np.ceil(require_positive("revolutions", revolutions, MOST_REVOLUTIONS)))
        turns = np.arange(-_SPARE_REVOLUTIONS, whole + _SPARE_REVOLUTIONS + 1)
        nodes = np.tile(orbit.nodes[:-1], (len(turns), 1, 1))
        nodes[:, :, 0] += orbit.period * turns[:, None]
        start = require_number("phase", phase) % orbit.period
        stop = start + revolutions * orbit.period
        return cls(CR3BP(orbit.system), orbit.label, nodes.reshape(-1, 7), start, stop, orbit.period)

    @classmethod
    def on_arc(cls, arc: ManifoldArc) -> Leg:
        """An arc from practical departure to practical arrival; all of it, if it never leaves its orbit."""
        start, stop = (0.0, arc.flight) if arc.flight else arc.nodes[[0, -1], 0]
        return cls(CR3BP(arc.system), arc.label, arc.nodes, float(start), float(stop))

    @property
    def system(self) -> System:
        """The system of its model."""
        return self.model.system

    @property
    def days(self) -> float:
        """From `start` to `stop`."""
        return (self.stop - self.start) * self.system.time_days

    def _stretch(self, start: float, stop: float) -> Trajectory:
        return Trajectory(self.model, self.nodes, self.label).between(start, stop)

    @cached_property
    def trajectory(self) -> Trajectory:
        """From `start` to `stop`."""
        return self._stretch(self.start, self.stop)

    @property
    def flown(self) -> Array:
        """The nodes (n, 7) from `start` to `stop`."""
        return self.trajectory.nodes

    @property
    def manoeuvres_mps(self) -> list[float]:
        """The size of each manoeuvre within it."""
        return [manoeuvre.delta_v_mps for manoeuvre in self.trajectory.manoeuvres]

    @cached_property
    def orbit(self) -> OnOrbit | None:
        """The periodic orbit that it lies on, as an end point."""
        return None if self.period is None else OnOrbit(self._stretch(0.0, self.period))

    def path(self) -> Path:
        """Dense samples, for drawing."""
        return self.trajectory.path()

    def trimmed(self, start: float, stop: float) -> Leg:
        """The stretch between two other nondimensional times of the same nodes. It may also be longer than this one."""
        first, last = self.nodes[[0, -1], 0]
        if require_number("start", start, first, last) >= require_number("stop", stop, first, last):
            raise InputError("a leg must start before it stops")
        return replace(self, start=float(start), stop=float(stop))

    def time_nearest(self, state: Array, around: float) -> float:
        """The time, within half a period of `around`, at which this leg's orbit is nearest to a state."""
        assert self.orbit is not None and self.period is not None
        phase = self.orbit.nearest(state[None])[0, 0]
        return float(phase + self.period * np.round((around - phase) / self.period))
