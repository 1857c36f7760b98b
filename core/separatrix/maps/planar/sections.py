"""Surfaces of section: how two map coordinates stand for a state at a given energy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number
from separatrix.maps.window import Window
from separatrix.models.engine import Event
from separatrix.models.system import System

_TRIAL_COLUMNS = 4096
_AT_A_CENTRE = 1e-12  # a few thousand roundings of a coordinate


class Section(Protocol):
    """What a `PoincareMap` needs of its section. Points have shape (..., 2), and states (..., 6)."""

    @property
    def labels(self) -> tuple[str, str]:
        """The names of the two coordinates."""

    @property
    def event(self) -> Event:
        """The crossing that the engine looks for."""

    @property
    def units(self) -> tuple[str, str]:
        """Their physical units."""

    @property
    def flat(self) -> bool:
        """Whether it is a plane. Every crossing is then on it, and its coordinates keep area."""

    @property
    def wraps(self) -> bool:
        """Whether the first coordinate is an angle, from -pi to pi."""

    @property
    def mirrored(self) -> bool:
        """Whether negating the chart's second coordinate reverses the map."""

    @property
    def mirror(self) -> tuple[int, int]:
        """The factors that do the same to a point."""

    def lift(self, system: System, jacobi: float, points: Array) -> Array:
        """The states of points; NaN where the energy forbids one."""

    def lift_derivative(self, system: System, states: Array) -> Array:
        """The derivative (..., 2, 6) of `lift` by each coordinate."""

    def holds(self, system: System, jacobi: float, states: Array) -> Array:
        """Which crossings of the event are on the section."""

    def project(self, system: System, states: Array) -> Array:
        """The points of states on the section."""

    def project_changes(self, system: System, states: Array, changes: Array) -> Array:
        """The changes (..., D, 2) of those points, for changes (..., D, 6) of the states."""

    def separation(self, system: System, jacobi: float, points: Array, others: Array) -> tuple[Array, Array]:
        """The distance between pairs of points, and the angle between their headings."""

    def scatter(self, system: System, jacobi: float, window: Window, count: int, rng: np.random.Generator) -> Array:
        """The allowed ones of this many random points of a window."""

    def trial_points(self, system: System, window: Window) -> Array:
        """Points of a window, some of which are allowed if any of it is."""

    def chart(self, system: System, jacobi: float, points: Array) -> Array:
        """Coordinates of order one in which nearness means the same everywhere, also beside a primary."""

    def chart_derivative(self, system: System, jacobi: float, points: Array) -> Array:
        """The derivative (..., 2, 2) of `chart`."""

    def unchart(self, system: System, jacobi: float, charted: Array) -> Array:
        """The inverse of `chart`."""

    def poles(self, system: System) -> Array:
        """The first coordinates, in rising order, at which the section runs through a primary."""


def _magnification(system: System) -> float:
    """It makes the neighbourhood of a small P2 as large in the chart as the Moon's."""
    return max(system.scale**-0.5, 1.0)


@dataclass(frozen=True)
class Plane:
    """A plane of section. The plane y = c has the coordinates (x, vx), and x = c has (y, vy).

    Parameters
    ----------
    axis : {"y", "x"}
        The coordinate that is constant on it.
    level : float
        Its value there, nondimensional.
    direction : {1, -1}
        Whether it is crossed with that coordinate rising or falling.
    """

    axis: str = "y"
    level: float = 0.0
    direction: int = 1
    flat = True
    wraps = False
    mirror = (1, -1)
    units = ("km", "km/s")

    def __post_init__(self) -> None:
        if self.axis not in ("x", "y"):
            raise InputError(f"a section's axis must be 'x' or 'y', not {self.axis!r}")
        if self.direction not in (1, -1):
            raise InputError(f"a section's direction must be 1 or -1, not {self.direction!r}")
        object.__setattr__(self, "level", require_number("a section's level", self.level, -1e3, 1e3))

    def __str__(self) -> str:
        return f"{self.axis} = {self.level:g}, v{self.axis} {'>' if self.direction > 0 else '<'} 0"

    @property
    def _along(self) -> int:
        """The component of the position that varies on the plane."""
        return 0 if self.axis == "y" else 1

    @property
    def labels(self) -> tuple[str, str]:
        return ("x", "vx") if self.axis == "y" else ("y", "vy")

    @property
    def event(self) -> Event:
        return Event((float(self.axis == "x"), float(self.axis == "y"), 0.0), self.level, self.direction)

    @property
    def mirrored(self) -> bool:
        return self.axis == "y" and self.level == 0

    def _position(self, place: Array) -> tuple[Any, Any]:
        level = np.float64(self.level)
        return (place, level) if self.axis == "y" else (level, place)

    def _speed_squared(self, system: System, jacobi: float, place: Array) -> Array:
        return system.potential(*self._position(place)) - jacobi

    def _force(self, system: System, place: Array) -> Array:
        """Half the derivative of the squared speed along the plane."""
        x, y = self._position(place)
        force = place
        for mass, offset in zip(system.masses, system.offsets(x), strict=True):
            squared = offset * offset + y * y
            force = force - mass * (offset if self.axis == "y" else y) / (squared * np.sqrt(squared))
        return force

    def lift(self, system: System, jacobi: float, points: Array) -> Array:
        along = self._along
        with np.errstate(invalid="ignore", over="ignore"):
            across = np.sqrt(self._speed_squared(system, jacobi, points[..., 0]) - points[..., 1] ** 2)
        states = np.zeros((*points.shape[:-1], 6))
        states[..., along] = points[..., 0]
        states[..., 1 - along] = self.level
        states[..., 3 + along] = points[..., 1]
        states[..., 4 - along] = self.direction * across
        return states

    @np.errstate(all="ignore")
    def lift_derivative(self, system: System, states: Array) -> Array:
        along = self._along
        per_speed = 1.0 / states[..., 4 - along]
        derivative = np.zeros((*states.shape[:-1], 2, 6))
        derivative[..., 0, along] = 1.0
        derivative[..., 1, 3 + along] = 1.0
        derivative[..., 0, 4 - along] = self._force(system, states[..., along]) * per_speed
        derivative[..., 1, 4 - along] = -states[..., 3 + along] * per_speed
        return derivative

    def holds(self, system: System, jacobi: float, states: Array) -> Array:
        return np.isfinite(states[..., 0])

    def project(self, system: System, states: Array) -> Array:
        return states[..., self._along : self._along + 4 : 3]

    def project_changes(self, system: System, states: Array, changes: Array) -> Array:
        return self.project(system, changes)

    def separation(self, system: System, jacobi: float, points: Array, others: Array) -> tuple[Array, Array]:
        turned = self._heading(system, jacobi, points) - self._heading(system, jacobi, others)
        return np.abs(points[..., 0] - others[..., 0]), np.abs(turned)

    @np.errstate(all="ignore")
    def scatter(self, system: System, jacobi: float, window: Window, count: int, rng: np.random.Generator) -> Array:
        """Evenly over the chart."""
        left, right = self._unfold(system, np.array([window.left, window.right]))
        place = self._fold(system, rng.uniform(left, right, count))
        speed = np.sqrt(self._speed_squared(system, jacobi, place))
        lowest = np.arcsin(np.clip(window.bottom / speed, -1, 1))
        highest = np.arcsin(np.clip(window.top / speed, -1, 1))
        headings = lowest + rng.random(count) * (highest - lowest)
        return np.column_stack([place, speed * np.sin(headings)])[highest > lowest]

    def trial_points(self, system: System, window: Window) -> Array:
        places = np.r_[np.linspace(window.left, window.right, _TRIAL_COLUMNS), self.poles(system) + _AT_A_CENTRE]
        return np.column_stack([places, np.full(len(places), np.clip(0.0, window.bottom, window.top))])

    def poles(self, system: System) -> Array:
        if self.axis == "y":
            return system.centres if self.level == 0 else np.empty(0)
        return np.zeros(int((np.abs(system.centres - self.level) < _AT_A_CENTRE).any()))

    def _unfold(self, system: System, place: Array) -> Array:
        """A coordinate that goes as the root of the distance to a primary on the section."""
        poles = len(self.poles(system))
        if poles < 2:
            return 2.0 * np.copysign(np.sqrt(np.abs(place)), place) if poles else place
        # Thiele's elliptic coordinate: 0 at P1 and pi at P2, continued outside them.
        from_p1, from_p2 = system.offsets(place)
        between = np.arctan2(np.sqrt(np.maximum(from_p1, 0.0)), np.sqrt(np.maximum(-from_p2, 0.0)))
        outside = np.arcsinh(np.sqrt(np.maximum(np.maximum(-from_p1, from_p2), 0.0)))
        return 2.0 * (between + np.copysign(outside, from_p1))

    def _unfold_derivative(self, system: System, place: Array) -> Array | float:
        poles = len(self.poles(system))
        if poles < 2:
            return 1.0 / np.sqrt(np.abs(place)) if poles else 1.0
        from_p1, from_p2 = system.offsets(place)
        return 1.0 / np.sqrt(np.abs(from_p1 * from_p2))

    def _fold(self, system: System, unfolded: Array) -> Array:
        poles = len(self.poles(system))
        if poles < 2:
            return 0.25 * unfolded * np.abs(unfolded) if poles else unfolded
        between = np.clip(unfolded, 0.0, np.pi)
        outside = np.sinh(0.5 * (unfolded - between))
        return np.sin(0.5 * between) ** 2 + outside * np.abs(outside) - system.mu

    @np.errstate(all="ignore")
    def _heading(self, system: System, jacobi: float, points: Array) -> Array:
        """The angle of the velocity from the plane's normal."""
        return np.arcsin(points[..., 1] / np.sqrt(self._speed_squared(system, jacobi, points[..., 0])))

    @np.errstate(all="ignore")
    def chart(self, system: System, jacobi: float, points: Array) -> Array:
        """The unfolded place, magnified for a small P2, and the heading."""
        charted = np.empty(points.shape)
        charted[..., 0] = _magnification(system) * self._unfold(system, points[..., 0])
        charted[..., 1] = self._heading(system, jacobi, points)
        return charted

    @np.errstate(all="ignore")
    def chart_derivative(self, system: System, jacobi: float, points: Array) -> Array:
        place = points[..., 0].copy()
        speed_squared = self._speed_squared(system, jacobi, place)
        per_across = 1.0 / np.sqrt(speed_squared - points[..., 1] ** 2)
        derivative = np.zeros((*points.shape, 2))
        derivative[..., 0, 0] = _magnification(system) * self._unfold_derivative(system, place)
        derivative[..., 1, 0] = -points[..., 1] * self._force(system, place) * per_across / speed_squared
        derivative[..., 1, 1] = per_across
        return derivative

    @np.errstate(all="ignore")
    def unchart(self, system: System, jacobi: float, charted: Array) -> Array:
        place = self._fold(system, charted[..., 0] / _magnification(system))
        speed = np.sqrt(self._speed_squared(system, jacobi, place))
        return np.stack([place, speed * np.sin(charted[..., 1])], axis=-1)
