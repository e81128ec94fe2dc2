"""What SAS, Stata and SPSS files share: pyreadstat reads them, and their dates are numbers."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import count
from typing import Any

import polars as pl

from surveil.common.errors import MissingDependencyError
from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.short_numbers import cut_numbers_as_text
from surveil.readers.formats.source import SAMPLE_ROWS, Source
from surveil.readers.formats.table import Table, as_text, batch_rows, typed_as_text
from surveil.readers.problems import ReadError, damaged, failing_as_damaged

UNIX_EPOCH = date(1970, 1, 1)
INVALID_DATE = "*****"
"""What these programs show for a number that is out of range for a date."""
LEADING_CODES = re.compile(r"(?:(?!\d+(?:st|nd|rd|th)\b)[^\s\d]*\d[^\s:]*\s*)+")
"""The start of a label such as "C78.0 Secondary, lung"."""

ByFormat = Callable[[pl.Series, str], pl.Series]
"""Takes a column and its display format. Returns dates as text, and other columns unchanged."""


class DataSet:
    def __init__(
        self, source: Source, mapping: ColumnMapping, program: str, reader: str, overhead: int = 0
    ) -> None:
        """`reader` is the name of pyreadstat's function for the format.

        SAS shortens a number by cutting off its last bytes. Its precision is then the bits that
        are left, less `overhead`.
        """
        try:
            import pyreadstat
        except ImportError:
            raise MissingDependencyError.because(
                "missing-extra",
                f"Reading {program} files needs pyreadstat.",
                "Install surveil again with its `sas` extra, or export the data set as CSV.",
            ) from None
        self._source, self._overhead = source, overhead
        self._what = f"{program} file"
        self._reader: Any = getattr(pyreadstat, reader)
        self._code_page = mapping.encoding or "WINDOWS-1252"
        self._packed = None if source.path else source.whole()
        self.metadata = self._load(metadataonly=True)[1]

    def table(self, by_format: ByFormat, epoch: date | None) -> Table:
        headers: list[str] = self.metadata.column_names
        formats: dict[str, str | None] = self.metadata.original_variable_types
        labels: dict[str, dict[Any, str]] = self.metadata.variable_value_labels
        notes: dict[str, str] = {}
        coded: set[str] = set()

        def labels_of(key: str) -> dict[Any, str]:
            found = labels.get(headers[int(key)], {})
            return _codes_in(found) if key in coded else found

        def as_shown(key: str, column: pl.Series) -> pl.Series:
            shown = by_format(column, formats.get(column.name) or "")
            if shown.dtype.is_float():
                shown = self._as_stored(shown)
            return _labelled(column, shown, found) if (found := labels_of(key)) else shown

        def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
            names = {key: headers[int(key)] for key in keys}
            for start, rows in self._batches(list(names.values())):
                columns = {key: as_shown(key, rows[name]) for key, name in names.items()}
                yield typed_as_text(pl.DataFrame(columns), start + 1)

        def holds_numbers(key: str) -> bool:
            kind = self.metadata.readstat_variable_types[headers[int(key)]]
            return kind != "string" and not labels_of(key)

        if labels:
            notes["labels"] = (
                "Values that have labels were read as their labels, except medical codes."
            )
        return Table(
            headers=headers,
            read=read,
            notes=notes,
            epoch=epoch,
            holds_numbers=holds_numbers,
            coded=coded,
        )

    def _as_stored(self, numbers: pl.Series) -> pl.Series:
        """Give numbers the precision that the file had. pyreadstat makes them all doubles."""
        if self.metadata.readstat_variable_types[numbers.name] == "float":
            return numbers.cast(pl.Float32)
        size = self.metadata.variable_storage_width[numbers.name]
        if self._overhead and 1 < size < 8:
            return cut_numbers_as_text(numbers, 8 * size - self._overhead)
        return numbers

    def _batches(self, names: list[str]) -> Iterator[tuple[int, pl.DataFrame]]:
        source, total = self._source, self.metadata.number_rows
        step = SAMPLE_ROWS if source.is_sample else batch_rows(len(names))
        for start in count(0, step):
            rows, _ = self._load(usecols=names, row_offset=start, row_limit=step)
            done = start + rows.height
            source.share_read = done / (total or done + step)
            if rows.height:
                yield start, rows
            if rows.height < step or done == total:
                break
            if source.is_sample:
                source.has_more = True
                return
        if done < (total or 0):
            raise damaged(self._what)

    def _load(self, **options: Any) -> Any:
        # Older files do not say how their text is encoded, and others may be wrong.
        try:
            return self._read(encoding=None, **options)
        except ReadError:
            return self._read(encoding=self._code_page, **options)

    def _read(self, **options: Any) -> Any:
        opened = self._source.open() if self._packed is None else io.BytesIO(self._packed)
        with failing_as_damaged(self._what), opened as file:
            return self._reader(
                file, output_format="polars", disable_datetime_conversion=True, **options
            )


def _codes_in(labels: dict[Any, str]) -> dict[Any, str]:
    """Return the medical codes that begin the labels (as after Stata's `encode`), if most do."""
    codes = {
        value: found[0].strip()
        for value, label in labels.items()
        if not isinstance(value, str) and (found := LEADING_CODES.match(label))
    }
    return labels | codes if 2 * len(codes) > len(labels) else {}


def _labelled(codes: pl.Series, shown: pl.Series, labels: dict[Any, str]) -> pl.Series:
    """Replace values by their labels, because a bare 1 may mean "No"."""
    found = {code: labels[code] for code in codes.unique() if labels.get(code)}
    if not found:
        return shown
    return codes.replace_strict(found, default=None, return_dtype=pl.String).fill_null(
        as_text(shown)
    )
