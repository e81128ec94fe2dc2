"""Counting a file's rows by their results."""

from collections import Counter

import polars as pl

from surveil.model.imports import RowCounts

ResultCounts = Counter[bool | None]
"""Rows by result: positive, negative, or None for unknown."""


def count_results(rows: pl.DataFrame) -> ResultCounts:
    return Counter(dict(rows["positive"].value_counts().iter_rows()))


def row_counts(linked: ResultCounts, *, unmatched: int = 0, skipped: int = 0) -> RowCounts:
    return RowCounts(
        positive=linked[True],
        negative=linked[False],
        unknown=linked[None],
        unmatched=unmatched,
        skipped=skipped,
    )
