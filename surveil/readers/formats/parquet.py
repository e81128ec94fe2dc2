"""Parquet files."""

from collections.abc import Iterator, Sequence

import polars as pl

from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table, batch_rows, typed_as_text
from surveil.readers.problems import damaged

ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def read_parquet(source: Source) -> Table:
    try:
        # An absolute path cannot be taken for an address on the web.
        location = source.path.absolute() if source.path else source.whole()
        scan = pl.scan_parquet(location, glob=False, hive_partitioning=False)
        headers = scan.collect_schema().names()
        height: int = scan.select(pl.len()).collect().item()
    except ERRORS:
        raise damaged("Parquet file") from None

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        chosen = scan.select(pl.nth(int(key)).alias(key) for key in keys)
        step = batch_rows(len(keys))
        for start in range(0, height, step):
            try:
                frame = typed_as_text(chosen.slice(start, step).collect(), start + 1)
            except ERRORS:
                raise damaged("Parquet file") from None
            source.share_read = (start + frame.height) / height
            yield frame

    return Table(headers=headers, read=read)
