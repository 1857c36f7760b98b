"""The periodic orbit: a closed trajectory with a monodromy, free of any section or family."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.trajectories.base import TrajectoryBase
from separatrix.trajectories.periodic.stability import Stability, all_six, monodromies, stability_of
from separatrix.trajectories.trajectory import Trajectory


class OrbitBase(TrajectoryBase):
    """What an `Orbit` shares with its views: a fixed point of a map, and a member of a family."""

    if TYPE_CHECKING:  # each is a field of one subclass and a property of another

        @property
        def trajectory(self) -> Orbit: ...
        @property
        def nodes(self) -> Array: ...
        @property
        def jacobi(self) -> float: ...
        @property
        def stability_index(self) -> float: ...

    @property
    def period(self) -> float:
        """Nondimensional."""
        return float(self.nodes[-1, 0] - self.nodes[0, 0])

    @property
    def period_days(self) -> float:
        """The period in days."""
        return self.period * self.system.time_days

    def require_true(self) -> None:
        """Raise `InputError` if it is known to be no orbit of the CR3BP, so that no design is built on it."""


@dataclass(frozen=True, eq=False, repr=False)
class Orbit(Trajectory, OrbitBase):
    """One period of a periodic orbit of the CR3BP.

    A fixed point of a map and a member of a family each give theirs as `trajectory`.

    Parameters
    ----------
    model : CR3BP
    nodes : ndarray, shape (n, 7)
        From time 0 to the period. The last state repeats the first.
    label : str
    """

    @property
    def state(self) -> Array:
        """The first state (6,)."""
        return self.states[0]

    @cached_property
    def jacobi(self) -> float:
        """The Jacobi constant, taken at the slowest node, where rounding matters least."""
        slowest = np.linalg.norm(self.states[:, 3:], axis=1).argmin()
        return float(self.system.jacobi(self.states[slowest]))

    @property
    def planar(self) -> bool:
        """Whether it lies in the plane of the primaries."""
        return not self.states[:, 2::3].any()

    @cached_property
    def transitions(self) -> Array:
        """The state transition matrix (n - 1, 6, 6) of each segment."""
        matrices = self.model.propagate(self.nodes[:-1], self.times[1:], stm=True).stm
        assert matrices is not None
        return matrices

    @property
    def monodromy(self) -> Array:
        """The state transition matrix (6, 6) over one period, from the first node."""
        return monodromies(self.transitions[None], np.zeros(1, int))[0]

    @cached_property
    def _stability(self) -> Stability:
        return stability_of(self.system, self.states[None, :-1], self.transitions[None], planar=self.planar)

    @property
    def multipliers(self) -> Array:
        """Six complex numbers: two reciprocal pairs, larger first, then 1 and 1. A pair in the plane comes first."""
        return all_six(*self._stability.multipliers[0])

    @property
    def stability_index(self) -> float:
        """(|m| + 1/|m|) / 2 for the largest multiplier m, as in JPL's catalog: 1 for a stable orbit."""
        return float(self._stability.indices[0])

    @property
    def planar_index(self) -> float | None:
        """(m + 1/m) / 2 for the pair in the plane, with its sign; None for an orbit that leaves the plane."""
        return float(0.5 * self._stability.sums[0, 0].real) if self.planar else None

    def at_phases(self, times: ArrayLike) -> Array:
        """The states (M, 6) at any times, in any revolution."""
        wanted = np.atleast_1d(np.asarray(times, float))
        if not np.isfinite(wanted).all():
            raise InputError("the phases of an orbit must be finite")
        return self.at(np.minimum(self.start + (wanted - self.start) % self.period, self.stop))
