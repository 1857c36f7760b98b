"""One transaction on a project file, after checking that it is one and bringing it to the current format."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from separatrix.errors import InputError
from separatrix.store.schema import APPLICATION_ID, FORMAT_VERSION

_PATIENCE_S = 10.0  # for another process to finish its transaction


def _migrate(connection: Connection) -> None:
    from alembic import command, config  # slow to import, and rarely needed

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(settings, str(FORMAT_VERSION))
    connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.exec_driver_sql(f"PRAGMA user_version = {FORMAT_VERSION}")


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[Connection]:
    """All of the block's changes are kept, or none. Writing to a missing or empty file starts a project there."""
    if not write and not path.is_file():
        raise InputError(f"there is no project file {path}")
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
            if owner != APPLICATION_ID and (changes or not write):
                raise InputError(f"{path.name} is not a Separatrix project")
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path.name} has format {version}, from a newer Separatrix; this one reads up to {FORMAT_VERSION}"
                )
            if version < FORMAT_VERSION:
                _migrate(connection)
            yield connection
    except DBAPIError as error:
        if getattr(error.orig, "sqlite_errorname", "") == "SQLITE_NOTADB":
            raise InputError(f"{path.name} is not a Separatrix project") from None
        raise InputError(f"cannot {'write' if write else 'read'} {path}: {error.orig}") from None
