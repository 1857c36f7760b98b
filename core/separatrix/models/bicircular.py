"""The bicircular problem: a planet and its moon, with the Sun on a circle in their plane.

The Sun, of mass m at distance a and angle θ = θ₀ + ωt, adds m/r₃ − m(x cos θ + y sin θ)/a² to the potential of the
CR3BP. Source: Topputo, Celestial Mechanics and Dynamical Astronomy 117 (2013).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number
from separatrix.models.engine import EXACT, NO_EVENT, REFINE, Event, order_for
from separatrix.models.model import Model, Propagation, Samples, gather
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.real.solar_system import body_named, solar_distance_km
from separatrix.models.system import System

_NEAREST_SUN = 2.0  # nearer than this, it would be among the primaries
_USUAL_STEPS = 48
_USUAL_CROSSINGS = 4
_SUN = ("sun_mass", "sun_distance", "sun_rate")


class _Run(NamedTuple):
    records: Array
    counts: Array
    ends: Array
    nearest: Array
    matrices: Array
    statuses: Array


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

    def _run(
        self,
        nodes: Array,
        stops: Array,
        tolerance: float,
        *,
        capacity: int = 0,
        event: Event = NO_EVENT,
        samples: int = 0,
        stm: bool = False,
        stop_at_surface: bool = False,
    ) -> tuple[_Run, int]:
        from separatrix.kernels.taylor import bicircular, lanes, polynomial  # numba takes a while to import

        tolerance = require_number("tolerance", tolerance, 1e-16, 1e-3)
        radii = self.system.radii if stop_at_surface else np.zeros(2)
        settings = bicircular.Settings(
            mu=self.system.mu,
            sun_mass=self.sun_mass,
            sun_distance=self.sun_distance,
            sun_rate=self.sun_rate,
            sun_angle=self.sun_angle,
            tolerance=tolerance,
            order=order_for(tolerance),
            normal_x=float(event.normal[0]),
            normal_y=float(event.normal[1]),
            normal_z=float(event.normal[2]),
            level=float(event.level),
            direction=float(event.direction),
            apsis=-1 if event.body is None else int(event.body),
            radius1=float(radii[0]),
            radius2=float(radii[1]),
            samples=int(samples),
        )
        total = len(nodes)
        variations = 6 if stm else 0
        run = _Run(
            records=np.full((total, capacity, 7), np.nan),
            counts=np.zeros(total, np.int64),
            ends=np.empty((total, 7)),
            nearest=np.empty((total, 2)),
            matrices=np.empty((total, 6, variations)),
            statuses=np.empty(total, np.int8),
        )
        memory = np.zeros((variations + 1) * bicircular.BLOCK * lanes.WIDTH + 8)
        aligned = memory[(-memory.ctypes.data % 64) // 8 :]
        steps = bicircular.integrate_bicircular(
            settings,
            np.array(nodes, float, order="C"),
            np.array(stops, float, order="C"),
            aligned,
            np.empty(polynomial.SCRATCH_SIZE),
            *run,
        )
        return run, steps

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
        tolerance = EXACT if tolerance is None else tolerance
        run, steps = self._run(nodes, stops, tolerance, stm=stm, stop_at_surface=stop_at_surface)
        matrices = run.matrices if stm else None
        return Propagation(run.ends[:, 1:], run.ends[:, 0], run.statuses, run.nearest, matrices, steps)

    def sample(self, nodes: Array, stops: Array, per_step: int = 16, tolerance: float | None = None) -> Samples:
        def run(arcs: Array, capacity: int) -> tuple[Array, Array]:
            found, _ = self._run(nodes[arcs], stops[arcs], tolerance or REFINE, capacity=capacity, samples=per_step)
            return np.concatenate([found.records, found.ends[:, None]], axis=1), found.counts == capacity

        return gather(run, len(nodes), _USUAL_STEPS * per_step, grow=True)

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
        def run(arcs: Array, capacity: int) -> tuple[Array, Array]:
            found, _ = self._run(
                nodes[arcs],
                stops[arcs],
                tolerance or EXACT,
                capacity=capacity,
                event=event,
                stop_at_surface=stop_at_surface,
            )
            return found.records, found.counts == capacity

        return gather(run, len(nodes), most or _USUAL_CROSSINGS, grow=most is None)
