"""An anchor's design: how many members it draws from each stratum, and by what rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import msgspec
from sqlalchemy import Connection

from surveil.cautions import Caution, caution
from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.text import column_name, counted
from surveil.model.frame import ENTRY_COLUMN, FIRST_DRAW, SIGNAL_COLUMN, SIGNAL_LABELS, Frame
from surveil.sampling.allocation import allocate, allocate_by_risk, allocate_with_share
from surveil.sampling.allocation_file import AllocationFile
from surveil.sampling.random_order import METHOD
from surveil.store.anchors import Anchor, sampled_members
from surveil.store.draws import latest_design
from surveil.store.members import Place
from surveil.store.tallies import count_by_stratum, frame_sizes

# With fewer charts than this, flags and missing results can leave a stratum nothing to go on.
THIN_STRATUM = 10


@dataclass(frozen=True)
class DrawnStratum:
    """One stratum of an anchor: its members, and how many of them are in the sample."""

    values: Mapping[str, str]
    members: int
    sampled: int


def _is_signalled(stratum: DrawnStratum) -> bool:
    return stratum.values[SIGNAL_COLUMN] == SIGNAL_LABELS[True]


def _is_entrants(values: Mapping[str, str]) -> bool:
    return values.get(ENTRY_COLUMN, "") not in ("", FIRST_DRAW)


@dataclass(frozen=True, kw_only=True)
class Design:
    """The strata of a sample and their sizes. It is stored as JSON, so new fields need defaults."""

    method: str = METHOD
    allocation: Literal["proportional", "given"] = "proportional"
    signal_share: float | None = None
    weights: tuple[float, ...] = ()
    """For a draw by risk, the share of the charts that each stratum but the entrants' has."""
    strata: tuple[DrawnStratum, ...]

    @classmethod
    def undrawn(
        cls, frame: Frame, members: Mapping[Place, int], signal_share: float | None
    ) -> "Design":
        """Return a design with nobody drawn. Its strata are in order, with any entrants last."""
        strata = [
            DrawnStratum(dict(zip(frame.columns, place, strict=True)), count, 0)
            for place, count in sorted(members.items())
        ]
        strata.sort(key=lambda stratum: _is_entrants(stratum.values))
        return cls(signal_share=signal_share, strata=tuple(strata))

    @property
    def size(self) -> int:
        return sum(stratum.sampled for stratum in self.strata)

    @property
    def members(self) -> int:
        return sum(stratum.members for stratum in self.strata)

    @property
    def sampled(self) -> dict[Place, int]:
        return {tuple(stratum.values.values()): stratum.sampled for stratum in self.strata}

    def enlarged(self, size: int | None, file: AllocationFile | None) -> "Design":
        """Return a larger design: with the file's sizes, or else shared by this design's rule."""
        if file:
            larger = replace(self.with_sizes(self._sizes_in_file(size, file)), allocation="given")
            self._check_larger(larger.size)
            return larger
        if size is None:
            message = "The sample has no size."
            remedy = Message("Say how many members to draw, with {size} or {allocation}.")
            raise SurveilError.because("no-size", message, remedy, option="size")
        self._check_larger(size)
        members = [stratum.members for stratum in self.strata]
        drawn = [stratum.sampled for stratum in self.strata] if self.size else None
        if self.signal_share is not None:
            chosen = [_is_signalled(stratum) for stratum in self.strata]
            sizes = allocate_with_share(size, self.signal_share, chosen, members, drawn)
        elif self.weights:
            first = len(self.weights)
            per_member = sum(self.weights) / sum(members[:first])
            of_entrants = (per_member * count for count in members[first:])
            sizes = allocate_by_risk(size, [*self.weights, *of_entrants], members, drawn)
        else:
            weights = drawn if drawn and self.allocation == "given" else members
            sizes = allocate(size, weights, members, drawn)
        return self.with_sizes(sizes)

    def with_entrants(self, label: str, members: int, sampled: int) -> "Design":
        """Return the design with one more stratum. Its values are as `Frame.place` gives them."""
        strata = self.strata
        if ENTRY_COLUMN not in strata[0].values:
            first = {ENTRY_COLUMN: "" if strata[0].values else FIRST_DRAW}
            strata = tuple(replace(old, values={**old.values, **first}) for old in strata)
        values = {**dict.fromkeys(strata[0].values, ""), ENTRY_COLUMN: label}
        return replace(self, strata=(*strata, DrawnStratum(values, members, sampled)))

    def cautions(self) -> Iterator[Caution]:
        thin = sum(s.sampled < min(THIN_STRATUM, s.members) for s in self.strata)
        if len(self.strata) > 1 and thin > len(self.strata) / 2:
            yield caution(
                "too-many-strata",
                f"{thin:,} of the {len(self.strata):,} strata get fewer than "
                f"{THIN_STRATUM} of the {counted(self.size, 'chart')}.",
            )
        if self.signal_share is not None:
            drawn = sum(s.sampled for s in self.strata if _is_signalled(s))
            if drawn != round(self.signal_share * self.size):
                yield caution(
                    "signal-share-not-met",
                    f"They have {drawn:,} of the {counted(self.size, 'chart')}.",
                )

    def _sizes_in_file(self, size: int | None, file: AllocationFile) -> list[int]:
        if self.signal_share is not None:
            raise SurveilError.because(
                "allocation-with-signal-share",
                "A sample with a share for signalled members is allocated in proportion.",
                Message("Leave out {allocation}, and give {size}."),
                option="allocation",
            )
        if self.weights:
            raise SurveilError.because(
                "allocation-with-risk",
                "An anchor that was drawn by risk shares its charts by risk.",
                Message("Leave out {allocation}, and give {size}."),
                option="allocation",
            )
        columns, strata, kept = [*self.strata[0].values], self.strata, []
        if ENTRY_COLUMN in columns and column_name(ENTRY_COLUMN) not in file.table.columns:
            # A file that says nothing of entrants leaves their strata as they are.
            columns.remove(ENTRY_COLUMN)
            kept = [stratum.sampled for stratum in strata if _is_entrants(stratum.values)]
            strata = strata[: -len(kept)]
        places = {tuple(each.values[name] for name in columns): each for each in strata}
        sizes = file.sizes(
            [column_name(name) if name == ENTRY_COLUMN else name for name in columns],
            {place: each.members for place, each in places.items()},
            {place: each.sampled for place, each in places.items() if self.size},
        )
        listed = [*(sizes[place] for place in places), *kept]
        file.check_total(sum(listed), size)
        return listed

    def with_sizes(self, sizes: Sequence[int]) -> "Design":
        pairs = zip(self.strata, sizes, strict=True)
        return replace(self, strata=tuple(replace(old, sampled=size) for old, size in pairs))

    def _check_larger(self, size: int) -> None:
        if self.size and size <= self.size:
            message = f"The anchor already has {counted(self.size, 'member')}."
            remedy = Message("Give a larger {size}: it is the total, with those already drawn.")
            raise SurveilError.because("not-larger", message, remedy, option="size")


def current_design(connection: Connection, anchor: Anchor) -> Design:
    """Return an anchor's design. That of a sample drawn elsewhere is counted from its members."""
    if anchor.seed is not None:
        return msgspec.convert(latest_design(connection, anchor), Design)
    undrawn = Design.undrawn(anchor.frame, frame_sizes(connection, anchor.frame), None)
    sampled = count_by_stratum(connection, anchor.frame, sampled_members(anchor).subquery())[()]
    return undrawn.with_sizes([sampled[place] for place in undrawn.sampled])
