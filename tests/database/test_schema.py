import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from surveil.common.errors import StoreError
from surveil.store.database.alembic_runner import alembic_config
from surveil.store.database.connection import writing
from surveil.store.database.formats import latest_format
from surveil.store.schema import Base


def shapes(connection):
    """Everything that the database itself says about each table."""
    inspector = inspect(connection)

    def indexes(table):
        return [
            {**index, "dialect_options": {k: str(v) for k, v in index["dialect_options"].items()}}
            for index in inspector.get_indexes(table)
        ]

    def by_name(items):
        return {item["name"]: repr(item) for item in items}

    return {
        table: {
            "columns": by_name(inspector.get_columns(table)),
            "primary key": inspector.get_pk_constraint(table),
            "foreign keys": by_name(inspector.get_foreign_keys(table)),
            "unique": by_name(inspector.get_unique_constraints(table)),
            "checks": by_name(inspector.get_check_constraints(table)),
            "indexes": by_name(indexes(table)),
            "options": inspector.get_table_options(table),
        }
        for table in inspector.get_table_names()
    }


def test_migrations_make_exactly_the_tables_of_the_models(blank):
    with writing(blank) as connection:
        migrated = shapes(connection)
        Base.metadata.drop_all(connection)
        Base.metadata.create_all(connection)
        assert migrated == shapes(connection)


def test_migrations_are_one_chain_numbered_as_their_files():
    scripts = ScriptDirectory.from_config(alembic_config(None))
    revisions = [script.revision for script in scripts.walk_revisions()]
    assert revisions == [f"{number:04}" for number in range(latest_format(), 0, -1)]


@pytest.mark.parametrize(
    ("statement", "rule"),
    [
        ("INSERT INTO streams (cohort_id, name) VALUES (9, 'lab')", "foreign key"),
        ("INSERT INTO cohorts (name) VALUES ('breast'), ('breast')", "unique"),
        (
            "INSERT INTO rosters VALUES (1, 0, '[]', '[]', '[]', NULL, NULL, NULL)",
            "ck_rosters_size",
        ),
    ],
)
def test_constraints_are_enforced(blank, statement, rule):
    with pytest.raises(StoreError, match=f"(?i){rule}"), writing(blank) as connection:
        connection.exec_driver_sql(statement)
