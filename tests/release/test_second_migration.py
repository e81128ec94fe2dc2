"""From the first release's format to the second's, on both kinds of database."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import surveil
from surveil.store.database.copies import copy_format
from surveil.store.database.engines import transaction
from tests.anchors.study import by_ticket
from tests.database.dying import die_after
from tests.database.registry import contents, is_postgres, sql, table_names
from tests.registry import Registry


def load_dump(file):
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(Path(__file__).with_name("format-0001.sql").read_text("utf-8"))
    return Path(file)


@pytest.fixture
def old(db):
    if is_postgres(db):
        with transaction(file := load_dump("dump.db"), "read") as source:
            copy_format(source, file, db, 1)
    else:
        load_dump(db)
    assert sql(db, "SELECT version_num FROM surveil_version") == [("0001",)]
    return Registry(db)


def every_row(db):
    """By the driver alone, so that an added column or table shows."""
    return {name: sorted(sql(db, f"SELECT * FROM {name}"), key=str) for name in table_names(db)}


def assert_upgrades_whole(old):
    assert old.json("db upgrade")["previous_format"] == 1
    old.run("db check")
    assert [run["differences"] for run in old.json("runs verify")["runs"]] == [[], [], []]


def test_upgrade_keeps_every_value_and_orders_the_drawn_by_their_tickets(old):
    before = every_row(old.db)
    assert "surveil db upgrade" in old.invoke("status").stderr
    assert_upgrades_whole(old)
    after = every_row(old.db)
    for name in before.keys() - {"surveil_version"}:
        width = len(before[name][0])
        assert sorted((row[:width] for row in after[name]), key=str) == before[name]
    charts = [chart.patient_id for chart in surveil.get_review(old.db, anchor="first").charts]
    assert (len(charts), charts) == (20, by_ticket(charts, seed=1))
    old.run("anchor extend --anchor second --size 30 -o more.csv")
    old.stream("021,positive,2022-01-01")


@pytest.mark.slow
@pytest.mark.parametrize("statement", ["CREATE TABLE entries", "UPDATE surveil_version"])
def test_upgrade_killed_midway_leaves_the_old_format_whole(old, statement):
    before = every_row(old.db)
    die_after(statement, old.db, "db", "upgrade")
    assert is_postgres(old.db) or Path(f"{old.db}-journal").stat().st_size
    assert "surveil db upgrade" in old.invoke("status").stderr
    assert every_row(old.db) == before
    assert_upgrades_whole(old)


def test_older_database_can_be_backed_up_before_its_upgrade(old):
    old.run("db backup backup.db")
    assert_upgrades_whole(Registry("backup.db"))
    Registry(str(load_dump("reference.db"))).run("db upgrade")
    assert contents("backup.db") == contents("reference.db")
