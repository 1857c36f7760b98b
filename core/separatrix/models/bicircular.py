"""The bicircular problem: a planet and its moon, with the Sun on a circle in their plane.

The Sun, of mass m at distance a and angle θ = θ₀ + ωt, adds m/r₃ − m(x cos θ + y sin θ)/a² to the potential of the
CR3BP. Source: Topputo, Celestial Mechanics and Dynamical Astronomy 117 (2013).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number
from separatrix.models.cartesian import NO_SURFACES, all_crossings, all_samples, run_batch
from separatrix.models.engine import EXACT, NO_EVENT, REFINE, Event
from separatrix.models.model import Model, Propagation, Samples
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.real.solar_system import body_named, solar_distance_km
from separatrix.models.system import System

if TYPE_CHECKING:
    from separatrix.kernels.taylor.cartesian import Batch

_NEAREST_SUN = 2.0  # nearer than this, it would be among the primaries
_SUN = ("sun_mass", "sun_distance", "sun_rate")


def _sun_of(system: System) -> tuple[float, float]:
    """The Sun's mass and distance, in the units of a planet and its moon."""
    planet = system.bodies[0].capitalize()
    distance_km = solar_distance_km(planet)
    if distance_km is None:
        raise InputError(
            f"the bicircular model is for a planet and its moon, and {system.bodies[0]} is not a planet that is known; "
            "give sun_mass and sun_distance"
        )
    mass = body_named("Sun").gm * (1 - system.mu) / body_named(planet).gm
    return mass, distance_km / system.length_km


@dataclass(frozen=True, init=False)
class Bicircular(Model):
    """The CR3BP of a planet and a moon, perturbed by the Sun.

    Parameters
    ----------
    system : System
    sun_angle : float
        The Sun's angle from the rotating x axis at time 0, in radians.
    sun_mass, sun_distance : float, optional
        In the system's units. By default they are those of the real Sun, at the planet's mean distance.
    sun_rate : float, optional
        The rate of the Sun's angle in the rotating frame, which is near -1. By default it follows from Kepler's law.

    Examples
    --------
    >>> model = sx.Bicircular(sx.System.named("earth-moon"), sun_angle=1.0)
    >>> sx.propagate(model, [1.15, 0, 0, 0, 0.1, 0], 3.0).states.shape
    (1, 6)
    """

    kind: ClassVar[str] = "bicircular"
    options: ClassVar[tuple[str, ...]] = ("sun_angle_deg", "epoch", "kernels")
    system: System = field(repr=False)
    sun_angle: float
    sun_mass: float
    sun_distance: float
    sun_rate: float

    def __init__(
        self,
        system: System,
        sun_angle: float = 0.0,
        *,
        sun_mass: float | None = None,
        sun_distance: float | None = None,
        sun_rate: float | None = None,
    ) -> None:
        if not isinstance(system, System):
            raise InputError(f"a system is needed, such as System.named('earth-moon'), not {system!r}")
        mass = require_number("sun_mass", _sun_of(system)[0] if sun_mass is None else sun_mass, 0.0)
        distance = _sun_of(system)[1] if sun_distance is None else sun_distance
        distance = require_number("sun_distance", distance, _NEAREST_SUN)
        rate = math.sqrt((1 + mass) / distance**3) - 1 if sun_rate is None else sun_rate
        vars(self).update(
            system=system,
            sun_angle=require_number("sun_angle", sun_angle),
            sun_mass=mass,
            sun_distance=distance,
            sun_rate=require_number("sun_rate", rate),
        )

    def __str__(self) -> str:
        return f"bicircular model with the Sun at {round(math.degrees(self.sun_angle), 1) % 360:.1f}°"

    def later(self, time: float) -> Bicircular:
        return self.from_record(self.system, self.record() | {"sun_angle": self.sun_angle + self.sun_rate * time})

    def record(self) -> dict[str, Any]:
        return {"kind": self.kind} | {name: getattr(self, name) for name in ("sun_angle", *_SUN)}

    @classmethod
    def from_record(cls, system: System, record: Mapping[str, Any]) -> Bicircular:
        return cls(system, record["sun_angle"], **{name: record[name] for name in _SUN})

    @classmethod
    def from_options(cls, system: System, options: Mapping[str, Any]) -> Bicircular:
        """Given an epoch, the Sun is where it really is on that date."""
        if "epoch" not in options:
            if "kernels" in options:
                raise InputError("kernels have no effect in the bicircular model without an epoch")
            return cls(system, math.radians(require_number("sun_angle_deg", options.get("sun_angle_deg", 0.0))))
        if "sun_angle_deg" in options:
            raise InputError("a date sets the Sun's angle, so that angle cannot be given too")
        return cls(system).with_sun_of(Ephemeris(system, **options))

    def with_sun_of(self, dated: Model) -> Bicircular:
        """With the Sun, at time 0, where a model with dates has it at its own time 0."""
        angles = dated.sun_angles(np.zeros(1))
        if angles is None:
            raise InputError(f"the Sun is no third body of the {dated}")
        return self.from_record(self.system, self.record() | {"sun_angle": float(angles[0])})

    def sun_angles(self, times: Array) -> Array:
        return self.sun_angle + self.sun_rate * times

    def body_states(self, times: Array, name: str) -> Array | None:
        if name.casefold() != "sun":
            return super().body_states(times, name)
        angles = self.sun_angles(times)
        states = np.zeros((len(times), 6))
        states[:, 0] = self.sun_distance * np.cos(angles)
        states[:, 1] = self.sun_distance * np.sin(angles)
        states[:, 3] = -self.sun_rate * states[:, 1]
        states[:, 4] = self.sun_rate * states[:, 0]
        return self.about(times, states, 1)

    def rates(self, times: Array, states: Array) -> Array:
        angles = self.sun_angles(times)
        directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
        to_sun = self.sun_distance * directions - states[:, :3]
        direct = to_sun / np.linalg.norm(to_sun, axis=1, keepdims=True) ** 3
        rates = self.system.rates(states)
        rates[:, 3:] += self.sun_mass * (direct - directions / self.sun_distance**2)
        return rates

    def _run(self, nodes: Array, stops: Array, tolerance: float, *, event: Event = NO_EVENT, **options: Any) -> Batch:
        from separatrix.kernels.taylor import bicircular  # numba takes a while to import

        numbers = (
            self.system.mu,
            self.sun_mass,
            self.sun_distance,
            self.sun_rate,
            self.sun_angle,
            *event.normal,
            event.level,
        )
        integrate = partial(bicircular.integrate_bicircular, bicircular.Parameters(*map(float, numbers)))
        rows = (7 if options.get("stm") else 1) * bicircular.BLOCK
        return run_batch(integrate, rows, nodes, stops, tolerance, event=event, **options)

    def propagate(
        self,
        nodes: Array,
        stops: Array,
        tolerance: float | None = None,
        *,
        stm: bool = False,
        stop_at_surface: bool = False,
        planar: bool = False,
    ) -> Propagation:
        radii = self.system.radii if stop_at_surface else NO_SURFACES
        run = self._run(nodes, stops, EXACT if tolerance is None else tolerance, stm=stm, radii=radii)
        matrices = run.matrices if stm else None
        return Propagation(run.ends[:, 1:], run.ends[:, 0], run.statuses, run.nearest, matrices, int(run.steps.sum()))

    def sample(self, nodes: Array, stops: Array, per_step: int = 16, tolerance: float | None = None) -> Samples:
        def run(arcs: Array, **options: Any) -> Batch:
            return self._run(nodes[arcs], stops[arcs], tolerance or REFINE, **options)

        return all_samples(run, len(nodes), per_step)

    def crossings(
        self,
        nodes: Array,
        stops: Array,
        event: Event,
        tolerance: float | None = None,
        *,
        most: int | None = None,
        stop_at_surface: bool = False,
    ) -> Samples:
        radii = self.system.radii if stop_at_surface else NO_SURFACES

        def run(arcs: Array, **options: Any) -> Batch:
            return self._run(nodes[arcs], stops[arcs], tolerance or EXACT, event=event, radii=radii, **options)

        return all_crossings(run, len(nodes), most)
