"""The quantities that a constraint can name. A new one is one entry of `MEASURES`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import Osculating, dot
from separatrix.models.model import Model
from separatrix.models.system import System

_DEGREES_IN_A_UNIT = 60.0


@dataclass(frozen=True)
class Measure:
    """How to measure a quantity.

    Attributes
    ----------
    value : callable
        Of a model, times (N,), states (N, 6) and a body, in the quantity's own unit. It must take complex numbers,
        since that is how it is differentiated.
    unit : callable
        Of the system and a typical nondimensional length or speed: how much of the quantity is a change of order one.
    about_a_body : bool
    """

    value: Callable[[Model, Array, Array, int], Array]
    unit: Callable[[System, float], float]
    about_a_body: bool = False


def _km(system: System, size: float = 1.0) -> float:
    return size * system.length_km


def _mps(system: System, size: float = 1.0) -> float:
    return size * system.speed_mps


def _coordinate(column: int) -> Measure:
    unit = _km if column < 3 else _mps
    return Measure(lambda model, times, states, body: states[:, column] * unit(model.system), unit)


def _jacobi(model: Model, times: Array, states: Array, body: int) -> Array:
    return model.system.potential(*states[:, :3].T) - dot(states[:, 3:], states[:, 3:])


def _altitude_km(model: Model, times: Array, states: Array, body: int) -> Array:
    return Osculating(model, times, states, body).distance * model.system.length_km - model.system.radii_km[body]


def _inclination_deg(model: Model, times: Array, states: Array, body: int) -> Array:
    return Osculating(model, times, states, body).inclination * (180 / np.pi)


def _radial_speed_mps(model: Model, times: Array, states: Array, body: int) -> Array:
    return Osculating(model, times, states, body).radial_speed * model.system.speed_mps


def _speed_over_circular(model: Model, times: Array, states: Array, body: int) -> Array:
    seen = Osculating(model, times, states, body)
    return seen.speed / seen.circular_speed


def _days(model: Model, times: Array, states: Array, body: int) -> Array:
    return times * model.system.time_days


def _seconds(model: Model, times: Array, states: Array, body: int) -> Array:
    return times * model.system.time_s


COORDINATES = ("x_km", "y_km", "z_km", "vx_mps", "vy_mps", "vz_mps")
MEASURES: dict[str, Measure] = {
    **{name: _coordinate(column) for column, name in enumerate(COORDINATES)},
    "jacobi": Measure(_jacobi, lambda system, size: size * size),
    "altitude_km": Measure(_altitude_km, _km, about_a_body=True),
    "inclination_deg": Measure(_inclination_deg, lambda system, size: _DEGREES_IN_A_UNIT, about_a_body=True),
    "radial_speed_mps": Measure(_radial_speed_mps, _mps, about_a_body=True),
    "speed_over_circular": Measure(_speed_over_circular, lambda system, size: 1.0, about_a_body=True),
    "days": Measure(_days, lambda system, size: system.time_days),  # since the start
    "leg_days": Measure(_days, lambda system, size: system.time_days),  # since the start of the leg
    "epoch": Measure(_seconds, lambda system, size: system.time_s),  # since the model's own
}
QUANTITIES = tuple(MEASURES)
TIMES = ("days", "leg_days", "epoch")
ABOUT_A_BODY = tuple(name for name, measure in MEASURES.items() if measure.about_a_body)
