"""SAS data sets (.sas7bdat) and transport files (.xpt)."""

import io
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import polars as pl

from surveil.errors import MissingDependencyError
from surveil.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table, batch_rows, typed_as_text
from surveil.readers.problems import ReadError, damaged
from surveil.readers.values.date_text import SAS_EPOCH

CARD = 80
"""A transport file is made of records of this many bytes."""
ROWS_CARD = b"HEADER RECORD*******OBS"
MEMBER_CARD = b"HEADER RECORD*******MEMB"


def read_sas(source: Source, mapping: ColumnMapping, *, transport: bool) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise MissingDependencyError(
            "Reading SAS files needs pyreadstat.\n"
            "  Install surveil again with its `sas` extra, or export the data set as CSV."
        ) from None
    reader: Any = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    packed = None if source.path else source.whole()

    def load(**options: Any) -> Any:
        # A transport file does not say how its text is encoded, and a data set may be wrong.
        for encoding in (None, mapping.encoding or "WINDOWS-1252"):
            try:
                with source.open() if packed is None else io.BytesIO(packed) as file:
                    return reader(file, output_format="polars", encoding=encoding, **options)
            except (
                pyreadstat.ReadstatError,
                pyreadstat.PyreadstatError,
                pl.exceptions.PolarsError,
                OverflowError,
                ValueError,
            ):
                continue
        raise damaged("SAS file")

    _, details = load(metadataonly=True)
    headers: list[str] = details.column_names
    if transport:
        _check_whole(source, sum(details.variable_storage_width.values()))

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        names = {key: headers[int(key)] for key in keys}
        step = batch_rows(len(keys))
        for start in count(0, step):
            rows, _ = load(usecols=list(names.values()), row_offset=start, row_limit=step)
            done = start + rows.height
            source.share_read = done / (details.number_rows or done + step)
            if rows.height:
                columns = [rows[name].alias(key) for key, name in names.items()]
                yield typed_as_text(pl.DataFrame(columns), start + 1)
            if rows.height < step or done == details.number_rows:
                break
        if done < (details.number_rows or 0):
            raise damaged("SAS file")

    return Table(headers=headers, read=read, epoch=SAS_EPOCH)


def _check_whole(source: Source, row_bytes: int) -> None:
    """A transport file has no count of rows, so a cut shows only in how it ends."""
    offset, rows_start, members, end = 0, None, 0, b""
    for block in source.blocks():
        text = end + block
        if rows_start is None and ROWS_CARD in text:
            rows_start = offset - len(end) + text.index(ROWS_CARD) + CARD
        members += text.count(MEMBER_CARD) - end.count(MEMBER_CARD)
        offset, end = offset + len(block), text[-CARD:]
    if members > 1:
        raise ReadError("The transport file holds several data sets.\nExport one to a file.")
    if rows_start is None or not row_bytes or source.size % CARD:
        raise damaged("SAS file")
    padding = (source.size - rows_start) % row_bytes
    if padding >= CARD or end[CARD - padding :].strip(b" \0"):
        raise damaged("SAS file")
