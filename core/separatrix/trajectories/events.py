"""What happens at one moment of a trajectory: a burn, or a closest approach to a body."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import Model
from separatrix.models.time import utc_date


@dataclass(frozen=True, eq=False)
class Moment:
    """A `time` on a model's clock, and the `state` (6,) there. Both are nondimensional."""

    model: Model = field(repr=False)
    time: float
    state: Array = field(repr=False)

    @property
    def day(self) -> float:
        """Since the model's time 0."""
        return self.time * self.model.system.time_days

    @property
    def epoch_s(self) -> float | None:
        """In seconds of TDB since J2000; None in a model without dates."""
        start = self.model.start_epoch_s
        return None if start is None else start + self.time * self.model.system.time_s

    @property
    def when(self) -> str:
        """The date, or else the day."""
        if self.epoch_s is None:
            return f"day {self.day:z.2f}"
        return f"{utc_date(self.epoch_s + 0.5):%Y-%m-%d %H:%M:%S} UTC"


@dataclass(frozen=True, eq=False)
class Burn(Moment, ABC):
    """A use of the engine. Each kind says when it starts and stops, and how it delivers its delta-v in between."""

    @property
    @abstractmethod
    def start(self) -> float:
        """The nondimensional time at which it starts."""

    @property
    @abstractmethod
    def stop(self) -> float:
        """The nondimensional time at which it stops."""

    @property
    @abstractmethod
    def delta_v_mps(self) -> float:
        """The integral of the size of its acceleration, which the rocket equation turns into propellant."""

    @abstractmethod
    def delivered_mps(self, times: Array) -> Array:
        """How much of `delta_v_mps` it has delivered by each of these times (M,)."""


@dataclass(frozen=True, eq=False)
class Manoeuvre(Burn):
    """An impulse: a burn that takes no time.

    Attributes
    ----------
    time : float
    state : ndarray, shape (6,)
        Just before the impulse.
    delta_v : ndarray, shape (3,)
        Nondimensional, along the rotating axes.
    """

    delta_v: Array

    def __repr__(self) -> str:
        return f"<Manoeuvre of {self.delta_v_mps:,.3f} m/s, {self.when}>"

    # These two are cached, and not plain properties, so that a subclass may hold them as fields.

    @cached_property
    def start(self) -> float:
        """Its `time`."""
        return self.time

    @cached_property
    def stop(self) -> float:
        """Its `time`."""
        return self.time

    @property
    def state_after(self) -> Array:
        """Just after the impulse, (6,)."""
        return np.r_[self.position, self.state[3:] + self.delta_v]

    @property
    def position(self) -> Array:
        """Nondimensional, (3,), in the rotating frame."""
        return self.state[:3]

    @property
    def vector_mps(self) -> Array:
        """Along the rotating axes, (3,)."""
        return self.delta_v * self.model.system.speed_mps

    @property
    def delta_v_mps(self) -> float:
        """Its size."""
        return float(np.linalg.norm(self.vector_mps))

    def delivered_mps(self, times: Array) -> Array:
        """All of it from its `time` on, and none before."""
        return np.where(times >= self.time, self.delta_v_mps, 0.0)


@dataclass(frozen=True, eq=False)
class Approach(Moment):
    """Where a trajectory is nearest to P1 (`body` 0) or P2 (1). The `altitude_km` is negative under the surface."""

    body: int
    altitude_km: float

    @property
    def body_name(self) -> str:
        return self.model.system.bodies[self.body]
