"""What a search for transfers is asked, and the scales that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.solvers.problem import unit_for
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.ends.conics import ConicEnd, Entry
from separatrix.trajectories.ends.end_points import EndPoint
from separatrix.trajectories.ends.states import FixedState

FORWARD = 1
BACKWARD = -1
_FLOOR_PER_RADIUS = 100 / 1737.1  # 100 km at the Moon
_EXAMPLES = 64
_KICK_IN_HILL_SPEEDS = 5.0  # enough to leave P2's neighbourhood in any direction
_KICK_IN_MEAN_SPEEDS = 2.0  # of a straight flight between the ends in the time allowed


def default_floors(model: Model, ends: tuple[EndPoint, EndPoint]) -> tuple[float, float]:
    """100 km above the Moon, and the same fraction of any other body's radius; but not above a parking orbit."""
    floors = np.array([float(f"{_FLOOR_PER_RADIUS * radius_km:.4g}") for radius_km in model.system.radii_km])
    for end in ends:
        if isinstance(end, ConicEnd) and not isinstance(end, Entry):
            floors = np.minimum(floors, end.lowest_km(model))
    return float(floors[0]), float(floors[1])


@dataclass(frozen=True)
class Request:
    """Two end points in a model, and the bounds on a transfer between them. All is nondimensional but the floors."""

    model: Model
    departure: EndPoint
    arrival: EndPoint
    longest: float
    most_manoeuvres: int
    floors_km: tuple[float | None, float | None]
    budget: float = np.inf
    spatial: bool = False  # leave the plane even if both ends are in it
    flyby_km: float | None = None  # it must come at least this near to the surface of P2

    @property
    def system(self) -> System:
        return self.model.system

    @property
    def flyby_radius(self) -> float:
        """Infinite if no flyby is asked for."""
        return np.inf if self.flyby_km is None else (self.flyby_km + self.system.radii_km[1]) / self.system.length_km

    @property
    def intent(self) -> Intent:
        return Intent(self.departure, self.arrival, min_altitude_km=self.floors_km)

    def end(self, direction: int) -> EndPoint:
        """The end from which arcs are propagated in this direction."""
        return self.departure if direction == FORWARD else self.arrival

    @cached_property
    def examples(self) -> dict[int, Array]:
        """Some states (N, 6) on the end of each direction, in the plane of the primaries if the end allows it."""
        random = np.random.default_rng(0)
        times = np.zeros(_EXAMPLES)
        return {way: self.end(way).states(self.model, times, random, planar=True) for way in (FORWARD, BACKWARD)}

    @cached_property
    def planar(self) -> bool:
        """Whether both ends have states in the plane of the primaries, to which the search then keeps."""
        return not self.spatial and all(np.abs(states[:, 2::3]).max() < 1e-12 for states in self.examples.values())

    @cached_property
    def unit(self) -> float:
        """Of lengths and speeds in the optimiser."""
        states = np.vstack(list(self.examples.values()))
        return unit_for(self.model, np.column_stack([np.zeros(len(states)), states]))

    @cached_property
    def largest_kick(self) -> float:
        """Of the random manoeuvres that start arcs. The optimiser is not bound by it."""
        distance = float(np.linalg.norm((self.examples[FORWARD] - self.examples[BACKWARD])[:, :3], axis=1).mean())
        if self.flyby_km is not None:
            distance = max(distance, float(self.system.distances(self.examples[FORWARD])[:, 1].mean()))
        speeds = (
            _KICK_IN_HILL_SPEEDS * self.system.hill_radius,
            distance,
            _KICK_IN_MEAN_SPEEDS * distance / self.longest,
        )
        return min(max(speeds), self.budget)

    @cached_property
    def sun_period(self) -> float | None:
        """The time in which the Sun goes round the rotating frame; None if the model has no Sun."""
        angles = self.model.sun_angles(np.array([0.0, 1.0]))
        return None if angles is None or angles[0] == angles[1] else float(2 * np.pi / abs(angles[1] - angles[0]))

    @property
    def starts_at_zero(self) -> bool:
        """Otherwise the start is free, and with it the Sun's angle. A state is that of the model's time 0."""
        return self.sun_period is None or isinstance(self.departure, FixedState)
