"""Giving a merged cell's value to the cells that it covers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from surveil.readers.formats.layout import shape
from surveil.readers.formats.table import LINE
from surveil.readers.formats.workbooks.grid import Merge, check_cells

SHAPES_FROM_VALUES = 1000

Changes = defaultdict[str, dict[int, str | None]]
"""By column and line, the text to put there."""


class Merges:
    def __init__(self, merges: Sequence[Merge], frame: pl.DataFrame, first_column: int) -> None:
        """`frame` has all of a sheet's rows, and its columns from `first_column` on."""
        self._first_column = first_column
        height, width = frame.height, len(frame.columns) - 2
        columns = dict(zip(range(first_column, first_column + width), frame, strict=False))
        self._values = {
            merge._replace(
                bottom=min(merge.bottom, height - 1),
                right=min(merge.right, first_column + width - 1),
            ): columns[merge.left][merge.top]
            for merge in merges
            if merge.left in columns and 0 <= merge.top < height
        }
        check_cells(sum((m.bottom - m.top + 1) * (m.right - m.left + 1) for m in self._values))

    def cleared(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Some programs keep the values that a merged cell covers, which nobody can see."""
        changes: Changes = defaultdict(dict)
        for key, line, _, _ in self._covered():
            changes[key][line] = None
        return _changed(frame, changes)

    def filled_down(self, frame: pl.DataFrame) -> pl.DataFrame:
        changes: Changes = defaultdict(dict)
        for key, line, value, is_below in self._covered():
            if is_below:
                changes[key][line] = value
        return _changed(frame, changes)

    def filled_across(self, data: pl.DataFrame) -> pl.DataFrame:
        """Only into a column that has such values: "negative" may run on over the date's."""
        changes: Changes = defaultdict(dict)
        shapes: dict[str, set[str]] = {}
        for key, line, value, is_below in self._covered():
            if value and not is_below:
                if key not in shapes:
                    texts = data[key].drop_nulls().unique(maintain_order=True)
                    shapes[key] = set(map(shape, texts.head(SHAPES_FROM_VALUES)))
                if not shapes[key] or shape(value) in shapes[key]:
                    changes[key][line] = value
        return _changed(data, changes)

    def _covered(self) -> Iterator[tuple[str, int, str | None, bool]]:
        """Each covered cell's key, line and value, and whether it is straight below its owner."""
        for merge, value in self._values.items():
            for column in range(merge.left, merge.right + 1):
                key, is_below = str(column - self._first_column), column == merge.left
                for row in range(merge.top + is_below, merge.bottom + 1):
                    yield key, row + 1, value, is_below


def _changed(frame: pl.DataFrame, changes: Mapping[str, Mapping[int, str | None]]) -> pl.DataFrame:
    return frame.with_columns(
        pl.col(LINE).replace_strict(texts, default=pl.col(key), return_dtype=pl.String).alias(key)
        for key, texts in changes.items()
    )
