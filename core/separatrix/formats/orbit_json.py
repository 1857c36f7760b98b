"""The JSON form of orbits and arcs, which every command writes. docs/formats.md describes it."""

import json
from collections.abc import Iterable
from typing import Any

from separatrix.maps.planar.arcs.arc import Arc, find_regions
from separatrix.maps.planar.arcs.listing import ArcList
from separatrix.maps.planar.fixed_points.orbit import OrbitSet, PeriodicOrbit
from separatrix.models.system import System
from separatrix.orbits.families.members import Member


def orbit_record(orbit: PeriodicOrbit) -> dict[str, Any]:
    """The plain facts of an orbit, without its nodes."""
    return {
        "id": orbit.id,
        "name": orbit.name,
        "kind": orbit.kind,
        "crossings": orbit.crossings,
        "jacobi": orbit.jacobi,
        "period": orbit.period,
        "period_days": orbit.period_days,
        "planar_index": orbit.planar_index,
        "stability_index": orbit.stability_index,
        "altitudes_km": orbit.altitudes_km.tolist(),
        "regions": list(orbit.regions),
        "resonance": orbit.resonance and list(orbit.resonance),
        "method": orbit.method,
        "gap": orbit.gap,
        "residual": orbit.residual,
        "impact": orbit.impacts,
        "warnings": list(orbit.warnings),
    }


def member_record(member: Member) -> dict[str, Any]:
    return {
        "name": member.family,
        **{key: getattr(member, key) for key in ("jacobi", "period", "period_days", "planar_index", "stability_index")},
        **{key: getattr(member, key).tolist() for key in ("state", "amplitudes_km", "altitudes_km")},
        "periapsis_km": float(member.row["periapsis_km"]),
        "gap": member.gap,
    }


def arc_record(arc: Arc) -> dict[str, Any]:
    return {
        "from": arc.origin and arc.origin.id,
        "to": arc.destination and arc.destination.id,
        "delta_v_mps": arc.delta_v_mps,
        "delta_vx_mps": arc.delta_vx_mps,
        "flight_days": arc.flight_days,
        "altitudes_km": arc.altitudes_km.tolist(),
        "impact": arc.impacts,
        "point": arc.point.tolist(),
        "gap": arc.gap,
        "residual": arc.residual,
        "returns": arc.returns,
        "regions": list(arc.regions),
        "warnings": list(arc.warnings),
    }


def _left_out(orbits: object, arcs: object) -> dict[str, object]:
    """What the result of a search knows of the things that it does not list."""
    facts: dict[str, object] = {}
    if isinstance(orbits, OrbitSet):
        search = orbits.search
        facts["unconverged_orbits"] = search.unconverged
        facts["completeness"] = search.completeness
        facts["weak_completeness"] = search.weak_completeness
    if isinstance(arcs, ArcList):
        facts["unconverged_arcs"] = arcs.unconverged
        if arcs.complete_returns is not None:
            facts["complete_returns"] = arcs.complete_returns
            facts["complete_days"] = arcs.complete_days
    return facts


def document(system: System, orbits: list[dict[str, Any]], arcs: list[dict[str, Any]], **more: object) -> str:
    """One record to a line, so that a large file can be searched and compared as text."""
    head = json.dumps({"mu": system.mu, "length_km": system.length_km, "time_s": system.time_s, **more})
    lists = (
        "[" + ",".join("\n" + json.dumps(record, allow_nan=False) for record in records) + "]"
        for records in (orbits, arcs)
    )
    return '{},\n"orbits": {},\n"arcs": {}}}\n'.format(head[:-1], *lists)


def to_json(
    system: System, orbits: Iterable[PeriodicOrbit | Member] = (), arcs: Iterable[Arc] = (), **more: object
) -> str:
    """Orbits and arcs as JSON, with every node nondimensional and at full precision.

    Parameters
    ----------
    system : System
    orbits : iterable of PeriodicOrbit or Member
        Those that the arcs name are added.
    arcs : iterable of Arc
    **more
        Further keys for the top level.

    Returns
    -------
    str
    """
    more = _left_out(orbits, arcs) | more
    arcs = list(arcs)
    find_regions(arcs)
    named = dict.fromkeys([*orbits, *(orbit for arc in arcs for orbit in (arc.origin, arc.destination) if orbit)])
    for orbit in named:
        if isinstance(orbit, PeriodicOrbit):
            orbit.require_true()
    ids = {orbit: orbit.id if isinstance(orbit, PeriodicOrbit) else 0 for orbit in named}
    if len(set(ids.values())) < len(ids):  # orbits refined one by one all have id 0, and members have none
        ids = {orbit: number for number, orbit in enumerate(named)}
    orbit_records = [
        (member_record(orbit) if isinstance(orbit, Member) else orbit_record(orbit))
        | {
            "id": ids[orbit],
            "multipliers": [[m.real, m.imag] for m in orbit.multipliers.tolist()],
            "nodes": orbit.trajectory.nodes.tolist(),
        }
        for orbit in named
    ]
    arc_records = [
        arc_record(arc)
        | {
            "from": arc.origin and ids[arc.origin],
            "to": arc.destination and ids[arc.destination],
            "nodes": arc.with_tails.nodes.tolist(),
        }
        for arc in arcs
    ]
    return document(system, orbit_records, arc_records, **more)
