"""The tables of a project file, as they are now. docs/formats.md describes them.

Any change here needs a migration in `migrations/project`, and a higher version in PROJECT.
"""

from typing import Any

from sqlalchemy import Boolean, Column, Double, Integer, LargeBinary, MetaData, Table, Text

from separatrix.store.database import Format

PROJECT = Format("project", int.from_bytes(b"SEPX"), 1)

metadata = MetaData()


def _table(name: str, keys: dict[str, Any], required: dict[str, Any], optional: dict[str, Any] | None = None) -> Table:
    columns: list[Column[Any]] = [
        Column(key, kind, primary_key=True, autoincrement=False) for key, kind in keys.items()
    ]
    columns += [Column(key, kind, nullable=False) for key, kind in required.items()]
    return Table(name, metadata, *columns, *(Column(key, kind) for key, kind in (optional or {}).items()))


maps = _table("maps", {"map": Integer}, {"study": Text, "finished": Text, "featured": Text, "current": Boolean})
images = _table(
    "images",
    {"map": Integer},
    {"window": Text, "colours": LargeBinary, "fates": LargeBinary, "regularity": LargeBinary},
)
meshes = _table(
    "meshes", {"map": Integer}, {"window": Text, "shape": Text, "cells": LargeBinary, "windings": LargeBinary}
)
orbits = _table(
    "orbits",
    {"map": Integer, "id": Integer},
    dict.fromkeys(("period", "planar_index", "vertical_index", "nearest_p1", "nearest_p2", "gap"), Double)
    | {"crossings": Integer, "regions": Text, "method": Text, "nodes": LargeBinary, "jacobians": LargeBinary},
    {"name": Text, "resonance": Text},
)
manifolds = _table(
    "manifolds",
    {"map": Integer, "orbit": Integer, "kind": Text},
    {"place": Integer, "stride": Integer, "cut_short": Boolean, "settings": Text}
    | {"segments": LargeBinary, "pending": LargeBinary},
)
itineraries = _table("itineraries", {"itinerary": Integer}, {"name": Text})
legs = _table(
    "legs",
    {"itinerary": Integer, "place": Integer},
    {"label": Text, "system": Text, "start": Double, "stop": Double, "nodes": LargeBinary},
    {"period": Double, "ephemeris": Text},
)
tubes = _table(
    "tubes",
    {"place": Integer},
    {"label": Text, "system": Text, "step_km": Double, "span": Double}
    | dict.fromkeys(("orbit_nodes", "phases", "states"), LargeBinary),
)
