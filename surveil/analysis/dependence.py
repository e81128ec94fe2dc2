"""Testing whether a stream holds the anchor's own findings, which makes the count too low.

Suppose that 200 of 2,000 members were sampled. An import with records of 150 members should have
about 15 in the sample. If it has 140, it is probably the filled worklist. By chance the number is
hypergeometric within each stratum. The same test is made of each stream's flagged members.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property

from sqlalchemy import Connection

from surveil.analysis.model import Dependence
from surveil.cautions import Caution, caution
from surveil.common.errors import SurveilError
from surveil.common.messages import Message, command, join_messages
from surveil.common.text import counted
from surveil.model.selection import Selection
from surveil.store import dependence_counts
from surveil.store.anchors import list_anchors, sampled_members
from surveil.store.cohorts import Cohort
from surveil.store.members import Place
from surveil.store.tallies import frame_sizes
from surveil.tabulation.basis import resolve, reviewed_anchors
from surveil.tabulation.model import AnchorBasis, Basis

NOT_CHANCE = 1e-6
# In standard deviations. One in a million is 3.7 or more, so this leaves the screen ample room.
SUSPICIOUS = 2.5
CONTROLS_PER_CHART = 4
# Controls save time only if they are at most one member in this many.
WORTH_SCREENING = 10

Imports = tuple[int, ...]
ByStratum = Mapping[Place, float]


def find_dependence(
    connection: Connection, basis: Basis, only: Collection[int] | None = None
) -> tuple[Dependence, ...]:
    """Test each import and each stream; with `only`, just those imports and their streams."""
    if basis.anchor is None or not basis.streams:
        return ()
    test = _DependenceTest(connection, basis, basis.anchor)
    names = {number: stream.name for stream in basis.streams for number in stream.imports}
    imports = [number for number in names if only is None or number in only]
    found = list(test.failures({(number,): names[number] for number in imports}, flagged=False))
    # A stream is tested as a whole only where none of its imports is to blame.
    rest = {names[number] for number in imports} - {each.stream for each in found}
    streams = {stream.imports: stream.name for stream in basis.streams if stream.name in rest}
    return (*found, *test.failures(streams, flagged=True))


def anchor_cautions(
    connection: Connection, cohort: Cohort, anchor: str, only: Collection[int] | None = None
) -> tuple[Caution, ...]:
    """Test one anchor against all the streams' imports, or `only` some."""
    # What cannot be analysed yet can still be stored, and is tested when it is estimated.
    with suppress(SurveilError):
        basis = resolve(connection, Selection(cohort=cohort.name, anchor=anchor))
        if found := find_dependence(connection, basis, only):
            return (dependence_caution(found, basis, allowed=False),)
    return ()


def import_cautions(
    connection: Connection, cohort: Cohort, imports: Collection[int]
) -> tuple[Caution, ...]:
    """Test newly stored or linked imports against the default anchor and any later one.

    Earlier anchors are not tested, since their review is a fair stream for a later anchor.
    """
    anchors, reviewed = list_anchors(connection, cohort), reviewed_anchors(connection, cohort)
    return tuple(
        caution
        for anchor in anchors[anchors.index(reviewed[-1]) if reviewed else 0 :]
        for caution in anchor_cautions(connection, cohort, anchor.name, imports)
    )


class _DependenceTest:
    """The test of imports against one anchor.

    Counting everyone who has a record in an import means reading all of it. So the count is first
    estimated from a few thousand controls, and made in full only if that looks suspicious. No
    import fails on the controls alone.
    """

    def __init__(self, connection: Connection, basis: Basis, anchor: AnchorBasis) -> None:
        self.connection, self.matching = connection, basis.matching
        self.frame, self.through = basis.frame, anchor.through or date.max
        self.sample = sampled_members(anchor)
        self.sizes = frame_sizes(connection, self.frame)
        self.drawn = dependence_counts.count_among(connection, self.frame, self.sample)

    def failures(self, streams: Mapping[Imports, str], *, flagged: bool) -> Iterator[Dependence]:
        """Test each group of imports. `streams` gives the name of each group's stream."""

        def count(
            groups: Collection[Imports], among: dependence_counts.Members | None
        ) -> dict[Imports, Counter[Place]]:
            if not groups:
                return {}
            return dependence_counts.count_with_records(
                self.connection,
                self.frame,
                groups,
                self.matching,
                flagged_by=self.through if flagged else None,
                among=among,
            )

        inside = count(streams, self.sample)
        doubtful = [key for key, own in inside.items() if self._suspicious(own.total(), own)]
        if doubtful and self._controls is not None:
            doubtful = [
                key
                for key, outside in count(doubtful, self._controls).items()
                if self._suspicious(inside[key].total(), self._scaled_up(inside[key], outside))
            ]
        for key, members in count(doubtful, None).items():
            sampled = inside[key].total()
            if self._suspicious(sampled, members) and self._chance(sampled, members) < NOT_CHANCE:
                yield Dependence(
                    stream=streams[key],
                    file=None if flagged else key[0],
                    members=members.total(),
                    sampled=sampled,
                    expected=self._expected(members),
                )

    @cached_property
    def _controls(self) -> dependence_counts.Members | None:
        """Select enough controls for the most heavily sampled strata, or None if that is most
        members."""
        weight = sum(drawn**2 / self.sizes[place] for place, drawn in self.drawn.items())
        one_in = int(self.drawn.total() / (CONTROLS_PER_CHART * weight))
        return (
            dependence_counts.unsampled_members(self.frame, self.sample, one_in)
            if one_in >= WORTH_SCREENING
            else None
        )

    @cached_property
    def _control_sizes(self) -> Counter[Place]:
        if self._controls is None:
            return Counter()
        return dependence_counts.count_among(self.connection, self.frame, self._controls)

    def _scaled_up(self, inside: Counter[Place], outside: Counter[Place]) -> ByStratum:
        return {
            place: inside[place]
            + (self.sizes[place] - drawn) * outside[place] / (self._control_sizes[place] or 1)
            for place, drawn in self.drawn.items()
        }

    def _expected(self, members: ByStratum) -> float:
        return sum(self.drawn[place] * some / self.sizes[place] for place, some in members.items())

    def _suspicious(self, sampled: int, members: ByStratum) -> bool:
        variance = 0.0
        for place, some in members.items():
            size, drawn = self.sizes[place], self.drawn[place]
            variance += drawn * some * (size - some) * (size - drawn) / (size**2 * max(size - 1, 1))
        return sampled - self._expected(members) > SUSPICIOUS * math.sqrt(max(variance, 0))

    def _chance(self, sampled: int, members: Counter[Place]) -> float:
        # SciPy is slow to load, and an ingest seldom comes this far.
        from surveil.estimation.independence import upper_tail

        strata = [(self.sizes[place], some, self.drawn[place]) for place, some in members.items()]
        return upper_tail(strata, sampled)


def dependence_refusal(found: Sequence[Dependence], basis: Basis) -> SurveilError:
    remedy = _remedy(found)
    return SurveilError.because(
        "dependent-stream",
        f"There is no estimate: a stream seems to hold the anchor's own findings, which would "
        f"make the count too low.\n{_finding(found, basis)}",
        Message(
            "{}\nTo go on in spite of it, add {allow_dependent}; a report then says so.", remedy
        ),
        option="allow_dependent",
        otherwise=remedy,
    )


def dependence_caution(found: Sequence[Dependence], basis: Basis, *, allowed: bool) -> Caution:
    consequence = (
        Message(
            "The estimate was made in spite of it ({allow_dependent}), and is probably too low, "
            "with completeness too high."
        )
        if allowed
        else "It would make the count too low, so no estimate will use the two together. A "
        "review is a fair stream only for a later anchor that is drawn afresh."
    )
    return caution(
        "dependent-stream", _finding(found, basis), advice=consequence + " " + _remedy(found)
    )


def _finding(found: Iterable[Dependence], basis: Basis) -> str:
    anchor = basis.anchor.name if basis.anchor else ""
    return " ".join(
        (
            f'Stream "{each.stream}" flags'
            if each.file is None
            else f'Import {each.file}, of stream "{each.stream}", mentions'
        )
        + f' {counted(each.members, "member")}, of whom {each.sampled:,} are in anchor "{anchor}"; '
        f"chance would put about {each.expected:,.0f} there."
        for each in found
    )


def _remedy(found: Sequence[Dependence]) -> str:
    undo = join_messages(", ", (command("imports undo", each.file) for each in found if each.file))
    other_causes = Message(
        "If the review's findings were passed to the source, ingest an export without them, or "
        "choose other streams with {stream}. If the sample was drawn by strata, the anchor must "
        "declare them."
    )
    if not undo:
        return other_causes
    return (
        Message("If a worklist was ingested as a stream, take it back with {}. ", undo)
        + other_causes
    )
