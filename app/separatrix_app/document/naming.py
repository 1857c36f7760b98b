"""The map's orbits in words."""

from separatrix.maps.planar.arcs.regions import regions_text
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit


def resonance_of(orbit: PeriodicOrbit) -> str:
    return "{}:{}".format(*orbit.resonance) if orbit.resonance else ""


def described(orbit: PeriodicOrbit) -> str:
    """Its name; or else its id, with its resonance and regions."""
    traits = "; ".join(
        filter(None, [resonance_of(orbit), regions_text(orbit.system, orbit.regions) if orbit.regions else ""])
    )
    return orbit.label if orbit.name or not traits else f"{orbit.label} ({traits})"
