"""Adding one row."""

from sqlalchemy import Connection, insert

from surveil.store.schema import Base


def insert_row(connection: Connection, model: type[Base], /, **values: object) -> int:
    """Insert a row and return the first column of its primary key."""
    key = model.__mapper__.primary_key[0]
    return int(connection.execute(insert(model).values(**values).returning(key)).scalar_one())
