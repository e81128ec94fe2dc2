import sqlite3
from datetime import date

import polars as pl
import pytest
from sqlalchemy import JSON, Boolean, Column, Date, Double, Integer, MetaData, Table, Text, select

from surveil.store.database.bulk import insert_frame
from surveil.store.database.connection import writing

TABLE = Table(
    "loaded",
    MetaData(),
    Column("row", Integer, primary_key=True),
    Column("batch", Integer),
    Column("words", Text),
    Column("positive", Boolean),
    Column("day", Date),
    Column("share", Double),
    Column("document", JSON),
)
WORDS = ["", None, "007", "\\.", "\\N", 'a "b", c', "two\r\nlines", "NULL", "Zoë 李", " ", "nan"]


def stored(db, frame):
    with writing(db, create=True) as connection:
        TABLE.create(connection)
        insert_frame(connection, TABLE, frame, batch=7)
        return connection.execute(select(TABLE).order_by(TABLE.c.row)).all()


@pytest.mark.parametrize("size", [0, 1, 250, 5_321])
def test_every_value_is_read_back_as_it_was_given(db, size):
    rows = [
        (
            row,
            WORDS[row % len(WORDS)],
            [True, False, None][row % 3],
            [date(2022, 5, 1), None, date(999, 12, 31), None][row % 4],
            [0.1, None, 1e-300, 1.0, 0.0][row % 5],
        )
        for row in range(size)
    ]
    frame = pl.DataFrame(rows, ["row", "words", "positive", "day", "share"], orient="row")
    frame = frame.with_columns(document=pl.lit('{"site": "a\\"b"}'))
    assert stored(db, frame) == [(row, 7, *rest, {"site": 'a"b'}) for row, *rest in rows]


def test_rows_are_stored_within_the_999_values_that_older_sqlite_binds(sqlite_db):
    frame = pl.DataFrame({"row": range(700), "words": "a", "positive": True, "share": 0.5})
    with writing(sqlite_db, create=True) as connection:
        connection.connection.driver_connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
        TABLE.create(connection)
        insert_frame(connection, TABLE, frame)
        assert connection.scalars(select(TABLE.c.row)).all() == list(range(700))


def test_columns_of_nothing_but_nulls_are_stored(db):
    frame = pl.DataFrame({"row": [1], "words": [None], "day": pl.Series([None], dtype=pl.Date)})
    assert stored(db, frame) == [(1, 7, None, None, None, None, None)]
