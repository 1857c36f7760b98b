"""What trajectories share with the results that stand for one, such as an arc of a map or a member of a family."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from separatrix.arrays import Array
from separatrix.models.system import System
from separatrix.plottable import Plottable
from separatrix.trajectories.verification import pass_warnings

if TYPE_CHECKING:
    from separatrix.trajectories.trajectory import Trajectory

GRAZING_KM = 1e-3  # a path that ends on a surface does not pass under it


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
        def system(self) -> System: ...
        @property
        def label(self) -> str: ...

    @property
    def altitudes_km(self) -> Array:
        """The least altitudes (2,) above P1 and P2; negative where it runs through a body."""
        return self.trajectory.altitudes_km

    @cached_property
    def impacts(self) -> bool:
        """Whether it passes under a surface."""
        return bool(self.altitudes_km.min() < -GRAZING_KM)

    @property
    def residual(self) -> float:
        """The largest miss of any node when the one before it is propagated again, nondimensional."""
        return self.trajectory.residual

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each impact and near collision, and for any other fault, such as too large a residual."""
        altitudes_km = self.altitudes_km
        altitudes_km = np.where(np.abs(altitudes_km) <= GRAZING_KM, 0.0, altitudes_km)
        return pass_warnings(self.system, altitudes_km, self._when_nearest()) + self._faults()

    def _when_nearest(self) -> tuple[str, str] | None:
        """The dates of the closest approaches to P1 and P2, if they are known without more work."""
        return None

    def _faults(self) -> tuple[str, ...]:
        """The warnings that are not about a pass."""
        return self.trajectory._faults()
