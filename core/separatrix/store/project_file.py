"""Open and save projects."""

import json
import os
import zlib
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, Table

from separatrix.design.itinerary import Itinerary
from separatrix.errors import InputError
from separatrix.formats.files import replacing
from separatrix.orbits.periodic import OrbitSet
from separatrix.runner import slices
from separatrix.store import rows, schema
from separatrix.store.database import transaction
from separatrix.study.results import MapResult, Project
from separatrix.study.settings import Study

_MAP_TABLES = schema.maps, schema.images, schema.meshes, schema.orbits, schema.manifolds
_ROWS_PER_INSERT = 500


def _select(connection: Connection, table: Table, place: int, order: str = "map") -> list[Row[Any]]:
    return list(connection.execute(table.select().where(table.columns[0] == place).order_by(table.columns[order])))


def _insert(connection: Connection, table: Table, values: list[rows.Values], **shared: object) -> None:
    for piece in slices(len(values), _ROWS_PER_INSERT):
        connection.execute(table.insert().prefix_with("OR REPLACE"), [own | shared for own in values[piece]])


def _read_map(connection: Connection, row: Row[Any]) -> MapResult:
    study = Study(**json.loads(row.study))
    orbits = OrbitSet(rows.orbit_from(own, study.pmap) for own in _select(connection, schema.orbits, row.map, "id"))
    return MapResult(
        study,
        next(map(rows.image_from, _select(connection, schema.images, row.map)), None),
        orbits,
        next(map(rows.mesh_from, _select(connection, schema.meshes, row.map)), None),
        tuple(
            rows.manifold_from(own, study.pmap, orbits)
            for own in _select(connection, schema.manifolds, row.map, "place")
        ),
        tuple(json.loads(row.featured)),
        tuple(json.loads(row.finished)),
    )


def _extends(new: MapResult, old: MapResult) -> bool:
    """Whether everything in the old result is still in the new one, at the same place."""
    keys = [[(grown.orbit.id, grown.kind) for grown in result.manifolds] for result in (old, new)]
    kept = (new.image or not old.image) and (new.mesh or not old.mesh) and keys[1][: len(keys[0])] == keys[0]
    return bool(kept) and new.study is old.study and list(new.orbits)[: len(old.orbits)] == list(old.orbits)


def _write_map(connection: Connection, place: int, new: MapResult, old: MapResult | None, current: bool) -> None:
    if old is None or not (old is new or _extends(new, old)):
        for table in _MAP_TABLES:
            connection.execute(table.delete().where(table.c.map == place))
        old = MapResult(new.study)
    listed = {
        "study": new.study.model_dump_json(),
        "finished": json.dumps(new.finished),
        "featured": json.dumps(new.featured),
    }
    _insert(connection, schema.maps, [listed], map=place, current=current)
    if new.image and new.image is not old.image:
        _insert(connection, schema.images, [rows.image_values(new.image)], map=place)
    if new.mesh and new.mesh is not old.mesh:
        _insert(connection, schema.meshes, [rows.mesh_values(new.mesh)], map=place)
    _insert(
        connection,
        schema.orbits,
        [rows.orbit_values(orbit) for orbit in list(new.orbits)[len(old.orbits) :]],
        map=place,
    )
    written = set(old.manifolds)
    for order, grown in enumerate(new.manifolds):
        if grown not in written:
            _insert(connection, schema.manifolds, [rows.manifold_values(grown)], map=place, place=order)


class ProjectFile:
    """A project file that is kept in step with a project: each `write` is one transaction, of only what changed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self._held = Path(path).expanduser(), Project()
        self._counter: bytes | None = None

    def _change_counter(self) -> bytes | None:
        """SQLite's own count of writes to the file, from its header."""
        if not self.path.is_file():
            return None
        with self.path.open("rb") as file:
            return file.read(28)[24:] or None

    def read(self) -> Project:
        with transaction(self.path, schema.PROJECT) as connection:
            try:
                listed = list(connection.execute(schema.maps.select().order_by(schema.maps.c.map)))
                itineraries = tuple(
                    Itinerary(
                        row.name, tuple(map(rows.leg_from, _select(connection, schema.legs, row.itinerary, "place")))
                    )
                    for row in connection.execute(schema.itineraries.select().order_by("itinerary")).all()
                )
                maps = tuple(_read_map(connection, row) for row in listed)
                tubes = tuple(map(rows.tube_from, connection.execute(schema.tubes.select().order_by("place"))))
            except (ValueError, TypeError, KeyError, zlib.error) as error:
                raise InputError(f"{self.path.name} is damaged: {error}") from None
        self._held = Project(maps, itineraries, next((i for i, row in enumerate(listed) if row.current), 0), tubes)
        self._counter = self._change_counter()
        return self._held

    def write(self, project: Project) -> None:
        """Refuses if the file has changed since this object last read or wrote it, so that no other work is lost."""
        if not self.path.parent.is_dir():
            raise InputError(f"cannot write {self.path}: there is no folder {self.path.parent}")
        if self._change_counter() != self._counter:
            raise InputError(
                f"{self.path.name} was changed by another program; open it again, or save under another name"
            )
        with transaction(self.path, schema.PROJECT, write=True) as connection:
            for table in _MAP_TABLES:
                connection.execute(table.delete().where(table.c.map >= len(project.maps)))
            for place, result in enumerate(project.maps):
                held = self._held.maps[place] if place < len(self._held.maps) else None
                _write_map(connection, place, result, held, place == project.current)
            if project.tubes != self._held.tubes:
                connection.execute(schema.tubes.delete())
                for place, tube in enumerate(project.tubes):
                    _insert(connection, schema.tubes, [rows.tube_values(tube)], place=place)
            if project.itineraries != self._held.itineraries:
                connection.execute(schema.legs.delete())
                connection.execute(schema.itineraries.delete())
                for number, itinerary in enumerate(project.itineraries):
                    _insert(connection, schema.itineraries, [{"name": itinerary.name}], itinerary=number)
                    legs = [rows.leg_values(leg) | {"place": place} for place, leg in enumerate(itinerary.legs)]
                    _insert(connection, schema.legs, legs, itinerary=number)
        self._held, self._counter = project, self._change_counter()

    @classmethod
    def create(cls, path: str | os.PathLike[str], project: Project) -> "ProjectFile":
        """Write a whole project. Whatever is at the path is replaced only once that has succeeded."""
        with replacing(path) as draft:
            file = cls(draft)
            file.write(project)
        file.path = Path(path).expanduser()
        return file


def open_project(path: str | os.PathLike[str]) -> Project:
    return ProjectFile(path).read()


def save_project(path: str | os.PathLike[str], project: Project) -> None:
    """Write a project to a `.sepx` file, in the place of any that is there."""
    ProjectFile.create(path, project)
