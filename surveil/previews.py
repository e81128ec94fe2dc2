"""What a look at the start of a file shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from surveil.errors import Problem
from surveil.mapping import ColumnMapping


@dataclass(frozen=True, kw_only=True)
class PreviewRow:
    """One row, as it stands in the file and as it would be read. It names a patient."""

    line: int
    cells: tuple[str, ...]
    """Under `Preview.headers`."""
    is_hidden: bool = False
    is_read: bool = False
    """False for a row that is left out, and for every row while a column is missing."""
    patient_id: str | None = None
    result: Literal["positive", "negative", "unknown"] | None = None
    """None on a roster, and for a word that has no meaning yet."""
    event_date: date | None = None
    on_roster: bool | None = None
    fault: str | None = None
    """Why it is a bad row."""


@dataclass(frozen=True, kw_only=True)
class Preview:
    """How a file would be read with `mapping`, as far as its first rows tell."""

    mapping: ColumnMapping
    """To give to the ingest: the options given, those that the stream remembers, and guesses."""
    guessed: tuple[str, ...] = ()
    """The fields of `mapping` that are guesses, for somebody to confirm."""
    problems: tuple[Problem, ...] = ()
    """Why the file would be refused."""
    notes: tuple[str, ...] = ()
    format: str | None = None
    """Such as `delimited`, `xlsx` or `parquet`; None if it is not one that is read."""
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    headers: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each role."""
    rows: tuple[PreviewRow, ...] = ()
    rows_checked: int = 0
    """The problems and counts rest on this many rows, which is more than are shown."""
    is_whole: bool = False
    """Whether those are all the file's rows."""
    hidden_rows: int = 0
    unknown_words: Mapping[str, int] = field(default_factory=dict)
    """Results that have no meaning yet, and on how many rows."""
    ambiguous_dates: Mapping[str, Mapping[str, date]] = field(default_factory=dict)
    """A few of the file's dates, with the day that each `date_format` would make of them."""
    matched: float | None = None
    """The share of the first rows whose identifier is on the roster, if there is one to try."""
