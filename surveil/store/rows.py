"""Adding one row."""

from sqlalchemy import Connection, insert

from surveil.store.schema import Base


def insert_row(connection: Connection, model: type[Base], /, **values: object) -> int:
    """Insert a row and return the first column of its primary key."""
    # Not by RETURNING, which SQLite has had only since 3.35.
    key = connection.execute(insert(model).values(**values)).inserted_primary_key
    assert key is not None
    return int(key[0])
