"""Clearing what erasures leave outside the tables' rows."""

from pathlib import Path

from surveil.errors import Problem, StoreError
from surveil.files import StrPath
from surveil.store.connection import existing, reading, writing
from surveil.store.engines import rewrite_file
from surveil.store.erasures import mark_purged, unpurged
from surveil.store.traces import DETAILS, IDENTIFIERS


def purge(db: StrPath) -> None:
    """SQLite cannot do this inside the erasure's transaction, so the log says until it is done."""
    try:
        _purge(db)
    except StoreError as error:
        unfinished = Problem(
            "erasure-unfinished",
            "The patient is erased from every table, but may be left in the file's free space.",
            "Run the same erasure again to clear that.",
        )
        raise StoreError(unfinished, *error.problems) from None


def _purge(db: StrPath) -> None:
    with reading(db) as connection:
        waiting = unpurged(connection)
    if not waiting:
        return
    if isinstance(location := existing(db), Path):
        rewrite_file(location)
    with writing(db) as connection:
        if connection.dialect.name == "postgresql":
            # The planner's statistics quote a sample of each column's values.
            tables = {column.class_.__tablename__ for column in (*IDENTIFIERS.values(), *DETAILS)}
            connection.exec_driver_sql(f"ANALYZE {', '.join(sorted(tables))}, imports")
        mark_purged(connection, through=max(waiting))
