"""What the system that made a table means by it, beyond its cells.

The readers of rosters, streams and anchors ask only this class. A system with habits of its own
overrides what differs, and is listed in `readers.rows.CONVENTIONS`.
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
    last_days: Callable[[pl.Series], pl.Series] | None = None
    """Turns the dates' texts into days."""
    is_anchor: bool = False

    @property
    def evidence(self) -> tuple[str, ...]:
        """The columns that say whether a row is a case. A list of cases has none."""
        return (self.result,) if self.result else self.codes


@dataclass
class Conventions:
    """A plain table, in which a row stands alone and says all that there is to say."""

    table: Table
    columns: Columns
    mapping: ColumnMapping
    problems: RowProblems

    row_noun = "rows"
    """What a patient's several rows are called."""

    def __post_init__(self) -> None:
        self.has_repeats = bool(self.mapping.preset)
        """Whether a patient may have several rows, with different results."""
        self.record: str | None = None
        """The column that ties such rows together, where the identifier does not."""
        self.unknown_words: Collection[str] = ()
        """What stands for an unknown result or date, as `value_key` spells it."""

    @classmethod
    def recognises(cls, table: Table, columns: Columns) -> bool:
        return True

    @property
    def keys(self) -> list[str]:
        """Columns that every batch must have, whatever else is asked for."""
        return []

    def assembled(
        self, frames: Iterable[pl.DataFrame], shared: Collection[str]
    ) -> Iterable[pl.DataFrame]:
        """Give rows what other rows say of them in the `shared` columns, before any is left out."""
        return frames

    def registry_of(self, key: str) -> str | None:
        """The column that says which registry gave out the identifiers in `key`, if any does."""
        return None

    def see_patients(self, frame: pl.DataFrame, key: str) -> None:
        """Take note of rows that have been given their `patient_id`, from the column `key`."""

    def against_roster(self, frame: pl.DataFrame, key: str, roster: RosterValues) -> pl.DataFrame:
        """Reject those rows that have a member's identifier, but cannot be that member's."""
        return frame

    def finish(self) -> None:
        """Leave the problems and notes that only the whole file shows."""

    # Rosters

    def linking_fields(self) -> dict[str, str]:
        """Columns, other than demographics, to store under the names that they are linked by."""
        return {}

    def usual_attributes(self, id_key: str) -> list[str]:
        """The columns to store unless the user names some."""
        return [key for key in self.columns.headers if key != id_key]

    def needed_attributes(self) -> list[str]:
        """The columns to store even then."""
        return []

    def usual_index_date(self) -> str | None:
        """The column of index dates, unless the user names one."""
        return None

    def of_member(self, values: pl.Expr) -> pl.Expr:
        """Those of a patient's rows that say something of them. The first is kept."""
        return values

    @property
    def allows_doubled_headers(self) -> bool:
        return False

    # Streams and anchors

    def find_status(self, result: str | None) -> str | None:
        """Choose the column that says whether a row's result is final, if there is one."""
        return None

    def may_date_result(self, key: str) -> bool:
        """Whether dates in this column, which nobody named, could be the results' own."""
        return True

    def expect(self, results: ResultColumns) -> None:
        """Learn the columns of results and dates, before the first batch."""

    def settled(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Correct `positive` by what else a row says, and drop rows that are no record at all."""
        return frame
