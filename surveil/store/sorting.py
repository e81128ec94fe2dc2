"""Counting a million members by kind, which on SQLite is mostly sorting them."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

_PART_KIB = 2_048


@contextmanager
def sorting_in_parts(connection: Connection) -> Iterator[None]:
    """SQLite sorts as much at once as its cache holds, which is slow beyond the processor's own.

    Only for a query that reads in key order, and so needs no cache, and that sorts no
    identifiers, since the parts wait in a temporary file.
    """
    if connection.dialect.name != "sqlite":
        yield
        return
    execute = connection.connection.cursor().execute
    (usual,) = execute("PRAGMA cache_size").fetchone()
    execute(f"PRAGMA cache_size = -{_PART_KIB}")
    execute("PRAGMA threads = 1")  # It sorts one part while this thread reads the next.
    yield
    execute("PRAGMA threads = 0")
    execute(f"PRAGMA cache_size = {usual:d}")
