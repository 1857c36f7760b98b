"""End points that are conics about a body: a circular or an elliptic orbit, and an entry."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number, require_positive
from separatrix.models.elements import Osculating, dot, length, with_gradients
from separatrix.models.model import Model
from separatrix.models.system import System
from separatrix.trajectories.ends.end_points import EndPoint

_ENTRY_SPEEDS = 0.97, 1.01  # as fractions of the escape speed: those of a fall from the distance of the primaries
# Elements about P1 say nothing of a state in P2's well: a low lunar orbit passes through any ellipse about the Earth.
_CLEAR_HILL_RADII = 5.0  # there P2's potential is under 1% of P1's, for any moon but the Earth's
_CLEAR_AT_MOST = 0.5
_MOST_DRAWS = 20  # of states that keep falling outside the distances allowed


class Contact(NamedTuple):
    """A nondimensional `radius`, the flight-path `angle` there in radians, and the `speed`, or None if any will do."""

    radius: float
    angle: float
    speed: float | None


class ConicEnd(EndPoint):
    """About a `body`, in any plane unless it has an `inclination_deg`."""

    body: str
    inclination_deg: float | None

    @abstractmethod
    def contact(self, system: System) -> Contact:
        """Where an arc meets it most cheaply."""

    @abstractmethod
    def _shape_equations(self, system: System, seen: Osculating) -> list[Array]: ...

    @abstractmethod
    def _text(self, plane: str) -> str:
        """Its description, with these words on its plane."""

    def _in_plane(self, system: System, gm: float, count: int, random: np.random.Generator) -> tuple[Array, ...]:
        """Random distances, with the radial and the transverse speed at each: by default, those of a circle."""
        distances = np.full(count, self.contact(system).radius)
        return distances, np.zeros(count), np.sqrt(gm / distances)

    def __str__(self) -> str:
        return self._text("" if self.inclination_deg is None else f", inclined {self.inclination_deg:g}°")

    def described(self, model: Model) -> str:
        if self.inclination_deg is None:
            return str(self)
        return self._text(f", inclined {self.inclination_deg:g}° to {self.plane_name(model)}")

    def plane_name(self, model: Model) -> str:
        """Its reference plane, in words."""
        return model.plane_name(model.system.place_of(self.body))

    def require_system(self, system: System) -> None:
        if self.body.strip().casefold() not in (name.casefold() for name in (*system.bodies, "P1", "P2")):
            raise InputError(f"an end point is about {self.body}, which is not a body of {system.name}")

    @property
    def uses_plane(self) -> bool:
        """Whether any of its angles is measured from the body's reference plane."""
        return self.inclination_deg is not None

    @property
    def turns_freely(self) -> bool:
        """Whether its node, its apses and the place on it are all free."""
        return True

    def poles(self, model: Model, times: Array) -> Array:
        """The normals (N, 3) of its reference plane, along the axes of `model.about`."""
        return model.poles(times, model.system.place_of(self.body))

    def farthest(self, system: System) -> float:
        """The greatest nondimensional distance from its body that an end on it can have."""
        return self.contact(system).radius

    def distances_allowed(self, system: System) -> tuple[float, float]:
        """An end about P1 keeps well clear of P2, and one about P2 within its Hill sphere, if it could stray."""
        if system.place_of(self.body):
            leaves = self.contact(system).radius < system.hill_radius < self.farthest(system)
            return 0.0, system.hill_radius if leaves else np.inf
        clear = min(_CLEAR_HILL_RADII * system.hill_radius, _CLEAR_AT_MOST)
        return clear if self.farthest(system) > 1 - clear else 0.0, np.inf

    def _check_inclination(self) -> None:
        if self.inclination_deg is not None:
            vars(self)["inclination_deg"] = require_number("inclination_deg", self.inclination_deg, 0, 180)

    def _radius(self, system: System, altitude_km: float) -> float:
        return (altitude_km + system.radii_km[system.place_of(self.body)]) / system.length_km

    def _gm(self, system: System) -> float:
        return float(system.masses[system.place_of(self.body)])

    def _plane_equations(self, seen: Osculating) -> list[Array]:
        if self.inclination_deg is None:
            return []
        if self.inclination_deg in (0, 180):  # there the inclination has no gradient
            return [dot(seen.position, seen.pole) / seen.distance, dot(seen.velocity, seen.pole) / seen.speed]
        return [seen.inclination - np.radians(self.inclination_deg)]

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        def residuals(times: Array, states: Array) -> Array:
            seen = Osculating(model, times, states, model.system.place_of(self.body))
            return np.column_stack([*self._shape_equations(model.system, seen), *self._plane_equations(seen)])

        return with_gradients(residuals, nodes)

    def states(self, model: Model, times: Array, random: np.random.Generator, *, planar: bool = False) -> Array:
        states = self._drawn(model, times, random, planar)
        least, most = self.distances_allowed(model.system)
        for _ in range(_MOST_DRAWS):
            distances = model.system.distances(states)[:, 1]
            outside = (distances < least) | (distances > most)
            if not outside.any():
                break
            states[outside] = self._drawn(model, times[outside], random, planar)
        return states

    def _drawn(self, model: Model, times: Array, random: np.random.Generator, planar: bool) -> Array:
        body = model.system.place_of(self.body)
        count = len(times)
        if self.inclination_deg is not None:
            cosines = np.full(count, np.cos(np.radians(self.inclination_deg)))
        else:
            cosines = random.choice([-1.0, 1.0], count) if planar else random.uniform(-1, 1, count)
        pole = model.poles(times, body)
        node = _unit(np.cross(pole, random.normal(size=(count, 3))))
        normal = cosines[:, None] * pole + np.sqrt(1 - cosines**2)[:, None] * np.cross(node, pole)
        angles = random.uniform(0, 2 * np.pi, (count, 1))
        outward = np.cos(angles) * node + np.sin(angles) * np.cross(normal, node)
        distances, radial, transverse = self._in_plane(model.system, model.gm(body), count, random)
        velocities = radial[:, None] * outward + transverse[:, None] * np.cross(normal, outward)
        return model.from_about(times, np.hstack([distances[:, None] * outward, velocities]), body)

    def first_state(self, model: Model) -> Array:
        """At its lowest point, on its ascending node, towards +x; without an inclination, in the reference plane."""
        body = model.system.place_of(self.body)
        times = np.zeros(1)
        radius, _, speed = self.contact(model.system)
        if speed is None:
            raise InputError("an entry has no speed of its own to start from; give a state")
        pole = model.poles(times, body)[0]
        outward = _unit(np.cross(np.cross(pole, [1.0, 0.0, 0.0]), pole)[None])[0]
        inclination = np.radians(self.inclination_deg or 0.0)
        along = np.cos(inclination) * np.cross(pole, outward) + np.sin(inclination) * pole
        speed *= np.sqrt(model.gm(body) / self._gm(model.system))
        return model.from_about(times, np.r_[radius * outward, speed * along][None], body)[0]

    def _lowest(self, system: System, altitude_km: float) -> Array:
        return np.where(np.arange(2) == system.place_of(self.body), altitude_km, np.inf)


def _unit(vectors: Array) -> Array:
    return vectors / length(vectors)[:, None]


@dataclass(frozen=True)
class CircularOrbit(ConicEnd):
    """A circular orbit about a body, at any point.

    Parameters
    ----------
    body : str
        The name of either primary, or "P1" or "P2".
    altitude_km : float
    inclination_deg : float, optional
        To the plane of the primaries; in the ephemeris, to the body's equator where that is known. By default any.
    """

    kind: ClassVar[str] = "circular"
    body: str
    altitude_km: float
    inclination_deg: float | None = None

    def __post_init__(self) -> None:
        vars(self)["altitude_km"] = require_positive("altitude_km", self.altitude_km)
        self._check_inclination()

    def _text(self, plane: str) -> str:
        return f"{self.altitude_km:,g} km above {self.body}{plane}"

    def contact(self, system: System) -> Contact:
        radius = self._radius(system, self.altitude_km)
        return Contact(radius, 0.0, float(np.sqrt(self._gm(system) / radius)))

    def lowest_km(self, model: Model) -> Array:
        return self._lowest(model.system, self.altitude_km)

    def _shape_equations(self, system: System, seen: Osculating) -> list[Array]:
        radius = self.contact(system).radius
        speed = np.sqrt(seen.gm / radius)
        return [seen.distance / radius - 1, seen.radial_speed / speed, seen.speed / speed - 1]


@dataclass(frozen=True)
class EllipticOrbit(ConicEnd):
    """An osculating ellipse about a body, such as a GTO, at any point and with its apses in any direction.

    Parameters
    ----------
    body : str
    periapsis_km, apoapsis_km : float
        Altitudes.
    inclination_deg : float, optional
        As for a `CircularOrbit`.
    """

    kind: ClassVar[str] = "elliptic"
    body: str
    periapsis_km: float
    apoapsis_km: float
    inclination_deg: float | None = None

    def __post_init__(self) -> None:
        vars(self)["periapsis_km"] = require_positive("periapsis_km", self.periapsis_km)
        vars(self)["apoapsis_km"] = require_positive("apoapsis_km", self.apoapsis_km)
        if self.apoapsis_km <= self.periapsis_km:
            raise InputError("apoapsis_km must be above periapsis_km; for a circular orbit give altitude_km")
        self._check_inclination()

    def _text(self, plane: str) -> str:
        return f"{self.periapsis_km:,g} × {self.apoapsis_km:,g} km above {self.body}{plane}"

    def contact(self, system: System) -> Contact:
        radius = self._radius(system, self.periapsis_km)
        _, parameter = self.axis_and_parameter(system)
        return Contact(radius, 0.0, float(np.sqrt(self._gm(system) * parameter) / radius))

    def lowest_km(self, model: Model) -> Array:
        return self._lowest(model.system, self.periapsis_km)

    def farthest(self, system: System) -> float:
        return self._radius(system, self.apoapsis_km)

    def axis_and_parameter(self, system: System) -> tuple[float, float]:
        """The semi-major axis and the semi-latus rectum, nondimensional."""
        low = self._radius(system, self.periapsis_km)
        high = self._radius(system, self.apoapsis_km)
        return 0.5 * (low + high), 2 * low * high / (low + high)

    def _shape_equations(self, system: System, seen: Osculating) -> list[Array]:
        axis, parameter = self.axis_and_parameter(system)
        inverse_axis = 2 / seen.distance - seen.speed**2 / seen.gm
        return [parameter * (inverse_axis - 1 / axis), length(seen.momentum) / np.sqrt(seen.gm * parameter) - 1]

    def _in_plane(self, system: System, gm: float, count: int, random: np.random.Generator) -> tuple[Array, ...]:
        """Half are near the periapsis, where a burn changes the energy most."""
        axis, parameter = self.axis_and_parameter(system)
        eccentricity = np.sqrt(1 - parameter / axis)
        anomalies = random.uniform(-np.pi, np.pi, count) * random.choice([0.05, 1.0], count)
        nearness = 1 + eccentricity * np.cos(anomalies)
        speed = np.sqrt(gm / parameter)
        return parameter / nearness, speed * eccentricity * np.sin(anomalies), speed * nearness


@dataclass(frozen=True)
class Entry(ConicEnd):
    """An entry into an atmosphere, or an impact: an altitude, passed at an angle, at any speed and with no burn.

    Parameters
    ----------
    body : str
    altitude_km : float
        Zero for an impact.
    angle_deg : float
        The flight-path angle, from the local horizontal: from -90 to 0, as it descends.
    inclination_deg : float, optional
        As for a `CircularOrbit`.
    """

    kind: ClassVar[str] = "entry"
    takes_manoeuvre: ClassVar[bool] = False
    body: str
    altitude_km: float
    angle_deg: float
    inclination_deg: float | None = None

    def __post_init__(self) -> None:
        vars(self)["altitude_km"] = require_number("altitude_km", self.altitude_km, 0)
        vars(self)["angle_deg"] = require_number("angle_deg", self.angle_deg, -90, 0)
        self._check_inclination()

    def _text(self, plane: str) -> str:
        where = f"entry {self.altitude_km:,g} km above" if self.altitude_km else "impact on"
        return f"{where} {self.body} at {self.angle_deg:g}°{plane}"

    def contact(self, system: System) -> Contact:
        return Contact(self._radius(system, self.altitude_km), float(np.radians(self.angle_deg)), None)

    def lowest_km(self, model: Model) -> Array:
        return self._lowest(model.system, self.altitude_km)

    def _shape_equations(self, system: System, seen: Osculating) -> list[Array]:
        height = seen.distance / self.contact(system).radius - 1
        if self.angle_deg == -90:  # there the angle has no gradient
            return [height, *(seen.momentum / (seen.distance * seen.speed)[:, None]).T]
        return [height, seen.radial_speed / seen.speed - np.sin(np.radians(self.angle_deg))]

    def _in_plane(self, system: System, gm: float, count: int, random: np.random.Generator) -> tuple[Array, ...]:
        distances = np.full(count, self.contact(system).radius)
        speeds = np.sqrt(2 * gm / distances) * random.uniform(*_ENTRY_SPEEDS, count)
        angle = np.radians(self.angle_deg)
        return distances, speeds * np.sin(angle), speeds * np.cos(angle)
