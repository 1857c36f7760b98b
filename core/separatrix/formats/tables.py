"""Orbits and itineraries as CSV, and itineraries as JSON."""

import csv
import io
from collections.abc import Iterable

import numpy as np

from separatrix.design.itinerary import Itinerary
from separatrix.formats.orbit_json import document, orbit_record
from separatrix.orbits.periodic import PeriodicOrbit

_STATE = ("x", "y", "z", "vx", "vy", "vz")
_ORBIT_FACTS = ("id", "name", "kind", "crossings", "jacobi", "period", "period_days", "planar_index", "stability_index")


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe in front keeps it text."""
    return (
        f"'{cell}" if isinstance(cell, str) and (cell.lstrip()[:1] in set("=+-@") or cell[:1] in set("\t\r")) else cell
    )


def _csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *([_as_text(cell) for cell in row] for row in rows)])
    return text.getvalue()


def orbits_csv(orbits: Iterable[PeriodicOrbit]) -> str:
    """One row for each orbit, with the state at its first crossing."""
    rows = []
    for orbit in orbits:
        record, resonance = (
            orbit_record(orbit),
            orbit.resonance and "{} to {}".format(*orbit.resonance),
        )  # 3:2 reads as a time
        extra = [*record["altitudes_km"], " ".join(orbit.regions), resonance, orbit.method]
        rows.append([*(record[key] for key in _ORBIT_FACTS), *orbit.nodes[0, 1:].tolist(), *extra])
    return _csv([*_ORBIT_FACTS, *_STATE, "altitude_p1_km", "altitude_p2_km", "regions", "resonance", "method"], rows)


def itinerary_csv(itinerary: Itinerary) -> str:
    """The path, closely sampled, in the rotating frame: nondimensional, then in days, km and km/s."""
    system, rows = itinerary.system, []
    units = np.r_[system.time_days, [system.length_km] * 3, [system.speed_mps / 1e3] * 3]
    for number, (leg, nodes, path) in enumerate(
        zip(itinerary.legs, itinerary.timed_nodes(), itinerary.paths(), strict=True), 1
    ):
        samples = np.vstack([nodes[:1], np.column_stack([path.times, path.states]), nodes[-1:]])
        samples = samples[np.r_[True, np.abs(np.diff(samples, axis=0)).max(axis=1) > 1e-9]]
        rows += [[number, leg.label, *row] for row in np.hstack([samples, samples * units]).tolist()]
    physical = ["t_days", *(f"{name}_km" for name in _STATE[:3]), *(f"{name}_km_s" for name in _STATE[3:])]
    return _csv(["leg", "label", "t", *_STATE, *physical], rows)


def itinerary_json(itinerary: Itinerary) -> str:
    """In the form of `to_json`: one arc if the itinerary is continuous, and otherwise one for each leg."""
    parts, legs = itinerary.timed_nodes(), itinerary.legs
    arcs = [(nodes, sum(leg.manoeuvres_mps), leg.days) for nodes, leg in zip(parts, legs, strict=True)]
    if itinerary.continuous and parts:
        arcs = [(np.vstack([parts[0], *(nodes[1:] for nodes in parts[1:])]), itinerary.delta_v_mps, itinerary.days)]
    return document(
        itinerary.system,
        [],
        [
            {"from": None, "to": None, "delta_v_mps": cost, "flight_days": days, "nodes": nodes.tolist()}
            for nodes, cost, days in arcs
        ],
        name=itinerary.name,
        continuous=itinerary.continuous,
        legs=[
            {"label": leg.label, "start": nodes[0, 0], "days": leg.days, "manoeuvres_mps": leg.manoeuvres_mps}
            for nodes, leg in zip(parts, legs, strict=True)
        ],
    )
