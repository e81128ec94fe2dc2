"""Parquet files, read with Arrow: Polars fails on zones such as +05:30 and on far INT96 dates."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from uuid import UUID

import polars as pl
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import SAMPLE_ROWS, Source
from surveil.readers.formats.table import Table, batch_rows, typed_as_text
from surveil.readers.problems import ReadError, failing_as_damaged

OFFSET = re.compile(r"Z|(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?")


def read_parquet(source: Source, _mapping: ColumnMapping) -> Table:
    packed = None if source.path else source.whole()

    def opened() -> ParquetFile:
        # As an open file, since Arrow may take a name for an address on the web.
        file = pa.OSFile(str(source.path)) if packed is None else io.BytesIO(packed)
        return ParquetFile(file, coerce_int96_timestamp_unit="ms", page_checksum_verification=True)

    with failing_as_damaged("Parquet file"), opened() as file:
        schema, height = file.schema_arrow, file.metadata.num_rows

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        names = {key: schema.names[int(key)] for key in keys}
        step, done = SAMPLE_ROWS if source.is_sample else batch_rows(len(keys)), 0
        with failing_as_damaged("Parquet file"), opened() as file:
            for batch in file.iter_batches(step, columns=list(dict.fromkeys(names.values()))):
                columns = {
                    key: _column(batch.column(batch.schema.names.index(name)), name)
                    for key, name in names.items()
                }
                frame = typed_as_text(pl.DataFrame(columns), done + 1)
                done += batch.num_rows
                source.share_read = done / height
                yield frame
                if source.is_sample and done < height:
                    source.has_more = True
                    return

    def holds_numbers(key: str) -> bool:
        kind, types = schema.types[int(key)], pa.types
        return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))

    return Table(headers=schema.names, read=read, holds_numbers=holds_numbers)


def _column(array: pa.Array, name: str) -> pl.Series:
    if array.type == pa.uuid():
        return pl.Series([value and str(value) for value in array.to_pylist()], dtype=pl.String)
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_timestamp(array.type) and array.type.tz:
        return _local_times(array, name)
    if pa.types.is_decimal256(array.type):
        # BigQuery's BIGNUMERIC, at which Polars panics.
        return pl.Series(array.cast(pa.string())).str.replace(r"\.0+$", "")
    if pa.types.is_nested(array.type) and re.search("tz=|decimal256", str(array.type)):
        array = pa.nulls(len(array))
    column = pl.Series(array)
    return _binary_as_text(column) if column.dtype == pl.Binary else column


def _local_times(moments: pa.Array, name: str) -> pl.Series:
    """Convert timestamps to the local time of their own zone, which decides the event's date."""
    zone = moments.type.tz
    universal = pl.Series(moments.view(pa.timestamp(moments.type.unit)))
    if offset := OFFSET.fullmatch(zone):
        sign, hours, minutes = offset.groups("0")
        ahead = timedelta(hours=int(hours), minutes=int(minutes))
        return universal - ahead if sign == "-" else universal + ahead
    try:
        return universal.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except pl.exceptions.PolarsError:
        raise ReadError.because(
            "unknown-time-zone",
            f'Column "{name}" is in a time zone that is not known, "{zone}".',
            "Export it again as dates, or with an offset such as +01:00.",
            column=name,
        ) from None


def _binary_as_text(column: pl.Series) -> pl.Series:
    """Convert bytes to text if they are printable, or else to a UUID or hexadecimal."""
    are_uuids = (column.bin.size() == 16).all()

    def text(value: bytes) -> str:
        decoded = value.decode(errors="replace")
        if "\ufffd" not in decoded and "".join(decoded.rstrip("\0").split()).isprintable():
            return decoded
        return str(UUID(bytes=value)) if are_uuids else value.hex()

    return pl.Series([None if value is None else text(value) for value in column], dtype=pl.String)
