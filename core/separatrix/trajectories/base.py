"""What trajectories share with the results that stand for one, such as an arc of a map or a member of a family."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from separatrix.arrays import Array
from separatrix.models.system import System
from separatrix.plottable import Plottable
from separatrix.trajectories.verification import grazing_km, pass_warnings

if TYPE_CHECKING:
    from separatrix.trajectories.trajectory import Trajectory


class HasTrajectory(Plottable):
    """A result that stands for one trajectory, and so can be plotted, analysed and exported.

    A subclass supplies `trajectory`, as a property or as a field.
    """

    if TYPE_CHECKING:  # a real property here would keep a dataclass from setting its field of that name

        @property
        def trajectory(self) -> Trajectory: ...


class TrajectoryBase(HasTrajectory):
    """The altitudes, impacts, residual and warnings of a trajectory, or of a result that stands for one.

    By default they come from propagating `trajectory`. A result that comes in thousands overrides `altitudes_km` and
    `residual` with the values that it has stored, so that listing it propagates nothing.
    """

    if TYPE_CHECKING:

        @property
        def label(self) -> str: ...

    @cached_property  # and not a plain property, so that a subclass may hold it as a field
    def system(self) -> System:
        """The system that it is in."""
        return self.trajectory.system

    @property
    def altitudes_km(self) -> Array:
        """The least altitudes (2,) above P1 and P2; negative where it runs through a body."""
        return self.trajectory.altitudes_km

    @property
    def _clearances_km(self) -> Array:
        """The least altitudes (2,), with 0 for one that is under a surface only by rounding."""
        altitudes_km = self.altitudes_km
        return np.where(altitudes_km < -grazing_km(self.system), altitudes_km, np.maximum(altitudes_km, 0.0))

    @cached_property
    def impacts(self) -> bool:
        """Whether it passes under a surface."""
        return bool(self._clearances_km.min() < 0)

    @property
    def residual(self) -> float:
        """The largest miss of any node when the one before it is propagated again, nondimensional."""
        return self.trajectory.residual

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each impact and near collision, and for any other fault, such as too large a residual."""
        return pass_warnings(self.system, self._clearances_km, self._when_nearest()) + self._faults()

    def _when_nearest(self) -> tuple[str, str] | None:
        """The dates of the closest approaches to P1 and P2, if they are known without more work."""
        return None

    def _faults(self) -> tuple[str, ...]:
        """The warnings that are not about a pass."""
        return self.trajectory._faults()
