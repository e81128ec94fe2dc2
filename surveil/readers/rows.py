"""What rosters, streams and anchors share: opening, filtering, and keeping account of bad rows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import polars as pl

from surveil.files import StrPath
from surveil.mapping import PRESETS, ColumnMapping
from surveil.readers.columns import Columns
from surveil.readers.formats.detect import open_table
from surveil.readers.formats.redcap import Repeats
from surveil.readers.formats.source import open_source
from surveil.readers.formats.table import BATCH_ROWS, FAULT, LINE, batch_rows
from surveil.readers.names import identifier_names
from surveil.readers.problems import LINES_SHOWN, ReadError, Tally, lines_text
from surveil.readers.where import Where
from surveil.text import counted

ROW = "row"
BATCH_BYTES = 64 * 2**20
FAULT_REMEDY = "Mend the line: a value with a separator in it needs quotation marks around it."


class Rows:
    """One pass over a file. A row whose FAULT is set is bad, and is dropped by `sound`."""

    def __init__(self, path: StrPath, mapping: ColumnMapping, *, skip_bad: bool = False) -> None:
        _check_options(mapping)
        self.mapping = mapping
        self.skip_bad = skip_bad
        self.source = open_source(Path(path), mapping)
        self.table = open_table(self.source, mapping)
        self.columns = Columns(self.table.headers)
        self.redcap = Repeats.find(self.columns, identifier_names(mapping))
        self.count = 0
        self.bad: list[pl.DataFrame] = []
        self.used: dict[str, str] = {}
        self._problems: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)
        self._where = Where(self.columns, mapping.where)

    @property
    def has_repeats(self) -> bool:
        """Whether the format gives a patient several rows: tumours, or REDCap's instruments."""
        return self.table.is_naaccr or bool(self.mapping.preset or self.redcap)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.table.notes.values())

    def use(self, role: str, key: str | None) -> str | None:
        """Record a column's role, for the summary."""
        if key is not None:
            self.used[role] = self.columns.headers[key]
        return key

    def check_columns(self) -> None:
        """Refuse the file now if a column that was looked for is missing or doubled."""
        if self.columns.problems:
            listing = [self.columns.listing()] if self.columns.missing else []
            if listing and any("column" in name for name in self.mapping.inherited):
                listing.append("The stream remembers the columns of its last file.")
            raise ReadError(*dict.fromkeys(self.columns.problems), *listing)

    def batches(self, keys: Collection[str], own: Collection[str] = ()) -> Iterator[pl.DataFrame]:
        """These columns of the rows that pass `--where`.

        A REDCap row takes its record's values, except in the columns that are its `own`.
        """
        shared = {*keys, *self._where.keys}.difference(own)
        keys = [*keys, *self._where.keys, *(self.redcap.keys if self.redcap else ())]
        keys = list(self.columns.headers if self.skip_bad else dict.fromkeys(keys))
        frames = _gathered(self.table.read(keys), batch_rows(len(keys)))
        if self.redcap and (parts := list(frames)):
            whole = self.redcap.fill(pl.concat(parts), shared)
            frames = whole.iter_slices(BATCH_ROWS)
        for frame in frames:
            numbers = pl.int_range(self.count + 1, self.count + frame.height + 1, dtype=pl.Int64)
            self.count += frame.height
            yield self._where.apply(self._without_faults(frame.with_columns(numbers.alias(ROW))))

    def refuse(self, rows: pl.DataFrame, cause: str, remedy: str) -> None:
        """Hold these rows, if there are any, against the whole file."""
        if rows.height:
            self._problems[cause, remedy].add(rows[LINE].head(LINES_SHOWN).to_list(), rows.height)

    def reject(
        self, frame: pl.DataFrame, bad: pl.Series | pl.Expr, cause: str, remedy: str
    ) -> pl.DataFrame:
        """Mark rows as bad. They refuse the file unless bad rows are being skipped."""
        if not self.skip_bad:
            self.refuse(frame.filter(bad), cause, remedy)
        return self.mark(frame, bad, cause)

    @staticmethod
    def mark(frame: pl.DataFrame, bad: pl.Series | pl.Expr, cause: str) -> pl.DataFrame:
        causes = pl.concat_str(FAULT, pl.lit(cause), separator="; ", ignore_nulls=True)
        return frame.with_columns(pl.when(bad).then(causes).otherwise(FAULT).alias(FAULT))

    def sound(self, frame: pl.DataFrame) -> pl.DataFrame:
        if not frame[FAULT].count():
            return frame
        if self.skip_bad:
            bad = frame.filter(pl.col(FAULT).is_not_null())
            self.bad.append(bad.select(LINE, FAULT, *self.columns.headers))
        return frame.filter(pl.col(FAULT).is_null())

    @property
    def is_refused(self) -> bool:
        return bool(self._problems)

    def finish(self, *others: str) -> None:
        """Raise all the file's problems together, if it has any."""
        found = [f"{cause} {tally}.\n{remedy}" for (cause, remedy), tally in self._problems.items()]
        if found or others:
            raise ReadError(*found, *others)
        if not self.count:
            raise ReadError("It is empty but for its header.\nExport it again, with its rows.")
        if self._where.left_out == self.count:
            raise ReadError(
                f"{self._where} keeps none of its {counted(self.count, 'row')}.\n"
                "Check the values. A stream remembers a filter until --where COLUMN=* ends it."
            )
        self.table.notes |= self._where.notes()

    def _without_faults(self, frame: pl.DataFrame) -> pl.DataFrame:
        if frame[FAULT].count() and not self.skip_bad:
            for cause in frame[FAULT].drop_nulls().unique(maintain_order=True):
                self.refuse(frame.filter(pl.col(FAULT) == cause), cause, FAULT_REMEDY)
        return self.sound(frame)


def rows_text(rows: pl.DataFrame) -> str:
    return lines_text(rows[LINE].head(LINES_SHOWN).to_list(), rows.height)


def _gathered(frames: Iterable[pl.DataFrame], most_rows: int) -> Iterator[pl.DataFrame]:
    """Join small frames: the checks, and the database, do better with large ones."""
    parts: list[pl.DataFrame] = []
    height, size = 0, 0.0
    for frame in frames:
        if height and (height + frame.height > most_rows or size > BATCH_BYTES):
            yield pl.concat(parts)
            parts, height, size = [], 0, 0.0
        parts.append(frame)
        height, size = height + frame.height, size + frame.estimated_size()
    if height:
        yield pl.concat(parts)


def _check_options(mapping: ColumnMapping) -> None:
    rivals: list[dict[str, object]] = [
        {"--all-positive": mapping.all_positive, "--result-column": mapping.result_column},
        {"--no-date": mapping.no_date, "--date-column": mapping.date_column},
        {"--id-column": mapping.id_column, "--no-id": mapping.no_id, "--link-on": mapping.link_on},
    ]
    for options in rivals:
        if len(given := [name for name, value in options.items() if value]) > 1:
            raise ReadError(f"{' and '.join(given)} contradict each other.\nGive one of them.")
    if mapping.preset not in (None, *PRESETS):
        raise ReadError(f'There is no preset "{mapping.preset}".\nChoose {" or ".join(PRESETS)}.')
