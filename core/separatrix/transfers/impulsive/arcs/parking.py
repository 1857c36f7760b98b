"""The close orbit about a body in which a state may wait."""

from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import Osculating, length
from separatrix.models.model import Model

_HIGHEST = 0.3, 0.5  # apoapsis of such an orbit: about P1, and in Hill radii about P2


class ParkingOrbit(NamedTuple):
    """Osculating, about P1 (`body` 0) or P2 (1). The `period` is nondimensional, and the periapsis an altitude."""

    body: int
    period: float
    eccentricity: float
    periapsis_km: float


def parking_orbit(model: Model, node: Array) -> ParkingOrbit | None:
    """That of a node (7,), if it is in a close orbit about either body."""
    system = model.system
    for body, highest in enumerate(_HIGHEST):
        seen = Osculating(model, node[None, 0], node[None, 1:], body)
        axis = float(1 / (2 / seen.distance - seen.speed**2 / seen.gm)[0])
        eccentricity = float(length(seen.eccentricity_vector)[0])
        if 0 < axis * (1 + eccentricity) < highest * (system.hill_radius if body else 1.0):
            periapsis_km = axis * (1 - eccentricity) * system.length_km - system.radii_km[body]
            return ParkingOrbit(body, 2 * np.pi * float(np.sqrt(axis**3 / seen.gm)), eccentricity, periapsis_km)
    return None
