"""What is kept about each ingested file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from surveil.cautions import Caution
from surveil.model.mapping import ColumnMapping

ImportKind = Literal["roster", "stream", "anchor"]
ImportState = Literal["active", "superseded", "withdrawn"]

RESULT_WORDS = {True: "positive", False: "negative", None: "unknown"}

READERS_EDITION = 3
"""The version of the file readers. Raise it when a release reads any file differently."""


def results_that_count(negatives_final: bool) -> tuple[bool, ...]:
    """Return the results with which a stream's record can change a count."""
    return (True, False) if negatives_final else (True,)


@dataclass(frozen=True, kw_only=True)
class RowCounts:
    """Where a file's rows went. Each row is in exactly one count, so they add up to `rows`."""

    members: int = 0
    positive: int = 0
    negative: int = 0
    unknown: int = 0
    unmatched: int = 0
    skipped: int = 0

    @property
    def rows(self) -> int:
        linked = self.members + self.positive + self.negative + self.unknown
        return linked + self.unmatched + self.skipped


@dataclass(frozen=True, kw_only=True)
class CodeCount:
    """How many of a file's rows one entry of a code list matched. A row may match several."""

    entry: str
    rows: int
    excepted: bool = False
    """The entry is an exception, and these rows had a listed code that it set aside."""


class CodeEntries(tuple[str, ...]):
    """The entries of a code list that was read from a file."""

    notes: tuple[str, ...] = ()
    """Which columns were read, and which lines were left out."""


@dataclass(frozen=True, kw_only=True)
class Import:
    """One ingested file."""

    id: int
    kind: ImportKind
    cohort: str
    name: str
    """The stream's or anchor's name; for a roster, the cohort's."""
    file_name: str
    sha256: str
    created_at: datetime
    user: str
    counts: RowCounts
    mapping: ColumnMapping
    notes: tuple[str, ...] = ()
    state: ImportState = "active"
    code_counts: tuple[CodeCount, ...] = ()
    edition: int = 1
    """The `READERS_EDITION` that read the file. Release 1.0 is edition 1, and 1.1 is 2."""
    rereads: int | None = None
    """The first import of the same file, if this one read it afresh and took its place."""


@dataclass(frozen=True)
class Ingested:
    """What an ingest understood of one file."""

    outcome: Literal["stored", "unchanged", "dry-run"]
    file: Import
    """For a file that was already stored, the earlier import."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each role."""
    cohort_outcome: str | None = None
    """What the cohort is watched for, if it has been said."""
    cautions: tuple[Caution, ...] = ()
