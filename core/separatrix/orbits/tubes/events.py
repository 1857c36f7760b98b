"""The events at which a tube is cut: a plane, an apsis, or a script's own function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, as_rows
from separatrix.errors import require_count, require_number, require_positive, unknown_name
from separatrix.models.engine import EITHER, Event
from separatrix.models.system import System

_APSIS_DIRECTIONS = {"periapsis": 1, "apoapsis": -1}  # of the radial speed, as it passes through zero


@dataclass(frozen=True)
class PlaneEvent:
    """The crossings of the plane normal . position = level.

    Parameters
    ----------
    normal : three floats
        In the rotating frame, of any length.
    level : float
        Nondimensional.
    direction : {1, -1, 0}
        Along the normal, against it, or either way.
    """

    normal: tuple[float, float, float] = (0.0, 1.0, 0.0)
    level: float = 0.0
    direction: int = 0

    def for_engine(self, system: System) -> Event:
        """The checked event, as the integrator takes it."""
        normal = as_rows("a plane's normal", self.normal, 3)[0]
        size = require_positive("the length of a plane's normal", float(np.linalg.norm(normal)))
        direction = require_count("a plane's direction", self.direction, -1, 1) or EITHER
        return Event(tuple(normal / size), require_number("a plane's level", self.level) / size, direction)


@dataclass(frozen=True)
class ApsisEvent:
    """The apses about a body.

    Parameters
    ----------
    body : str
        The name of either primary.
    kind : {"periapsis", "apoapsis"}
    below_km : float, optional
        Keep only those under this altitude.
    """

    body: str
    kind: str = "periapsis"
    below_km: float | None = None

    def for_engine(self, system: System) -> Event:
        """The checked event, as the integrator takes it."""
        if self.kind not in _APSIS_DIRECTIONS:
            raise unknown_name("apsis", self.kind, _APSIS_DIRECTIONS)
        if self.below_km is not None:
            require_positive("below_km", self.below_km)
        return Event(direction=_APSIS_DIRECTIONS[self.kind], body=system.place_of(self.body))


# A script's own event is where its function of times (N,) and states (N, 6) changes sign.
OwnEvent = Callable[[Array, Array], Array]
TubeEvent = PlaneEvent | ApsisEvent | OwnEvent
