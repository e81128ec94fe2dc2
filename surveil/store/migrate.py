"""Running the migrations, inside the caller's transaction."""

import os

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from surveil.store.formats import migration_folders


def migrate(connection: Connection) -> None:
    """Bring an empty or older database to the latest format."""
    command.upgrade(alembic_config(connection), "head")


def alembic_config(connection: Connection) -> Config:
    folders = [folder.replace("%", "%%") for folder in migration_folders()]
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", f"{folders[0]}{os.sep}..")
    config.set_main_option("path_separator", "newline")
    config.set_main_option("version_locations", "\n".join(folders))
    return config
