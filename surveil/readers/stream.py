"""Reading a stream's file, a batch at a time."""

from collections.abc import Iterator, Sequence

import polars as pl

from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.progress import Progress
from surveil.common.text import column_name, listed
from surveil.model.imports import CodeCount
from surveil.model.mapping import DEMOGRAPHICS, ColumnMapping
from surveil.readers.formats.conventions import RosterValues
from surveil.readers.formats.table import FAULT, LINE
from surveil.readers.header_synonyms import spellings
from surveil.readers.problems import ReadError, lines_text, refusing
from surveil.readers.result_and_date import ResultAndDate
from surveil.readers.rows import ROW, Rows
from surveil.readers.values.date_column import BirthDates
from surveil.readers.values.erased_identifiers import ErasedIdentifiers
from surveil.readers.values.id_spacing import respaced
from surveil.readers.values.identifier_column import (
    find_identifier,
    reject_rounded,
    with_patient_id,
)


class StreamFile:
    """A stream's records. The counts and notes are complete once `batches` is exhausted."""

    def __init__(
        self,
        path: StrPath,
        mapping: ColumnMapping,
        *,
        skip_bad_rows: bool = False,
        roster: RosterValues | None = None,
        erased: ErasedIdentifiers | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._path = path
        self._yielded = 0
        with refusing(path):
            self._rows = Rows(
                path,
                mapping,
                skip_bad=skip_bad_rows,
                roster=roster,
                erased=erased,
                progress=progress,
            )
            self._id = find_identifier(self._rows) if mapping.has_id else None
            if self._id == "":
                _suggest_matching(self._rows)
            self._identity = {} if mapping.has_id else _find_identity(self._rows)
            self._keys = [self._id] if self._id else list(self._identity.values())
            self._results = ResultAndDate(self._rows, self._keys, is_anchor=False)
            self._rows.check_columns()
            born = self._identity.get("birth_date")
            self._birth_dates = BirthDates(self._rows, born) if born else None
        self.identity_columns = tuple(self._identity)
        self.used = self._rows.used

    @property
    def notes(self) -> tuple[str, ...]:
        return self._rows.notes

    @property
    def code_counts(self) -> tuple[CodeCount, ...]:
        return self._results.codes.counts if self._results.codes else ()

    @property
    def skipped(self) -> int:
        return self._rows.count - self._yielded

    @property
    def bad_rows(self) -> tuple[Sequence[str], Sequence[Sequence[str | int | None]]]:
        """The headers and rows of a sheet of the rows that were skipped as bad."""
        bad = pl.concat(self._rows.bad).sort(LINE).rows() if self._rows.bad else []
        return ["line", "reason", *self._rows.table.headers], bad

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield frames of `patient_id` or `identity`, `row`, `line`, `positive` and `event_date`.

        `earliest_date` is set only for a partial date.
        """
        earliest = pl.col("earliest_date")
        if_partial = pl.when(earliest < pl.col("event_date")).then(earliest)
        results = self._results
        who = "patient_id" if self._id else "identity"
        with refusing(self._path):
            for frame in self._rows.batches([*self._keys, *results.keys], results.keys):
                frame = self._rows.good_rows(self._identified(results.read(frame)))
                # Once the file is sure to be refused, the rest is read only for its problems.
                if frame.height and not results.is_refused:
                    self._yielded += frame.height
                    yield frame.select(who, ROW, LINE, "positive", "event_date", if_partial)
            results.finish()
            self._account_for_bad_rows()

    def _identified(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self._id:
            return with_patient_id(self._rows, frame, self._id)
        fields = {name: frame[key] for name, key in self._identity.items()}
        if self._birth_dates:
            fields["birth_date"] = self._birth_dates.read(frame)
        if self._rows.mapping.link_on:
            first = next(iter(fields))
            fields[first] = respaced(fields[first], self._rows.mapping.id_spacing)
            for key in self._identity.values():
                frame = reject_rounded(self._rows, frame, key)
        return frame.with_columns(identity=pl.DataFrame(fields).to_struct().struct.json_encode())

    def _account_for_bad_rows(self) -> None:
        if not self._rows.bad:
            return
        bad = pl.concat(self._rows.bad).sort(LINE)
        codes = self._results.codes
        if not self._yielded and not (codes and codes.left_out):
            raise ReadError.because(
                "every-row-bad",
                f"Every row is bad: {listed(bad[FAULT].unique(maintain_order=True))}.",
                Message("Leave out {skip_bad_rows} to see what to do."),
                option="skip_bad_rows",
            )
        where = lines_text(bad[LINE].to_list())
        self._rows.table.notes["bad rows"] = f"Bad rows were skipped: there are errors {where}."


def _suggest_matching(rows: Rows) -> None:
    """Suggest `no_id` for a file that has no identifier, but has names and birth dates."""
    mapped = set(map(column_name, rows.mapping.columns))

    def has(field: str) -> bool:
        return field in mapped or any(map(rows.columns.matching, spellings(field)))

    if has("birth_date") and (has("last_name") or has("first_name")):
        rows.columns.add_missing(
            "no-identifier",
            "It has names and birth dates, by which its records can be matched to members.",
            Message("If it does not have the roster's identifier, give {no_id}."),
            option="no_id",
        )


def _find_identity(rows: Rows) -> dict[str, str]:
    """Find the columns for linking records that lack the roster's identifier."""
    mapping, columns = rows.mapping, rows.columns
    if mapping.link_on:
        names = map(column_name, mapping.link_on)
        found = {name: columns.field(name, mapping, required=True) or "" for name in names}
    else:
        found = columns.fields(mapping)
        fields = listed(DEMOGRAPHICS, len(DEMOGRAPHICS))
        if unknown := [name for name in found if name not in DEMOGRAPHICS]:
            columns.add_problem(
                "unknown-field",
                f"There is no demographic field {listed(unknown)}.",
                Message("{column} maps {}.", fields),
                option="column",
            )
        if not found.keys() - {"sex"}:
            columns.add_missing(
                "nothing-to-match-by",
                f"There is nothing to match patients by, such as {fields}.",
                Message("Name the file's columns with {column} FIELD=HEADER."),
                option="column",
                choices=columns.choices(),
            )
    for name, key in found.items():
        rows.use(name, key or None)
    return found
