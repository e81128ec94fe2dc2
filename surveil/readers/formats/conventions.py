"""How to interpret the rows of a table that a system such as REDCap or NAACCR made.

To add a system, subclass `Conventions`, override what differs, and list it in `rows.CONVENTIONS`.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers.columns import Columns
from surveil.readers.formats.table import Table
from surveil.readers.row_problems import RowProblems

RosterValues = Callable[[str], pl.DataFrame | None]
"""Gives `patient_id` and `value` of a roster's attribute, or None if it has no such attribute."""


@dataclass(frozen=True, kw_only=True)
class ResultColumns:
    """Where a stream's or anchor's results and dates are."""

    result: str | None = None
    codes: tuple[str, ...] = ()
    """The columns whose codes make a row positive, in place of a result."""
    date: str | None = None
    latest_dates: Callable[[pl.Series], pl.Series] | None = None
    """Parses the date column's texts, giving each date's last possible day."""
    is_anchor: bool = False

    @property
    def case_columns(self) -> tuple[str, ...]:
        """The columns that say whether a row is a case. A plain list of cases has none."""
        return (self.result,) if self.result else self.codes


@dataclass
class Conventions:
    """The rules for a plain table, in which each row is complete in itself."""

    table: Table
    columns: Columns
    mapping: ColumnMapping
    problems: RowProblems

    row_noun = "rows"
    """What a patient's several rows are called."""

    def __post_init__(self) -> None:
        self.has_repeats = bool(self.mapping.preset)
        """Whether a patient may have several rows, with different results."""
        self.allows_doubled_headers = False
        self.record: str | None = None
        """The column that groups a patient's rows, if it is not the identifier."""
        self.unknown_words: Collection[str] = ()
        """The words for an unknown result or date, as `value_key` spells them."""

    @classmethod
    def recognises(cls, table: Table, columns: Columns) -> bool:
        return True

    @property
    def keys(self) -> list[str]:
        """Columns that every batch must have, whatever else is asked for."""
        return []

    def fill_shared(
        self, frames: Iterable[pl.DataFrame], shared: Collection[str]
    ) -> Iterable[pl.DataFrame]:
        """Fill blanks in the `shared` columns from a patient's other rows, before any filter."""
        return frames

    def registry_of(self, key: str) -> str | None:
        """Return the column that names the registry that issued the identifiers in `key`."""
        return None

    def note_patients(self, frame: pl.DataFrame, key: str) -> None:
        """Remember rows for the checks in `finish`. Their `patient_id` is from the column `key`."""

    def against_roster(self, frame: pl.DataFrame, key: str, roster: RosterValues) -> pl.DataFrame:
        """Mark rows as bad if they have a member's identifier, but belong to somebody else."""
        return frame

    def finish(self) -> None:
        """Add the problems and notes that show only in the whole file."""

    # Rosters

    def linking_fields(self) -> dict[str, str]:
        """Return other columns to store for linking, such as `mrn`, by their standard names."""
        return {}

    def usual_attributes(self, id_key: str) -> list[str]:
        """Return the columns to store if the user names none."""
        return [key for key in self.columns.headers if key != id_key]

    def needed_attributes(self) -> list[str]:
        """Return the columns that are always stored."""
        return []

    def usual_index_date(self) -> str | None:
        """Return the column of index dates to use if the user names none."""
        return None

    def usual_death_date(self) -> str | None:
        """Return the column of death dates to use if the user names none."""
        return None

    def has_died(self, key: str) -> pl.Expr | None:
        """If the living also have dates in this column, return the test for a death."""
        return None

    def member_values(self, values: pl.Expr) -> pl.Expr:
        """Select the values to consider among a patient's rows. The first of them is stored."""
        return values

    # Streams and anchors

    def find_status(self, result: str | None) -> str | None:
        """Choose the column that says whether a row's result is final, if there is one."""
        return None

    def may_date_result(self, key: str) -> bool:
        """Return True if this column, which the user did not name, could date the results."""
        return True

    def set_results(self, results: ResultColumns) -> None:
        """Receive the columns of results and dates, before the first batch."""

    def adjust_results(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Correct `positive` from the row's other columns, and drop rows that are not records."""
        return frame
