"""Reading a stream's file, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from surveil.files import StrPath
from surveil.mapping import DEMOGRAPHICS, ColumnMapping
from surveil.readers.formats.table import FAULT, LINE
from surveil.readers.outcomes import Outcomes
from surveil.readers.problems import ReadError, refusing
from surveil.readers.rows import ROW, Rows, rows_text
from surveil.readers.values.dates import BirthDates
from surveil.readers.values.id_column import find_identifier, reject_rounded, with_patient_id
from surveil.text import column_name, listed


class StreamFile:
    """A stream's records. The counts and notes are complete once `batches` is exhausted."""

    def __init__(
        self,
        path: StrPath,
        mapping: ColumnMapping,
        *,
        skip_bad_rows: bool = False,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self._path = path
        self._progress = progress or (lambda share: None)
        self._yielded = 0
        with refusing(path):
            self._rows = Rows(path, mapping, skip_bad=skip_bad_rows)
            self._id = find_identifier(self._rows) if mapping.has_id else None
            self._identity = {} if mapping.has_id else _find_identity(self._rows)
            self._keys = [self._id] if self._id else list(self._identity.values())
            self._outcomes = Outcomes(self._rows, self._keys, is_anchor=False)
            self._rows.check_columns()
            born = self._identity.get("birth_date")
            self._birth_dates = BirthDates(self._rows, born) if born else None

    @property
    def identity_columns(self) -> tuple[str, ...]:
        return tuple(self._identity)

    @property
    def used(self) -> dict[str, str]:
        return self._rows.used

    @property
    def notes(self) -> tuple[str, ...]:
        return self._rows.notes

    @property
    def skipped(self) -> int:
        return self._rows.count - self._yielded

    @property
    def bad_rows(self) -> tuple[Sequence[str], Sequence[Sequence[str | int | None]]]:
        """The headers and rows of a sheet of the rows that were skipped as bad."""
        bad = pl.concat(self._rows.bad).sort(LINE).rows() if self._rows.bad else []
        return ["line", "reason", *self._rows.table.headers], bad

    def batches(self) -> Iterator[pl.DataFrame]:
        """Frames of `patient_id` or `identity`, `row`, `line`, `positive` and `event_date`."""
        outcomes = self._outcomes
        who = "patient_id" if self._id else "identity"
        with refusing(self._path):
            for frame in self._rows.batches([*self._keys, *outcomes.keys], outcomes.own):
                frame = self._rows.sound(self._identified(outcomes.read(frame)))
                # Once the file is lost, the rest is read only to report all its problems.
                if frame.height and not outcomes.is_refused:
                    self._yielded += frame.height
                    yield frame.select(who, ROW, LINE, "positive", "event_date")
                self._progress(self._rows.source.share_read)
            outcomes.finish()
            self._account_for_bad_rows()
        self._progress(1.0)

    def _identified(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self._id:
            return with_patient_id(self._rows, frame, self._id)
        fields = {name: frame[key] for name, key in self._identity.items()}
        if self._birth_dates:
            fields["birth_date"] = self._birth_dates.read(frame)
        if self._rows.mapping.link_on:
            for key in self._identity.values():
                frame = reject_rounded(self._rows, frame, key)
        return frame.with_columns(identity=pl.DataFrame(fields).to_struct().struct.json_encode())

    def _account_for_bad_rows(self) -> None:
        if not self._rows.bad:
            return
        bad = pl.concat(self._rows.bad).sort(LINE)
        if not self._yielded:
            raise ReadError(
                f"Every row is bad: {listed(bad[FAULT].unique(maintain_order=True))}.\n"
                "Leave out --skip-bad-rows to see what to do."
            )
        self._rows.table.notes["bad rows"] = (
            f"Bad rows were skipped: there are errors {rows_text(bad)}."
        )


def _find_identity(rows: Rows) -> dict[str, str]:
    """The columns by which records without the roster's identifier will be linked."""
    mapping, columns = rows.mapping, rows.columns
    if mapping.link_on:
        names = map(column_name, mapping.link_on)
        found = {name: columns.field(name, mapping, required=True) or "" for name in names}
    else:
        found = columns.fields(mapping)
        fields = listed(DEMOGRAPHICS, len(DEMOGRAPHICS))
        if strange := [name for name in found if name not in DEMOGRAPHICS]:
            columns.problems.append(f"--column cannot map {listed(strange)}.\nIt maps {fields}.")
        if not found.keys() - {"sex"}:
            columns.lack(
                f"There is nothing to match patients by, such as {fields}.\n"
                "Name the file's columns with --column FIELD=HEADER."
            )
    for name, key in found.items():
        rows.use(name, key or None)
    return found
