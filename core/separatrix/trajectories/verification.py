"""What a user must be told of a trajectory: that it passes under a surface, or is not true to its model."""

import numpy as np

from separatrix.arrays import Array
from separatrix.models.system import System

_GRAZING_KM = 1e-3  # a path that ends on a surface does not pass under it
_MOST_GRAZING = 1e-6  # nondimensional: a system given by its mass ratio alone is only 1 km across
_STEEPEST = 1e6  # of gravity, times the centre's x: deeper in, rounding x alone changes the energy noticeably


def near_collision_distance(system: System) -> float:
    """The distance from a centre within which only a regularised integrator can follow a pass."""
    return float(np.sqrt(system.mu * (1 - system.mu) / _STEEPEST))


def grazing_km(system: System) -> float:
    """How far under a surface a path may be, and still count as touching it."""
    return min(_GRAZING_KM, _MOST_GRAZING * system.length_km)


def _named(body: str) -> str:
    return f"the {body}" if body in ("Sun", "Earth", "Moon") else body


def impacts(system: System, altitudes_km: Array, when: tuple[str, str] | None = None) -> tuple[str, ...]:
    """A sentence for each pass under a surface, from the least altitudes (2,) above P1 and P2."""
    warnings = []
    for body, altitude in enumerate(altitudes_km.tolist()):
        if altitude < -grazing_km(system):
            depth = f"{-altitude:,.0f}" if altitude <= -10 else f"{-altitude:.2g}"
            date = f" on {when[body]}" if when else ""
            warnings.append(f"Passes {depth} km under the surface of {_named(system.bodies[body])}{date}.")
    return tuple(warnings)


def near_collisions(system: System, altitudes_km: Array) -> tuple[str, ...]:
    """A sentence for each pass so near a centre that other tools cannot follow it."""
    distances_km = (altitudes_km + system.radii_km).tolist()
    return tuple(
        f"Passes {distance_km:.3g} km from the centre of {_named(body)}: only a regularised integrator can follow it."
        for body, distance_km in zip(system.bodies, distances_km, strict=True)
        if distance_km < near_collision_distance(system) * system.length_km
    )


def pass_warnings(system: System, altitudes_km: Array, when: tuple[str, str] | None = None) -> tuple[str, ...]:
    """The `impacts`, and then the `near_collisions`."""
    return impacts(system, altitudes_km, when) + near_collisions(system, altitudes_km)
