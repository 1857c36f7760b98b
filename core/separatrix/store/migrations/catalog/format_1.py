"""Format 1: systems, their families, and the members and bifurcations of those."""

from alembic import op

revision = "1"
down_revision = None

_MEASURES = (
    "x y z vx vy vz jacobi period stability_index multiplier_1_real multiplier_1_imag multiplier_2_real "
    "multiplier_2_imag x_amplitude_km y_amplitude_km z_amplitude_km periapsis_km altitude_p1_km altitude_p2_km place"
)


def upgrade() -> None:
    op.execute(
        "CREATE TABLE systems (system INTEGER PRIMARY KEY, name TEXT NOT NULL, mu DOUBLE NOT NULL, "
        "length_km DOUBLE NOT NULL, time_s DOUBLE NOT NULL, body_1 TEXT NOT NULL, body_2 TEXT NOT NULL, "
        "radius_1_km DOUBLE NOT NULL, radius_2_km DOUBLE NOT NULL)"
    )
    op.execute(
        "CREATE TABLE families (family INTEGER PRIMARY KEY, system INTEGER NOT NULL REFERENCES systems, "
        "name TEXT NOT NULL, source TEXT NOT NULL, members INTEGER NOT NULL, begins TEXT NOT NULL, ends TEXT NOT NULL, "
        "UNIQUE (system, name, source))"
    )
    op.execute(
        "CREATE TABLE curves (family INTEGER PRIMARY KEY REFERENCES families, form TEXT NOT NULL, "
        "meshes BLOB NOT NULL, knots BLOB NOT NULL, pieces BLOB NOT NULL)"
    )
    op.execute(
        "CREATE TABLE bifurcations (family INTEGER NOT NULL REFERENCES families, kind TEXT NOT NULL, "
        "place DOUBLE NOT NULL, jacobi DOUBLE NOT NULL, period DOUBLE NOT NULL)"
    )
    measures = "".join(f"{name} DOUBLE NOT NULL, " for name in _MEASURES.split())
    op.execute(
        f"CREATE TABLE members (family INTEGER NOT NULL REFERENCES families, number INTEGER NOT NULL, {measures}"
        "PRIMARY KEY (family, number)) WITHOUT ROWID"
    )
    op.execute(
        "CREATE INDEX members_by_energy ON members (family, jacobi, period, stability_index, altitude_p2_km, "
        "x_amplitude_km, y_amplitude_km, z_amplitude_km)"
    )
    op.execute(
        "CREATE VIEW orbits AS SELECT systems.name AS system, mu, body_1, body_2, families.name AS family, source, "
        f"number, {', '.join(_MEASURES.split())} FROM members JOIN families USING (family) JOIN systems USING (system)"
    )
