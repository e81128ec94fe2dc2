"""SPSS data sets, .sav and .zsav. pyreadstat reads a value that is declared missing as blank."""

import re
from datetime import date

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.data_set import DataSet, day_texts, whole_numbers
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.values.date_numbers import DAY

EPOCH = date(1582, 10, 14)
DATE_FORMAT = re.compile(r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*")


def read_spss(source: Source, mapping: ColumnMapping) -> Table:
    return DataSet(source, mapping, "SPSS", "read_sav").table(_by_format, None)


def _by_format(column: pl.Series, display: str) -> pl.Series:
    if not column.dtype.is_numeric() or not (found := DATE_FORMAT.fullmatch(display.upper())):
        return column
    days = day_texts(whole_numbers(column) // DAY, EPOCH)
    # A month, quarter or week is stored as its first day, which need not be the event's.
    if found[1] == "MOYR":
        return days.str.head(7)
    if found[1] == "QYR":
        quarters = days.str.to_date("%F", strict=False).dt.quarter()
        return days.str.head(4) + "Q" + quarters.cast(pl.String)
    return "week of " + days if found[1] == "WKYR" else days
