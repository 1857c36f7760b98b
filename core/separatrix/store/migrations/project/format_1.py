"""Format 1: maps with their images, meshes, orbits and manifolds; itineraries with their legs; tubes."""

from alembic import op

revision = "1"
down_revision = None

# Spelled out, and not taken from `schema`, which will move on while this must not.
_TABLES = {
    "maps": ("map", "map INTEGER, study TEXT, finished TEXT, featured TEXT, current BOOLEAN", ""),
    "images": ("map", "map INTEGER, window TEXT, colours BLOB, fates BLOB, regularity BLOB", ""),
    "meshes": ("map", "map INTEGER, window TEXT, shape TEXT, cells BLOB, windings BLOB", ""),
    "orbits": (
        "map, id",
        "map INTEGER, id INTEGER, period DOUBLE, planar_index DOUBLE, vertical_index DOUBLE, nearest_p1 DOUBLE, "
        "nearest_p2 DOUBLE, gap DOUBLE, crossings INTEGER, regions TEXT, method TEXT, nodes BLOB, jacobians BLOB",
        "name TEXT, resonance TEXT, ",
    ),
    "manifolds": (
        "map, orbit, kind",
        "map INTEGER, orbit INTEGER, kind TEXT, place INTEGER, stride INTEGER, cut_short BOOLEAN, settings TEXT, "
        "segments BLOB, pending BLOB",
        "",
    ),
    "itineraries": ("itinerary", "itinerary INTEGER, name TEXT", ""),
    "legs": (
        "itinerary, place",
        "itinerary INTEGER, place INTEGER, label TEXT, system TEXT, start DOUBLE, stop DOUBLE, nodes BLOB",
        "period DOUBLE, ephemeris TEXT, ",
    ),
    "tubes": (
        "place",
        "place INTEGER, label TEXT, system TEXT, step_km DOUBLE, span DOUBLE, "
        "orbit_nodes BLOB, phases BLOB, states BLOB",
        "",
    ),
}


def upgrade() -> None:
    for name, (key, required, optional) in _TABLES.items():
        columns = "".join(f"{column} NOT NULL, " for column in required.split(", "))
        op.execute(f"CREATE TABLE {name} ({columns}{optional}PRIMARY KEY ({key}))")
