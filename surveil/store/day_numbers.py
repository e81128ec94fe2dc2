"""Dates as `date.toordinal()` numbers, which both databases can add and subtract alike."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Integer, case, literal_column
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

NEVER = date.max.toordinal() + 1
"""Stands for a missing date. It comes after every real one."""


class DayNumber(FunctionElement[int]):
    type = Integer()
    inherit_cache = True


@compiles(DayNumber, "sqlite")
def _on_sqlite(element: DayNumber, compiler: SQLCompiler, **options: Any) -> str:
    return f"CAST(julianday({compiler.process(element.clauses, **options)}) - 1721424.5 AS INTEGER)"


@compiles(DayNumber, "postgresql")
def _on_postgres(element: DayNumber, compiler: SQLCompiler, **options: Any) -> str:
    return f"({compiler.process(element.clauses, **options)} - DATE '0001-01-01' + 1)"


def number(value: int) -> ColumnElement[int]:
    """Write a number into the query itself, since an old SQLite takes only 999 bound values."""
    return literal_column(f"{value:d}", Integer)


def day_number(day: ColumnElement[Any], cuts: Sequence[date] | None = None) -> ColumnElement[int]:
    """Return a date's day number, or `NEVER` for null.

    With `cuts`, round it up to the next of them, or to the last possible date. That changes no
    answer to "is it on or before this cut?", and lets many members be counted in one row.
    """
    known = DayNumber(day) if cuts is None else rounded_up(day, sorted({*cuts, date.max}))
    return case((day.is_(None), number(NEVER)), else_=known)


def rounded_down(day: ColumnElement[Any], starts: Sequence[date]) -> ColumnElement[int]:
    """Return the day number of the last of these sorted dates that is not after `day`.

    Null counts as the first of them.
    """
    if len(starts) == 1:
        return number(starts[0].toordinal())
    half = len(starts) // 2
    late = day >= literal_column(f"'{starts[half].isoformat()}'")
    return case((late, rounded_down(day, starts[half:])), else_=rounded_down(day, starts[:half]))


def rounded_up(day: ColumnElement[Any], cuts: Sequence[date]) -> ColumnElement[int]:
    """Return the day number of the first of these sorted dates that is not before `day`.

    Null counts as the last of them.
    """
    if len(cuts) == 1:
        return number(cuts[0].toordinal())
    half = len(cuts) // 2
    early = day <= literal_column(f"'{cuts[half - 1].isoformat()}'")
    return case((early, rounded_up(day, cuts[:half])), else_=rounded_up(day, cuts[half:]))
