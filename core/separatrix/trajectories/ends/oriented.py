"""An end point given by its classical elements. Vallado, Fundamentals of Astrodynamics, sections 2.4 to 2.6."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number
from separatrix.models.elements import Osculating, angle_of, dot, length, with_gradients
from separatrix.models.model import Model
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.system import System
from separatrix.models.time import utc_text
from separatrix.trajectories.ends.conics import ConicEnd, Contact

_ANGLES = {"raan_deg": "node", "argp_deg": "periapsis", "anomaly_deg": "true anomaly"}


@dataclass(frozen=True)
class OrientedOrbit(ConicEnd):
    """An osculating conic about a body. Each angle that is None is free.

    The Earth's frame is the ICRF's. Another body's is its equator, with x at its ascending node on the ICRF's equator.

    Parameters
    ----------
    body : str
    sma_km : float
        The semi-major axis; negative for a hyperbola.
    eccentricity : float
    inclination_deg, raan_deg, argp_deg, anomaly_deg : float, optional
        The inclination, the right ascension of the ascending node, the argument of periapsis and the true anomaly.
    epoch_s : float, optional
        The date on which the spacecraft is on it, in seconds of TDB since J2000.
    kernels : tuple of str
        SPK files that the system needs on that date.
    """

    kind: ClassVar[str] = "elements"
    body: str
    sma_km: float
    eccentricity: float
    inclination_deg: float | None = None
    raan_deg: float | None = None
    argp_deg: float | None = None
    anomaly_deg: float | None = None
    epoch_s: float | None = None
    kernels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        eccentricity = require_number("eccentricity", self.eccentricity, 0)
        sma_km = require_number("sma_km", self.sma_km)
        if eccentricity == 1:
            raise InputError("a parabola has no semi-major axis: give an eccentricity a little above or below 1")
        if sma_km == 0 or (sma_km < 0 and eccentricity < 1):
            raise InputError(f"sma_km must be positive for an eccentricity under 1, not {sma_km:g}")
        vars(self).update(
            eccentricity=eccentricity,
            sma_km=sma_km if eccentricity < 1 else -abs(sma_km),
            kernels=tuple(self.kernels),
        )
        self._check_inclination()
        for name in _ANGLES:
            if vars(self)[name] is not None:
                vars(self)[name] = require_number(name, vars(self)[name], -360, 360)
        if self.anomaly_deg is not None and 1 + eccentricity * np.cos(np.radians(self.anomaly_deg)) <= 0:
            limit = np.degrees(np.arccos(-1 / eccentricity))
            raise InputError(f"anomaly_deg must be within {limit:.1f}° of the periapsis of this hyperbola")

    def _text(self, plane: str) -> str:
        given = {label: vars(self)[name] for name, label in _ANGLES.items()}
        angles = "".join(f", {label} at {angle:g}°" for label, angle in given.items() if angle is not None)
        date = "" if self.epoch_s is None else f", on {utc_text(self.epoch_s)}"
        return f"a = {self.sma_km:,g} km and e = {self.eccentricity:g} about {self.body}{plane}{angles}{date}"

    def _frame_model(self, model: Model) -> Model:
        """The model that knows its frame: on its date, if it has one, even where `model` has no dates."""
        if self.epoch_s is None:
            return model
        return Ephemeris(model.system, self.epoch_s, model.kernel_paths() or self.kernels)

    def plane_name(self, model: Model) -> str:
        return super().plane_name(self._frame_model(model))

    def axes_in(self, model: Model) -> Array:
        """The rows (3, 3) are its frame's x, y and pole along the axes of `model.about`: at its date, or at time 0."""
        body = model.system.place_of(self.body)
        dated = self._frame_model(model)
        if isinstance(dated, Ephemeris):
            return _dated_axes(dated, body, rotating=model.start_epoch_s is None).copy()
        return model.equator_axes(np.zeros(1), body)[0]

    def _axes(self, model: Model, times: Array) -> Array:
        if self.epoch_s is None:
            return model.equator_axes(times, model.system.place_of(self.body))
        return np.broadcast_to(self.axes_in(model), (len(times), 3, 3))

    def poles(self, model: Model, times: Array) -> Array:
        return self._axes(model, times)[:, 2]

    @property
    def uses_plane(self) -> bool:
        return (self.inclination_deg, self.raan_deg, self.argp_deg) != (None, None, None)

    @property
    def turns_freely(self) -> bool:
        return (self.raan_deg, self.argp_deg, self.anomaly_deg) == (None, None, None)

    # The shape

    def _parameter(self, system: System) -> float:
        """The semi-latus rectum, nondimensional."""
        return self.sma_km * (1 - self.eccentricity**2) / system.length_km

    def _at_anomalies(self, system: System, gm: float, anomalies: Array) -> tuple[Array, Array, Array]:
        """Distances, with the radial and the transverse speed, at true anomalies in radians."""
        parameter = self._parameter(system)
        nearness = 1 + self.eccentricity * np.cos(anomalies)
        speed = np.sqrt(gm / parameter)
        return parameter / nearness, speed * self.eccentricity * np.sin(anomalies), speed * nearness

    def contact(self, system: System) -> Contact:
        radius, radial, transverse = self._at_anomalies(system, self._gm(system), np.radians(self.anomaly_deg or 0.0))
        return Contact(float(radius), float(np.arctan2(radial, transverse)), float(np.hypot(radial, transverse)))

    def farthest(self, system: System) -> float:
        if self.anomaly_deg is not None:
            return self.contact(system).radius
        return self._parameter(system) / (1 - self.eccentricity) if self.eccentricity < 1 else np.inf

    def lowest_km(self, model: Model) -> Array:
        system = model.system
        radius_km = system.radii_km[system.place_of(self.body)]
        return self._lowest(system, self.contact(system).radius * system.length_km - radius_km)

    def _shape_equations(self, system: System, seen: Osculating) -> list[Array]:
        parameter = self._parameter(system)
        momentum = length(seen.momentum) / np.sqrt(seen.gm * parameter) - 1
        if self.anomaly_deg is None and self.eccentricity:
            inverse_axis = 2 / seen.distance - seen.speed**2 / seen.gm
            return [momentum, parameter * (inverse_axis - system.length_km / self.sma_km)]
        radius, radial, transverse = self._at_anomalies(system, seen.gm, np.radians(self.anomaly_deg or 0.0))
        return [momentum, seen.distance / radius - 1, (seen.radial_speed - radial) / transverse]

    # The angles

    def _residuals(self, model: Model, times: Array, states: Array) -> Array:
        seen = Osculating(model, times, states, model.system.place_of(self.body))
        x, y, pole = self._axes(model, times).swapaxes(0, 1)
        normal = seen.momentum / length(seen.momentum)[:, None]
        residuals = self._shape_equations(model.system, seen)
        equatorial = self.inclination_deg in (0, 180)
        if equatorial:  # there the inclination has no gradient
            tilt = 1 + dot(normal, pole) * np.cos(np.radians(self.inclination_deg or 0.0))
            residuals += [dot(normal, x) / tilt, dot(normal, y) / tilt]
        elif self.inclination_deg is not None:
            inclination = angle_of(length(np.cross(normal, pole)), dot(normal, pole))
            residuals.append(inclination - np.radians(self.inclination_deg))

        node = np.cross(pole, normal)
        if self.raan_deg is not None:
            wanted = _turned(x, y, np.radians(self.raan_deg))
            if not equatorial:
                residuals.append(angle_of(dot(np.cross(wanted, node), pole), dot(wanted, node)))
            node = wanted
        elif equatorial:  # with no node to measure it from, the periapsis is free too
            return np.column_stack(residuals)

        if self.argp_deg is not None and (self.eccentricity or self.anomaly_deg is not None):
            # Where the anomaly is given, the position is held: it has a direction even if the periapsis has none.
            held = seen.eccentricity_vector if self.anomaly_deg is None else seen.position
            wanted = _turned(node, np.cross(normal, node), np.radians(self.argp_deg + (self.anomaly_deg or 0.0)))
            residuals.append(angle_of(dot(np.cross(wanted, held), normal), dot(wanted, held)))
        return np.column_stack(residuals)

    def equations(self, model: Model, nodes: Array) -> tuple[Array, Array]:
        return with_gradients(lambda times, states: self._residuals(model, times, states), nodes)

    def _states_at(self, model: Model, times: Array, angles: Array) -> Array:
        """States (N, 6) from the inclination, node, periapsis and anomaly (4, N), in radians, where those are free."""
        given = self.inclination_deg, self.raan_deg, self.argp_deg, self.anomaly_deg
        inclination, raan, argp, anomaly = (
            free if angle is None else np.full(len(times), np.radians(angle))
            for free, angle in zip(angles, given, strict=True)
        )
        body = model.system.place_of(self.body)
        x, y, pole = self._axes(model, times).swapaxes(0, 1)
        node = _turned(x, y, raan)
        ahead = _turned(np.cross(pole, node), pole, inclination)
        outward = _turned(node, ahead, argp + anomaly)
        along = _turned(ahead, -node, argp + anomaly)
        distances, radial, transverse = self._at_anomalies(model.system, model.gm(body), anomaly)
        velocities = radial[:, None] * outward + transverse[:, None] * along
        return model.from_about(times, np.hstack([distances[:, None] * outward, velocities]), body)

    def _drawn(self, model: Model, times: Array, random: np.random.Generator, planar: bool) -> Array:
        """Half are near the periapsis, where a burn changes the energy most."""
        count = len(times)
        angles = random.uniform(-np.pi, np.pi, (4, count))
        angles[0] = np.arccos(random.uniform(-1, 1, count))
        widest = np.arccos(-1 / max(self.eccentricity, 1.0))  # a hyperbola's asymptote
        angles[3] *= widest / np.pi * (random.choice([0.05, 1.0], count) if self.eccentricity else 1.0)
        return self._states_at(model, times, angles)

    def first_state(self, model: Model) -> Array:
        """With each free angle at zero."""
        return self._states_at(model, np.zeros(1), np.zeros((4, 1)))[0]


@lru_cache(maxsize=64)
def _dated_axes(ephemeris: Ephemeris, body: int, *, rotating: bool) -> Array:
    """A body's `equator_axes` at time 0: in the ICRF, or along the rotating axes. Solvers ask at each step."""
    now = np.zeros(1)
    axes = ephemeris.equator_axes(now, body)[0]
    return axes @ ephemeris.rotating_axes(now)[0].T if rotating else axes


def _turned(first: Array, second: Array, angles: Array) -> Array:
    """The vectors (N, 3) at these angles from `first`, towards `second`."""
    return np.cos(angles)[..., None] * first + np.sin(angles)[..., None] * second
