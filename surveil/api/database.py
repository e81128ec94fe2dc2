"""Looking after the database: upgrading, backing up, checking and copying it."""

from dataclasses import dataclass
from pathlib import Path

from surveil.analysis.stored_runs import load_run
from surveil.common.errors import StoreError
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress, between
from surveil.store.database.connection import describe, reading
from surveil.store.database.copies import back_up, backup_name, copy_rows
from surveil.store.database.damage import find_damage
from surveil.store.database.location import locate
from surveil.store.database.upgrade import Upgrade, upgrade


@dataclass(frozen=True, kw_only=True)
class DatabaseCheck:
    """What is wrong with a database; nothing, if it is sound."""

    problems: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DatabaseCopy:
    """Where a copy is, without any password, and how many rows each table got."""

    destination: str
    rows: dict[str, int]


@with_option_docs()
def upgrade_database(db: StrPath, *, progress: Progress | None = None) -> Upgrade:
    """Bring an older database up to date, all or nothing. A SQLite file is backed up first."""
    return upgrade(db, progress)


@with_option_docs()
def backup_database(
    db: StrPath, *, output: StrPath | None = None, progress: Progress | None = None
) -> Path:
    """Save one consistent state in a new SQLite file, and return its name.

    Args:
        output: The file or its folder. By default the file gets a dated name.
    """
    dated = backup_name(locate(db))
    file = dated if output is None else locate(output)
    if not isinstance(file, Path):
        raise StoreError.because(
            "backup-not-a-file",
            "A backup is a file.",
            Message("To fill a Postgres database, use {surveil db copy}."),
        )
    if file.is_dir():
        file /= dated.name
    elif str(output).endswith(("/", "\\")):
        raise StoreError.because("no-folder", f"There is no folder {file}.", "Create it first.")
    back_up(db, file, progress)
    return file


@with_option_docs()
def check_database(db: StrPath, *, progress: Progress | None = None) -> DatabaseCheck:
    """Look for damage, changing nothing."""
    with reading(db) as connection:
        damage = find_damage(connection, load_run, between(progress))
    between(progress)(1)
    return DatabaseCheck(problems=tuple(damage))


@with_option_docs()
def copy_database(
    db: StrPath, *, destination: StrPath, progress: Progress | None = None
) -> DatabaseCopy:
    """Copy everything into another database, all or nothing.

    Args:
        db: The SQLite file or Postgres URL to copy from.
        destination: An empty Postgres database, or a new SQLite file.
    """
    rows = copy_rows(db, destination, progress)
    return DatabaseCopy(destination=describe(destination), rows=rows)


@with_option_docs()
def without_password(db: StrPath) -> str:
    """The database's name as a command would take it, less anything secret."""
    location = locate(db)
    return str(location) if isinstance(location, Path) else location.url_with_options
