"""`surveil db`: looking after the database."""

from dataclasses import asdict

import click

import surveil
from surveil.cli.options import database_command
from surveil.cli.output import emit, progress, say
from surveil.common.errors import StoreError
from surveil.common.text import counted


@click.group()
def db() -> None:
    """Upgrade, back up, check or copy the database.

    \b
    Example:
      surveil db backup
    """


@db.command()
@database_command
def upgrade(location: str) -> None:
    """Bring a database made by an older surveil up to date.

    It is all or nothing, and a SQLite file is backed up first.

    \b
    Example:
      surveil db upgrade
    """
    with progress("Upgrading") as bar:
        done = surveil.upgrade_database(location, progress=bar)
    message = f"Upgraded the database from format {done.previous_format} to {done.format}."
    if done.previous_format == done.format:
        message = "The database is already up to date."
    elif done.backup:
        message += f" The old one is kept as {done.backup}."
    data = {**asdict(done), "backup": done.backup and str(done.backup)}
    emit(data=data, rows=[data], show=lambda: say(message))


@db.command()
@click.argument("output", metavar="[FILE|FOLDER]", required=False)
@database_command
def backup(location: str, output: str | None) -> None:
    """Save the database in a new file, even while it is in use.

    The backup is a SQLite database, also of Postgres. Unless you name it, it gets a dated name.

    \b
    Examples:
      surveil db backup
      surveil db backup backups/2026-03.db
    """
    with progress("Backing up") as bar:
        file = surveil.backup_database(location, output=output, progress=bar)
    data = {"backup": str(file)}
    message = f"Backed up to {file}. It names patients: keep it as safe as the database."
    emit(data=data, rows=[data], show=lambda: say(message))


@db.command()
@database_command
def check(location: str) -> None:
    """Look for damage, and exit with status 1 if there is any.

    \b
    Example:
      surveil db check
    """
    with progress("Checking") as bar:
        problems = surveil.check_database(location, progress=bar).problems
    emit(
        data={"problems": problems},
        rows=[{"problem": problem} for problem in problems],
        show=lambda: say("\n".join(problems) or "No damage was found."),
    )
    if problems:
        raise StoreError.because(
            "database-damaged",
            f"The database is damaged ({counted(len(problems), 'problem')}).",
            "Unless a remedy is given above, restore a backup that passes this check. Then "
            "repeat the later erasures, and ingest the later files again.",
        )


@db.command()
@click.argument("destination", metavar="URL|FILE")
@database_command
def copy(location: str, destination: str) -> None:
    """Copy everything into an empty Postgres database or a new file.

    It is all or nothing, and the original is left as it is.

    \b
    Example:
      surveil db copy postgresql://ana@db.example.org/registry
    """
    with progress("Copying") as bar:
        done = surveil.copy_database(location, destination=destination, progress=bar)
    message = (
        f"Copied {counted(done.rows['imports'], 'import')} and {counted(done.rows['runs'], 'run')} "
        f"to {done.destination}.\nTo use the copy, name it with --db, SURVEIL_DB or surveil.toml."
    )
    rows = [{"table": table, "rows": number} for table, number in done.rows.items()]
    emit(data=asdict(done), rows=rows, show=lambda: say(message))
