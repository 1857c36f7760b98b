"""Spacecraft trajectory design on Poincaré maps of the circular restricted three-body problem.

The names here are the public interface, which docs/api.md lists. Modules below are internal.
Each is imported when one of its names is first used, so that a script pays only for what it needs.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "errors": "SeparatrixError InputError ConvergenceError Cancelled",
    "runner": "Runner",
    "dynamics.engine": "Status",
    "dynamics.system": "System",
    "dynamics.sections": "Plane",
    "dynamics.poincare": "PoincareMap Returns",
    "dynamics.flow": "propagate trace Path",
    "dynamics.ephemeris": "Ephemeris",
    "imaging.convolution": "convolve MapImage Fate",
    "dynamics.apsis": "Apsis",
    "dynamics.keplerian": "KeplerianMap",
    "orbits.solvers": "MapSolver",
    "orbits.resonances": "resonant_orbits",
    "imaging.basins": "Basins basins correction_sizes",
    "imaging.clusters": "Descriptions Clusters describe_map cluster",
    "imaging.punctures": "punctures",
    "orbits.periodic": "PeriodicOrbit OrbitSet",
    "orbits.proof": "refine_orbit",
    "families.members": "Member",
    "families.family": "Family",
    "families.recipes": "FAMILIES compute_family continue_orbit",
    "topology.search": "find_orbits CellSettings",
    "topology.manifold": "Manifold Limits Spacing Arrival",
    "topology.growth": "grow_manifold grow_manifolds grow_further",
    "design.arcs": "Arc arc_at arc_on",
    "design.connections": "connections",
    "design.reroutes": "reroutes trade_front",
    "design.routes": "Route routes centrality",
    "design.itinerary": "Itinerary Leg",
    "design.tubes": "Tube grow_tube PlaneEvent ApsisEvent",
    "design.pairs": "TubePair pair_tubes",
    "correction.constraints": "Constraint",
    "correction.corrector": "correct",
    "correction.guesses": "lissajous from_parking_orbit",
    "formats.export": "export",
    "study.settings": "Study",
    "study.results": "MapResult Project",
    "study.stages": "extract",
    "formats.study_file": "load_study",
    "formats.orbit_json": "to_json",
    "formats.jpl": "read_jpl",
    "store.catalog": "Catalog",
    "store.project_file": "open_project save_project",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'separatrix' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"separatrix.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
