"""One transaction on a project or a catalog, after checking that it is one and bringing it to the current format."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from separatrix.errors import InputError

LARGEST_FILE = 20e9  # bytes; a project is held in memory
_PATIENCE_S = 10.0  # for another process to finish its transaction
_CAUSES = {
    sqlite3.SQLITE_BUSY: "another process is using it; try again when that has finished",
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_IOERR: "the disk failed, or is full",
    sqlite3.SQLITE_READONLY: "it or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "access to it or to its folder is denied",
    sqlite3.SQLITE_CORRUPT: "it is damaged or cut short",
}


@dataclass(frozen=True)
class Format:
    """`name` is also the folder of its migrations, and `version` the name of the last of them."""

    name: str
    application_id: int
    version: int


def _migrate(connection: Connection, kind: Format) -> None:
    from alembic import command, config  # slow to import, and rarely needed

    settings = config.Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations")).replace("%", "%%")
    settings.set_main_option("script_location", folder)
    settings.set_main_option("path_separator", "newline")
    settings.set_main_option("version_locations", f"{folder}/{kind.name}")
    command.upgrade(settings, str(kind.version))
    connection.exec_driver_sql(f"PRAGMA application_id = {kind.application_id}")
    connection.exec_driver_sql(f"PRAGMA user_version = {kind.version}")


@contextmanager
def transaction(path: Path, kind: Format, *, write: bool = False) -> Iterator[Connection]:
    """All of the block's changes are kept, or none. Writing to a missing or empty file starts one there."""
    if not write and not path.is_file():
        raise InputError(f"there is no {kind.name} file {path}")
    if path.is_file() and path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path.name} is too large: the limit is {LARGEST_FILE / 1e9:g} GB")
    engine = create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(path, _PATIENCE_S, isolation_level=None), poolclass=NullPool
    )
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            owner, version, changes = (
                connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()
                for name in ("application_id", "user_version", "schema_version")
            )
            if owner != kind.application_id and (changes or not write):
                raise InputError(f"{path.name} is not a Separatrix {kind.name}")
            if version > kind.version:
                raise InputError(
                    f"{path.name} has format {version}, from a newer Separatrix; this one reads up to {kind.version}"
                )
            if changes and path.stat().st_size % connection.exec_driver_sql("PRAGMA page_size").scalar_one():
                raise InputError(f"cannot read {path}: {_CAUSES[sqlite3.SQLITE_CORRUPT]}")
            if version < kind.version:
                _migrate(connection, kind)
            yield connection
    except (DBAPIError, sqlite3.Error) as error:
        cause = getattr(error, "orig", error)
        if Path(f"{path}-journal").exists():  # a look at the file undoes the failed write now, and not at the next use
            with suppress(sqlite3.Error), closing(sqlite3.connect(path, 0.0)) as look:
                look.execute("PRAGMA schema_version")
        if (code := getattr(cause, "sqlite_errorcode", 0) & 0xFF) == sqlite3.SQLITE_NOTADB:
            raise InputError(f"{path.name} is not a Separatrix {kind.name}") from None
        raise InputError(f"cannot {'write' if write else 'read'} {path}: {_CAUSES.get(code, cause)}") from None


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Around code that turns rows into results, where any of these errors means that the rows are not as written."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is damaged: {error}") from None
