"""Postgres's planner must know of a stream's records before they are joined to anything."""

from surveil.store.database.connection import reading
from tests.registry import Registry


def test_postgres_is_told_of_records_however_few_each_batch_has(postgres_db):
    registry = Registry(postgres_db)
    registry.roster("A B C")
    registry.stream("A,positive,2020-01-01 B,positive,2020-01-01")
    with reading(postgres_db) as connection:
        query = "SELECT reltuples FROM pg_class WHERE relname = 'records'"
        assert connection.exec_driver_sql(query).scalar() == 2
