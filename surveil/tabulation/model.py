"""What linking starts from and what it gives. No patient appears in any of it."""

from dataclasses import dataclass
from datetime import date

from surveil.arguments import require_dates, require_sequences
from surveil.estimation.table import CaptureTable, Cells


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which stored data to analyse. Whatever is left out takes its default."""

    cohort: str | None = None
    anchor: str | None = None
    streams: tuple[str, ...] = ()
    as_of: date | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        require_sequences(streams=self.streams)
        require_dates(as_of=self.as_of)


@dataclass(frozen=True, kw_only=True)
class AnchorBasis:
    id: int
    name: str
    through: date | None
    strata: tuple[str, ...]
    seed: int | None
    """None for a sample that was drawn outside surveil."""
    imports: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class StreamBasis:
    name: str
    imports: tuple[int, ...]
    negatives_final: bool = False


@dataclass(frozen=True, kw_only=True)
class Basis:
    """A selection pinned to imports. Linking it gives the same table for ever."""

    cohort: str
    outcome: str | None = None
    """What the cohort is watched for, if it has been said."""
    roster: int
    """The roster's import."""
    newer_roster: int | None = None
    """A later version, which is not used because the anchor was not drawn from it."""
    anchor: AnchorBasis | None
    same_date_anchors: tuple[str, ...] = ()
    """Other anchors of that date, where this one was taken by default."""
    streams: tuple[StreamBasis, ...]
    as_of: date | None
    by: str | None = None
    matching: int = 0
    """Links count as they stood after this matching."""

    @property
    def at_anchor_date(self) -> bool:
        """Whether this is as of the anchor's own date, at which undated events count."""
        return self.as_of is None or (self.anchor is not None and self.as_of == self.anchor.through)

    @property
    def imports(self) -> tuple[int, ...]:
        of_streams = (number for stream in self.streams for number in stream.imports)
        return tuple(
            sorted((self.roster, *(self.anchor.imports if self.anchor else ()), *of_streams))
        )


@dataclass(frozen=True, kw_only=True)
class Caution:
    """Something that bears on how far to trust the numbers."""

    code: str
    title: str
    """A few words, with no count in them."""
    finding: str
    """What was found. It may hold counts and labels, so a public report leaves it out."""
    advice: str
    """What it means and what to do, with no count in it."""
    serious: bool = False
    """It belongs beside the headline."""


@dataclass(frozen=True, kw_only=True)
class StreamCounts:
    name: str
    cases: int
    """Recorded cases that it flags."""
    only: int
    """Of those, the ones that no other stream flags."""
    records: int
    unmatched: int
    """Records that belong to no member of the roster."""
    not_yet_matched: int = 0
    """Records with no identifier that `match run` has not seen."""
    awaiting_review: int = 0


@dataclass(frozen=True)
class Group:
    """The members who share one value of the `--by` column, by stratum."""

    value: str
    table: CaptureTable


@dataclass(frozen=True, kw_only=True)
class Linkage:
    """A capture table, with what was noticed while making it."""

    basis: Basis
    table: CaptureTable
    groups: tuple[Group, ...] = ()
    streams: tuple[StreamCounts, ...] = ()
    nonresponse: int = 0
    """Sampled members with no result."""
    cautions: tuple[Caution, ...] = ()

    @property
    def cells(self) -> Cells:
        return self.table.cells

    @property
    def unmatched(self) -> int:
        return sum(stream.unmatched for stream in self.streams)
