"""Making a new database's tables by the SQL that the migrations sent for the first one.

Alembic takes longer to write that SQL than most tests take to run.
"""

from sqlalchemy import event, inspect

from surveil.store.database.alembic_runner import migrate
from surveil.store.database.formats import VERSION_TABLE

_sent = {}


def migrate_from_memory(connection, to_format=None):
    kind = connection.dialect.name
    if to_format or inspect(connection).has_table(VERSION_TABLE):
        migrate(connection, to_format)
    elif kind in _sent:
        for statement, values in _sent[kind]:
            connection.exec_driver_sql(statement, values)
    else:
        _sent[kind] = _overhear_migrations(connection)


def _overhear_migrations(connection):
    changes = []

    def note(connection, cursor, statement, values, *rest):
        if not statement.lstrip().startswith(("SELECT", "PRAGMA")):
            changes.append((statement, values))

    event.listen(connection, "before_cursor_execute", note)
    migrate(connection)
    event.remove(connection, "before_cursor_execute", note)
    return changes
