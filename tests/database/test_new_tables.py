"""What most tests take for a new database is what the migrations make."""

import re

from sqlalchemy import inspect

from surveil.store.database.alembic_runner import migrate
from surveil.store.database.connection import created
from surveil.store.database.engines import transaction
from surveil.store.database.formats import latest_format, stored_format
from tests.new_tables import migrate_from_memory


def test_tables_made_from_memory_are_those_of_the_migrations(db):
    def made_by(make):
        with transaction(created(db), "write") as connection, connection.begin_nested() as trial:
            make(connection)
            assert stored_format(connection, db) == latest_format()
            found = inspect(connection)
            kinds = ("columns", "pk_constraint", "foreign_keys", "indexes", "check_constraints")
            tables = [repr(sorted(getattr(found, f"get_multi_{kind}")().items())) for kind in kinds]
            trial.rollback()
        return re.sub(r" at 0x\w+", "", "\n".join(tables))

    assert made_by(migrate) == made_by(migrate_from_memory) == made_by(migrate_from_memory)
