"""Where a trajectory starts or stops. An end point gives states on itself, and the equations that hold one there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.model import COMPLEX_STEP, Model
from separatrix.models.system import System

SAME_DATE_S = 1.0  # a date that is shown is rounded to the second
_SAME_MU = 1e-14  # relative: the rounding of a mass ratio that was written out in full


class EndPoint(ABC):
    """A set of states, on which the start or the end of a trajectory is held.

    Attributes
    ----------
    epoch_s : float or None
        The date on which a trajectory must be on it, in seconds of TDB since J2000; None if any will do.
    system : System or None
        The system in whose coordinates it is given; None if it does not know.
    kernels : tuple of str
        The user's SPK files that its date needs.
    period : float or None
        The nondimensional time of one revolution on a torus; None for other ends.
    """

    epoch_s: float | None = None
    system: System | None = None
    kernels: tuple[str, ...] = ()

    period: float | None = None

    kind: ClassVar[str]  # its name in a file
    takes_manoeuvre: ClassVar[bool] = True  # whether a transfer leaves or joins it by a burn
    winding: ClassVar[bool] = False  # whether it is a motion of three bodies, which comes near a body and leaves it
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

    def followed(self, state: Array, duration: float) -> Array | None:
        """Nodes (n, 7) of the CR3BP along it, forward or backward from time 0 at its nearest to a state (6,).

        None if a plain coast serves as well.
        """
        return None

    def distances_allowed(self, system: System) -> tuple[float, float]:
        """The least and the greatest nondimensional distance from P2 at which its equations mean what they say."""
        return 0.0, np.inf

    def require_system(self, system: System) -> None:
        """Raise `InputError` if it belongs to another system."""
        owner = self.system
        if owner is not None and abs(owner.mu / system.mu - 1) > _SAME_MU:
            raise InputError(
                f"an end point is in the system {owner.name}, with mu = {owner.mu:.12g}, and not in this one"
            )

    def described(self, model: Model) -> str:
        """Its text, with the reference plane of any inclination named."""
        return str(self)

    def holds(self, model: Model, node: Array) -> bool:
        """Whether a node (7,) lies on it; and on its date, if both it and the model have dates."""
        if self.epoch_s is not None and model.start_epoch_s is not None:
            late_s = model.start_epoch_s + node[0] * model.system.time_s - self.epoch_s
            if abs(late_s) >= SAME_DATE_S:
                return False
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


def as_in_cr3bp(model: Model, nodes: Array) -> tuple[Array, Array]:
    """The states (N, 6) of nodes with their speeds at the primaries' mean distance, and the gradients (N, 6, 7)."""
    slowing = 1 / model.speed_scales(nodes[:, 0] + COMPLEX_STEP)
    by_node = np.tile(np.eye(6, 7, 1), (len(nodes), 1, 1))
    by_node[:, 3:, 4:] *= slowing.real[:, None, None]
    by_node[:, 3:, 0] = nodes[:, 4:] * (slowing.imag / COMPLEX_STEP.imag)[:, None]
    return np.hstack([nodes[:, 1:4], nodes[:, 4:] * slowing.real[:, None]]), by_node
