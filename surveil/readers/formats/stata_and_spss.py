"""Stata data sets (.dta) and SPSS data sets (.sav and .zsav)."""

import re
from datetime import date

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.data_set import INVALID_DATE, UNIX_EPOCH, DataSet
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.values.date_numbers import DAY, SAS_EPOCH

STATA_UNIT = re.compile(r"%-?(?:t([cCdwmqh])|(d))")
IN_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}
SPSS_EPOCH = date(1582, 10, 14)
SPSS_DATE_FORMAT = re.compile(r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*")


def read_stata(source: Source, mapping: ColumnMapping) -> Table:
    return DataSet(source, mapping, "Stata", "read_dta").table(_by_stata_format, SAS_EPOCH)


def _by_stata_format(column: pl.Series, display: str) -> pl.Series:
    if not column.dtype.is_numeric() or not (found := STATA_UNIT.match(display)):
        return column
    unit, numbers = found[1] or found[2], _whole_numbers(column)
    if unit not in IN_A_YEAR:
        return _day_texts(numbers if unit == "d" else numbers // (1000 * DAY), SAS_EPOCH)
    years = (numbers // IN_A_YEAR[unit] + SAS_EPOCH.year).cast(pl.String)
    periods = (numbers % IN_A_YEAR[unit] + 1).cast(pl.String)
    # Weeks, quarters and halves stay as periods, such as 2022Q2, so as not to pass for days.
    return years + "-" + periods.str.zfill(2) if unit == "m" else years + unit.upper() + periods


def read_spss(source: Source, mapping: ColumnMapping) -> Table:
    """Read a data set. pyreadstat reads a value that is declared missing as blank."""
    return DataSet(source, mapping, "SPSS", "read_sav").table(_by_spss_format, None)


def _by_spss_format(column: pl.Series, display: str) -> pl.Series:
    if not column.dtype.is_numeric() or not (found := SPSS_DATE_FORMAT.fullmatch(display.upper())):
        return column
    days = _day_texts(_whole_numbers(column) // DAY, SPSS_EPOCH)
    # A month, quarter or week is stored as its first day, which need not be the event's.
    if found[1] == "MOYR":
        return days.str.head(7)
    if found[1] == "QYR":
        quarters = days.str.to_date("%F", strict=False).dt.quarter()
        return days.str.head(4) + "Q" + quarters.cast(pl.String)
    return "week of " + days if found[1] == "WKYR" else days


def _whole_numbers(column: pl.Series) -> pl.Series:
    return column.cast(pl.Float64).fill_nan(None).floor().cast(pl.Int64, strict=False)


def _day_texts(days: pl.Series, epoch: date) -> pl.Series:
    """Convert counts of days since `epoch` to ISO dates."""
    first, last = (date.min - epoch).days, (date.max - epoch).days
    texts = (days.clip(first, last) + (epoch - UNIX_EPOCH).days).cast(pl.Date).cast(pl.String)
    return texts.scatter((~days.is_between(first, last)).arg_true(), INVALID_DATE)
