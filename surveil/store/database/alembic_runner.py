"""Running the migrations, inside the caller's transaction."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, func, select, text

from surveil.common.errors import StoreError
from surveil.common.messages import Message
from surveil.store.database.formats import VERSION_TABLE, migration_folders

# Alembic keeps the migration under way in its modules' globals.
_ONE_AT_A_TIME = threading.Lock()

# The owner of our tables if there are any, or else of a schema made for us, or of the database.
_OWNER = f"""
    SELECT rolname FROM (
        SELECT 1, relowner FROM pg_class WHERE oid = to_regclass('{VERSION_TABLE}')
        UNION SELECT 2, nspowner FROM pg_namespace
            WHERE nspname = current_schema() AND nspname <> 'public'
        UNION SELECT 3, datdba FROM pg_database WHERE datname = current_database()
    ) AS owners (rank, role) JOIN pg_roles ON pg_roles.oid = role
    WHERE pg_has_role(role, 'USAGE') AND has_schema_privilege(role, current_schema(), 'CREATE')
    ORDER BY rank LIMIT 1
"""


def migrate(connection: Connection, to_format: int | None = None) -> None:
    """Bring an empty or older database to a format, by default the latest."""
    with _ONE_AT_A_TIME, _as_owner(connection):
        command.upgrade(alembic_config(connection), f"{to_format:04}" if to_format else "head")


@contextmanager
def _as_owner(connection: Connection) -> Iterator[None]:
    """Make tables for the role that colleagues share, and not for whichever of them comes first."""
    owner = connection.scalar(text(_OWNER)) if connection.dialect.name == "postgresql" else None
    if owner is None:
        yield
        return

    def set_until_commit(setting: str, value: object) -> None:
        connection.execute(select(func.set_config(setting, value, True)))

    before = connection.scalar(select(func.current_setting("role")))
    # The usual search path begins with the role's own name.
    set_until_commit("search_path", func.quote_ident(func.current_schema()))
    set_until_commit("role", owner)
    yield
    set_until_commit("role", before)


def require_whole_keys(connection: Connection) -> None:
    """Check the foreign keys, which SQLite does not enforce during a migration."""
    if connection.dialect.name == "sqlite":
        orphan = connection.exec_driver_sql("PRAGMA foreign_key_check").first()
        if orphan:
            raise StoreError.because(
                "database-damaged",
                f"Rows in table {orphan.table} would lack their {orphan.parent}; "
                "nothing was changed.",
                Message("Run {surveil db check}."),
            )


def alembic_config(connection: Connection) -> Config:
    folders = [folder.replace("%", "%%") for folder in migration_folders()]
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", f"{folders[0]}{os.sep}..")
    config.set_main_option("path_separator", "newline")
    config.set_main_option("version_locations", "\n".join(folders))
    return config
