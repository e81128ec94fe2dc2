"""Stata data sets, .dta."""

import re

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.data_set import DataSet, day_texts, whole_numbers
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.values.date_numbers import DAY, SAS_EPOCH

UNIT = re.compile(r"%-?(?:t([cCdwmqh])|(d))")
IN_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def read_stata(source: Source, mapping: ColumnMapping) -> Table:
    return DataSet(source, mapping, "Stata", "read_dta").table(_by_format, SAS_EPOCH)


def _by_format(column: pl.Series, display: str) -> pl.Series:
    if not column.dtype.is_numeric() or not (found := UNIT.match(display)):
        return column
    unit, numbers = found[1] or found[2], whole_numbers(column)
    if unit not in IN_A_YEAR:
        return day_texts(numbers if unit == "d" else numbers // (1000 * DAY), SAS_EPOCH)
    years = (numbers // IN_A_YEAR[unit] + SAS_EPOCH.year).cast(pl.String)
    periods = (numbers % IN_A_YEAR[unit] + 1).cast(pl.String)
    # Weeks, quarters and halves stay as periods, such as 2022Q2, so as not to pass for days.
    return years + "-" + periods.str.zfill(2) if unit == "m" else years + unit.upper() + periods
