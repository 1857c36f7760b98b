"""Osculating quantities about a body, and their exact derivatives by a complex step.

Nothing here takes an absolute value or a conjugate, which would spoil that step.
"""

from collections.abc import Callable

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import COMPLEX_STEP, Model
from separatrix.models.system import System

NodeFunction = Callable[[Array, Array], Array]


def dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1)


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def turning_rates(system: System, states: Array) -> Array:
    """The mean motion of a circular orbit at each state's place: how fast errors there turn nonlinear."""
    return np.sqrt((system.masses / system.distances(states) ** 3).sum(axis=-1))


def angle_of(across: Array, along: Array) -> Array:
    """`arctan2`, which carries a complex step."""
    angle = np.arctan2(across.real, along.real)
    if not (np.iscomplexobj(along) or np.iscomplexobj(across)):
        return angle
    return angle + 1j * (along.real * across.imag - across.real * along.imag) / (along.real**2 + across.real**2)


def with_gradients(function: NodeFunction, nodes: Array) -> tuple[Array, Array]:
    """The values (N, k) of a function of times and states at nodes (N, 7), and their gradients (N, k, 7)."""
    nudged = (nodes[:, None] + COMPLEX_STEP * np.eye(7)).reshape(-1, 7)
    values = function(nudged[:, 0], nudged[:, 1:]).reshape(len(nodes), 7, -1)
    return values[:, 0].real, values.imag.swapaxes(1, 2) / COMPLEX_STEP.imag


class Osculating:
    """States (N, 6) at times (N,) as seen from P1 (`body` 0) or P2 (1). All quantities are nondimensional."""

    def __init__(self, model: Model, times: Array, states: Array, body: int) -> None:
        self._model = model
        self._times = times
        self._body = body
        self.gm = model.gm(body)
        relative = model.about(times, states, body)
        self.position = relative[:, :3]
        self.velocity = relative[:, 3:]
        self.distance = length(self.position)

    @property
    def speed(self) -> Array:
        return length(self.velocity)

    @property
    def radial_speed(self) -> Array:
        return dot(self.position, self.velocity) / self.distance

    @property
    def circular_speed(self) -> Array:
        return np.sqrt(self.gm / self.distance)

    @property
    def momentum(self) -> Array:
        """Angular momentum (N, 3), for each unit of mass."""
        return np.cross(self.position, self.velocity)

    @property
    def eccentricity_vector(self) -> Array:
        """(N, 3), towards the periapsis."""
        return np.cross(self.velocity, self.momentum) / self.gm - self.position / self.distance[:, None]

    @property
    def pole(self) -> Array:
        return self._model.poles(self._times, self._body)

    @property
    def inclination(self) -> Array:
        """In radians, to the model's reference plane for the body."""
        momentum = self.momentum
        pole = self.pole
        return angle_of(length(np.cross(momentum, pole)), dot(momentum, pole))
