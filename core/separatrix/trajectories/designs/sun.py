"""How far the real Sun is from where a design has it."""

from typing import NamedTuple

import numpy as np

from separatrix.models.model import Model
from separatrix.trajectories.designs.itinerary import Itinerary


class SunOffset(NamedTuple):
    """Half way through the flight."""

    angle: float  # from the real Sun to the design's, in radians
    rate: float  # of the design's Sun

    @property
    def delay(self) -> float:
        """The change of the start that would about close the angle; nondimensional."""
        return self.angle / self.rate


def sun_offset(itinerary: Itinerary, dated: Model) -> SunOffset | None:
    """For a start at the time 0 of a model with dates. None if the design has dates already, or either has no Sun."""
    if itinerary.model.start_epoch_s is not None or dated.start_epoch_s is None or not itinerary.legs:
        return None
    halfway = 0.5 * itinerary.trajectory.stop
    wanted = itinerary.model.sun_angles(np.array([halfway, halfway + 1]))
    if wanted is None:
        return None
    real = dated.sun_angles(dated.from_circular(np.column_stack([[0.0, halfway], np.zeros((2, 6))]))[1:, 0])
    if real is None:
        return None
    return SunOffset(float(np.angle(np.exp(1j * (wanted[0] - real[0])))), float(wanted[1] - wanted[0]))
