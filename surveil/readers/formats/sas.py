"""SAS data sets (.sas7bdat) and transport files (.xpt)."""

import re
from datetime import date

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.data_set import INVALID_DATE, UNIX_EPOCH, DataSet
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.problems import ReadError, damaged
from surveil.readers.values.date_numbers import DAY, SAS_END_OF_TIME, SAS_EPOCH, SURELY_SECONDS

CARD = 80
"""A transport file is made of records of this many bytes."""
ROWS_CARD = b"HEADER RECORD*******OBS"
MEMBER_CARD = b"HEADER RECORD*******MEMB"

# SAS stores dates, date-times and times as plain numbers. Only the name of their format tells them
# apart, and pyreadstat knows too few of the names.
DATETIME_FORMAT = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*"
    r"|(B|E|IS|ND)8601(D[NTXZ]|LX)|[A-Z]{3}DFDT|JDATETIME"
)
DATE_FORMAT = re.compile(
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON"
    r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|(WEEK|WORD)DAT[EX]|WEEKDAY|(YY)?WEEK[UVW]"
    r"|(B|E|IS|ND)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
    r"|HDATE|HEBDATE|MINGUO|J?NENGO[A-Z]*|JDATE[A-Z]*|XYYMMDD"
)
TIME_FORMAT = re.compile(
    r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIM[A-Z]*|(B|E|IS|ND)8601(T[MXZ]|LZ)|JTIME[A-Z]*"
)


def read_sas_data_set(source: Source, mapping: ColumnMapping) -> Table:
    return DataSet(source, mapping, "SAS", "read_sas7bdat", overhead=11).table(
        _by_format, SAS_EPOCH
    )


def read_sas_transport(source: Source, mapping: ColumnMapping) -> Table:
    data_set = DataSet(source, mapping, "SAS", "read_xport", overhead=8)
    if not source.is_sample:
        _check_whole(source, sum(data_set.metadata.variable_storage_width.values()))
    return data_set.table(_by_format, SAS_EPOCH)


def _by_format(column: pl.Series, sas_format: str) -> pl.Series:
    """Convert a column to text if its SAS format is a date or time. Leave any other as it is."""
    name = re.sub(r"[0-9.]*$", "", sas_format.strip().upper())
    is_date, is_time = DATE_FORMAT.fullmatch(name), TIME_FORMAT.fullmatch(name)
    if not column.dtype.is_numeric() or not (is_date or is_time or DATETIME_FORMAT.fullmatch(name)):
        return column
    number = pl.first().cast(pl.Float64).fill_nan(None).floor().cast(pl.Int64, strict=False)
    # No count of days or time of day is so large, whatever format somebody gave it.
    is_moment = number.abs() >= (SURELY_SECONDS if is_date or is_time else 0)
    days = pl.when(is_moment).then(number // DAY).otherwise(number)
    first = (date(1582, 1, 1) - SAS_EPOCH).days
    day = (days.clip(first, SAS_END_OF_TIME[-1]) + (SAS_EPOCH - UNIX_EPOCH).days).cast(pl.Date)
    clock = ((number % DAY) * 10**9).cast(pl.Time).cast(pl.String)
    text = (
        pl.when(is_moment & (days < SAS_END_OF_TIME[0]))
        .then(pl.concat_str(day, clock, separator=" "))
        .when(~is_moment & bool(is_time))
        .then(clock)
        .when(days.is_between(SAS_END_OF_TIME[0], SAS_END_OF_TIME[-1]))
        .then(pl.lit("9999-12-31"))
        .when(days < SAS_END_OF_TIME[0])
        .then(day.cast(pl.String))
        .when(number.is_not_null())
        .then(pl.lit(INVALID_DATE))
    )
    return column.to_frame().select(text).to_series()


def _check_whole(source: Source, row_bytes: int) -> None:
    """Refuse a transport file that is cut short. It has no row count, so check how it ends."""
    offset, rows_start, members, end = 0, None, 0, b""
    for block in source.blocks():
        text = end + block
        if rows_start is None and ROWS_CARD in text:
            rows_start = offset - len(end) + text.index(ROWS_CARD) + CARD
        members += text.count(MEMBER_CARD) - end.count(MEMBER_CARD)
        offset, end = offset + len(block), text[-CARD:]
    if members > 1:
        raise ReadError.because(
            "several-tables", "The transport file holds several data sets.", "Export one to a file."
        )
    if rows_start is None or not row_bytes or source.size % CARD:
        raise damaged("SAS file")
    padding = (source.size - rows_start) % row_bytes
    if padding >= CARD or end[CARD - padding :].strip(b" \0"):
        raise damaged("SAS file")
