"""Running the migrations, inside the caller's transaction."""

import os

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from surveil.errors import StoreError
from surveil.store.formats import migration_folders


def migrate(connection: Connection) -> None:
    """Bring an empty or older database to the latest format."""
    command.upgrade(alembic_config(connection), "head")


def require_whole_keys(connection: Connection) -> None:
    """Make up for the foreign keys that SQLite does not enforce while migrating."""
    if connection.dialect.name == "sqlite":
        orphan = connection.exec_driver_sql("PRAGMA foreign_key_check").first()
        if orphan:
            raise StoreError(
                f"Rows in table {orphan.table} would lack their {orphan.parent}; "
                "nothing was changed.\n  Run `surveil db check`."
            )


def alembic_config(connection: Connection) -> Config:
    folders = [folder.replace("%", "%%") for folder in migration_folders()]
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", f"{folders[0]}{os.sep}..")
    config.set_main_option("path_separator", "newline")
    config.set_main_option("version_locations", "\n".join(folders))
    return config
