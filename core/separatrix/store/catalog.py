"""The catalog: every family that has been asked for, in one SQLite file. docs/formats.md describes its tables.

Any change to those needs a migration in `migrations/catalog`, and a higher version in CATALOG.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Connection, Select, column, func, select, table, tuple_

from separatrix.arrays import Array
from separatrix.errors import InputError, unknown_name
from separatrix.models.system import System
from separatrix.orbits.families.family import ALGORITHM, Bifurcation, Family
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.families.members import COLUMNS, ROW
from separatrix.orbits.families.mirrors import mirror_image, mirror_name
from separatrix.orbits.families.names import FAMILIES, family_name, parent_of
from separatrix.orbits.families.recipes import MEMBERS, compute_family
from separatrix.orbits.mesh import Form
from separatrix.runner import Runner
from separatrix.store.database import Format, decoding, transaction
from separatrix.store.home import home
from separatrix.store.rows import packed, unpacked

CATALOG = Format("catalog", int.from_bytes(b"SEPC"), 2)
_CONSTANTS = "mu", "length_km", "time_s", "radius_1_km", "radius_2_km"
_LISTED = "name", "source", "members", "begins", "ends", "algorithm", "unconverged"


def _table(name: str, *columns: str) -> Any:
    return table(name, *map(column, columns))


_systems = _table("systems", "system", "name", "body_1", "body_2", *_CONSTANTS)
_families = _table("families", "family", "system", *_LISTED, "notes")
_curves = _table("curves", "family", "form", "meshes", "knots", "pieces")
_bifurcations = _table("bifurcations", "family", "kind", "place", "jacobi", "period")
_members = _table("members", "family", "number", *COLUMNS)

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True)
class Entry:
    """A family as the catalog lists it. `members` is their number; the other attributes are those of a `Family`."""

    system: System
    name: str
    source: str
    members: int
    begins: str
    ends: str
    algorithm: int = ALGORITHM
    unconverged: int = 0

    @property
    def stale(self) -> bool:
        """Whether it is computed again when it is next asked for: it failed, or an older algorithm made it."""
        computable = not self.source and not self.name.startswith("through ")
        return computable and (not self.members or self.algorithm < ALGORITHM)


class Catalog:
    """Families of periodic orbits, computed once and kept. Each is written in one transaction.

    Parameters
    ----------
    path : path, optional
        The SQLite file. By default the user's own, in SEPARATRIX_HOME.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = home() / "catalog.sqlite" if path is None else Path(path).expanduser()

    @contextmanager
    def _open(self, *, write: bool = False) -> Iterator[Connection]:
        new = not (self.path.is_file() and self.path.stat().st_size)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path.parent}: {error.strerror}") from None
        with transaction(self.path, CATALOG, write=write or new, may_be_new=True) as connection:
            yield connection

    def entries(self, system: System | None = None) -> list[Entry]:
        """The stored families of one system, or of all, in the order in which they were added."""
        with self._open() as connection:
            return list(_entries(connection, system).values())

    def stored(self, system: System, name: str, source: str = "") -> Family | None:
        """A family as it was stored, however old. Nothing is computed.

        Parameters
        ----------
        system : System
        name : str
            In any letter case.
        source : str
            The name of the file, for a family that was imported.

        Returns
        -------
        Family or None
        """
        with self._open() as connection, decoding(self.path):
            for number, entry in _entries(connection, system, name, source).items():
                return _read(connection, number, entry)
        return None

    def add(self, family: Family) -> None:
        """Keep a family, in the place of any of the same system, name and source."""
        with self._open(write=True) as connection:
            _delete(connection, _entries(connection, family.system, family.name, family.source))
            _write(connection, family)

    def add_imported(self, family: Family) -> Family:
        """Keep a table that was read, and return it. If other rows have its file's name, it gets a number too."""
        name = family.source
        copies = 1
        while (held := self.stored(family.system, family.name, family.source)) and (
            held.rows.tobytes() != family.rows.tobytes()
        ):
            copies += 1
            family = replace(family, source=f"{name} ({copies})")
        self.add(family)
        return family

    def remove(self, system: System, name: str, source: str = "") -> Entry:
        """Delete a family. A computed one is computed again if it is asked for later.

        Parameters
        ----------
        system, name, source
            As for `stored`.

        Returns
        -------
        Entry
            What was removed.
        """
        with suppress(InputError):
            name = family_name(name)
        with self._open(write=True) as connection:
            entries = _entries(connection, system, name, source)
            if not entries:
                origin = f" from {source}" if source else ""
                sources = [entry.source for entry in _entries(connection, system, name).values() if entry.source]
                others = f"; name one of its sources: {', '.join(sources)}" if sources else ""
                raise InputError(f"the catalog holds no {name} family{origin} in {system.name}{others}")
            _delete(connection, entries)
        return next(iter(entries.values()))

    def family(self, system: System, name: str, runner: Runner | None = None) -> Family:
        """A family by name. It is computed and kept if it is missing, failed before, or is of an older algorithm.

        Parameters
        ----------
        system : System
        name : str
            Any that `compute_family` takes, or that of a family that was added, such as one of `continue_orbit`.
        runner : Runner, optional

        Returns
        -------
        Family
        """
        try:
            name = family_name(name)
        except InputError:
            if added := self.stored(system, str(name)):
                return added
            raise
        runner = runner or Runner()
        old = self.stored(system, name)
        if old and old.algorithm >= ALGORITHM:
            return old
        members = max(MEMBERS, len(old or ()))
        mirror = self.stored(system, mirror_name(name) or "")
        if mirror and mirror.algorithm >= ALGORITHM:
            return self._renewed(mirror_image(mirror))
        needed = parent_of(name)
        parent = self.family(system, needed, runner.part(0, 0.4)) if needed else None
        return self._renewed(compute_family(system, name, members, parent=parent, runner=runner.part(0.4, 1)))

    def _renewed(self, family: Family) -> Family:
        """Keep a computed family; but a failure never replaces members that an older algorithm found."""
        if not family and (old := self.stored(family.system, family.name)):
            return old
        self.add(family)
        return family

    def build(
        self, systems: Iterable[System], members: int = MEMBERS, runner: Runner | None = None
    ) -> Iterator[Family]:
        """Compute and keep each of the `FAMILIES` that is missing or stale, several at a time.

        Parameters
        ----------
        systems : iterable of System
        members : int
            About how many each family gets.
        runner : Runner, optional

        Yields
        ------
        Family
            Each as it is finished.
        """
        runner = runner or Runner()
        lacking = [(system, name) for system in dict.fromkeys(systems) for name in self._lacking(system)]
        total = len(lacking)
        while lacking:
            ready = [(system, name) for system, name in lacking if (system, parent_of(name)) not in lacking]
            firsts = [(s, name) for i, (s, name) in enumerate(ready) if (s, mirror_name(name)) not in ready[:i]]
            chunks = [
                (system, name, members, self.stored(system, parent_of(name) or ""), Runner(cancel=runner.cancel))
                for system, name in firsts
            ]
            for computed in runner.map(_computed, chunks):
                mirrored = (computed.system, mirror_name(computed.name)) in ready
                for family in (computed, mirror_image(computed)) if mirrored else (computed,):
                    kept = self._renewed(family)
                    lacking.remove((family.system, family.name))
                    runner.report("Building the catalog", 1 - len(lacking) / total)
                    yield kept

    def _lacking(self, system: System) -> list[str]:
        current = {entry.name for entry in self.entries(system) if not entry.source and not entry.stale}
        return [name for name in FAMILIES if name not in current]

    def query(
        self, system: System | None = None, family: str | None = None, *, imported: bool = False, **ranges: Bounds
    ) -> dict[Entry, Array]:
        """The stored members within ranges of their columns.

        Parameters
        ----------
        system : System, optional
        family : str, optional
            By default every system, and every family.
        imported : bool
            Search the families that came from files, and not the computed ones.
        **ranges : (low, high)
            For any column of `Family.rows`, such as `jacobi=(3.0, 3.1)`. None leaves an end open.

        Returns
        -------
        dict of Entry to ndarray
            The rows of each family that has any, in its own order.
        """
        with self._open() as connection:
            entries = _entries(connection, system, family)
            numbers = [number for number, entry in entries.items() if bool(entry.source) == imported]
            # The index alone can answer the inner query, and is much smaller than the table.
            keys = _members.c.family, _members.c.number
            fitting = select(*keys).where(_members.c.family.in_(numbers), *_within(ranges))
            found = _numbers(connection, select(_members).where(tuple_(*keys).in_(fitting)))
        found = found[np.lexsort((found[:, 1], found[:, 0]))]
        rows = np.ascontiguousarray(found[:, len(keys) :]).view(ROW)[:, 0]
        owners, starts = np.unique(found[:, 0].astype(int), return_index=True)
        return {entries[owner]: part for owner, part in zip(owners, np.split(rows, starts)[1:], strict=True)}


def _computed(system: System, name: str, members: int, parent: Family | None, runner: Runner) -> Family:
    return compute_family(system, name, members, parent=parent, runner=runner)


def _constants(system: System) -> dict[str, float]:
    """Two systems are the same if these are, whatever their names."""
    return dict(zip(_CONSTANTS, (system.mu, system.length_km, system.time_s, *system.radii_km), strict=True))


def _system_from(row: Any) -> System:
    bodies = row.body_1, row.body_2
    radii_km = row.radius_1_km, row.radius_2_km
    return System(row.mu, row.length_km, row.time_s, name=row.name, bodies=bodies, radii_km=radii_km)


def _entries(
    connection: Connection, system: System | None, name: str | None = None, source: str | None = None
) -> dict[int, Entry]:
    systems = connection.execute(select(_systems).filter_by(**_constants(system) if system else {}))
    owners = {row.system: system or _system_from(row) for row in systems}
    query = select(_families).where(_families.c.system.in_(owners)).order_by(_families.c.family)
    if name is not None:
        query = query.where(func.lower(_families.c.name) == func.lower(name))
    if source is not None:
        query = query.where(_families.c.source == source)
    listed = slice(2, 2 + len(_LISTED))
    return {row.family: Entry(owners[row.system], *row[listed]) for row in connection.execute(query)}


def _numbers(connection: Connection, query: Select[Any]) -> Array:
    """Through the driver's own cursor, whose tuples NumPy takes several times faster than SQLAlchemy's rows."""
    result = connection.execute(query)
    return np.array(result.cursor.fetchall(), float).reshape(-1, len(query.selected_columns))


def _within(ranges: dict[str, Bounds]) -> list[Any]:
    conditions = []
    for key, (low, high) in ranges.items():
        if key not in COLUMNS:
            raise unknown_name("quantity", key, COLUMNS)
        if not (-np.inf if low is None else low) <= (np.inf if high is None else high):
            raise InputError(f"the range of {key} must run from a lower number to a higher one, not {low} to {high}")
        if low is not None:
            conditions.append(_members.c[key] >= float(low))
        if high is not None:
            conditions.append(_members.c[key] <= float(high))
    return conditions


def _read(connection: Connection, number: int, entry: Entry) -> Family:
    members = select(*(_members.c[name] for name in COLUMNS)).filter_by(family=number).order_by(_members.c.number)
    bifurcations = connection.execute(select(_bifurcations).filter_by(family=number).order_by(_bifurcations.c.place))
    curve = connection.execute(select(_curves).filter_by(family=number)).first()
    notes = connection.execute(select(_families.c.notes).filter_by(family=number)).scalar_one()
    return Family(
        entry.system,
        entry.name,
        rows=_numbers(connection, members).view(ROW)[:, 0],
        begins=entry.begins,
        ends=entry.ends,
        bifurcations=tuple(Bifurcation(row.kind, row.place, row.jacobi, row.period) for row in bifurcations),
        curve=None if curve is None else _curve_from(curve),
        source=entry.source,
        unconverged=entry.unconverged,
        notes=tuple(json.loads(notes)),
        algorithm=entry.algorithm,
    )


def _curve_from(row: Any) -> Curve:
    stored = json.loads(row.form)
    form = Form(tuple(stored["start"]), tuple(stored["end"]), stored["planar"])
    return Curve(form, unpacked(row.meshes), unpacked(row.knots), unpacked(row.pieces))


def _write(connection: Connection, family: Family) -> None:
    listed = {key: getattr(family, key) for key in _LISTED if key != "members"}
    owner = _system_number(connection, family.system)
    insert = _families.insert().values(system=owner, members=len(family), notes=json.dumps(family.notes), **listed)
    number = connection.execute(insert).lastrowid
    if curve := family.curve:
        blobs = map(packed, (curve.meshes, curve.knots, curve.pieces))
        connection.execute(_curves.insert().values((number, json.dumps(asdict(curve.form)), *blobs)))
    for bifurcation in family.bifurcations:
        connection.execute(_bifurcations.insert().values((number, *astuple(bifurcation))))
    if len(family):
        values = [(number, index, *row) for index, row in enumerate(family.rows.tolist())]
        marks = ", ".join("?" * len(values[0]))
        connection.exec_driver_sql(f"INSERT INTO members VALUES ({marks})", values)


def _system_number(connection: Connection, system: System) -> int:
    constants = _constants(system)
    if number := connection.scalar(select(_systems.c.system).filter_by(**constants)):
        return int(number)
    names = {"name": system.name, "body_1": system.bodies[0], "body_2": system.bodies[1]}
    return int(connection.execute(_systems.insert().values(names | constants)).lastrowid)


def _delete(connection: Connection, numbers: Iterable[int]) -> None:
    for number in numbers:
        for rows in (_members, _bifurcations, _curves, _families):
            connection.execute(rows.delete().where(rows.c.family == number))
