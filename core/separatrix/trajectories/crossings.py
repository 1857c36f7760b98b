"""The events at which a trajectory or a tube is cut: a plane, an apsis, or a script's own function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from separatrix.arrays import Array, as_rows
from separatrix.errors import InputError, require_count, require_number, require_positive, unknown_name
from separatrix.models.engine import EITHER, Event
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.trajectories.path import Path

_APSIS_DIRECTIONS = {"periapsis": 1, "apoapsis": -1}  # of the radial speed, as it passes through zero
_AT_A_NODE = 1e-7  # in time: far more than a verified node is early or late, and 0.04 s in the Earth-Moon system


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
CrossingEvent = PlaneEvent | ApsisEvent | OwnEvent


def crossings_of_segments(model: Model, starts: Array, ends: Array, event: CrossingEvent) -> Array:
    """The nodes (M, 7) at which the segments between the nodes `starts` and `ends` (N, 7) meet an event.

    A node often lies on the event, as those of a map's orbits do on its section. Rounding then decides whether the
    segment before finds that crossing, or the one after, or both, or neither. So each segment is searched from just
    after its start to just after its end, and such a crossing belongs to the segment that ends there.
    """
    stops = ends[:, 0] + _AT_A_NODE
    if isinstance(event, PlaneEvent | ApsisEvent):
        found = model.crossings(starts, stops, event.for_engine(model.system))
    elif callable(event):
        found = model.roots(starts, stops, partial(values_of, event))
    else:
        raise InputError(f"an event must be a PlaneEvent, an ApsisEvent or a function, not a {type(event).__name__}")
    found = found[found.times > starts[found.owners, 0] + _AT_A_NODE]
    past_the_end = found.times > ends[found.owners, 0]
    nodes = np.where(past_the_end[:, None], ends[found.owners], found.nodes)
    if isinstance(event, ApsisEvent) and event.below_km and len(nodes):
        altitudes_km = Path(model, nodes[:, 0], nodes[:, 1:]).altitudes_km[:, model.system.place_of(event.body)]
        return nodes[altitudes_km < event.below_km]
    return nodes


def values_of(event: OwnEvent, times: Array, states: Array) -> Array:
    """The checked values (N,) of a script's own event."""
    values = np.asarray(event(times, states), float)
    if values.shape != times.shape:
        raise InputError(f"an event must give one number for each of its {len(times)} states, not shape {values.shape}")
    return values
