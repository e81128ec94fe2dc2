"""Whether a stream was fed by the anchor, which makes the streams look complete.

In a random anchor, the number of sampled members among those whom an import mentions is
hypergeometric within each stratum of the design. So is their number among a stream's flagged.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from sqlalchemy import Connection

from surveil.analysis.model import Dependence
from surveil.caution import Caution
from surveil.errors import Problem, SurveilError, flag
from surveil.store import mentions
from surveil.store.members import Place
from surveil.tabulation.model import AnchorBasis, Basis
from surveil.text import counted, listed

CODE = "dependent-stream"
NOT_CHANCE = 1e-6
# In standard deviations. One in a million is 3.7 or more, so this leaves the screen ample room.
SUSPICIOUS = 2.5
CONTROLS_PER_CHART = 10

ByStratum = Mapping[Place, float]


def find_dependence(
    connection: Connection, basis: Basis, only: Collection[int] | None = None
) -> tuple[Dependence, ...]:
    """Test each import and each stream; with `only`, just those imports and their streams."""
    if basis.anchor is None or not basis.streams:
        return ()
    test = _Test(connection, basis, basis.anchor)
    found: list[Dependence] = []
    for stream in basis.streams:
        if imports := [number for number in stream.imports if only is None or number in only]:
            found += list(test.failures(stream.name, imports, flagged=False)) or test.failures(
                stream.name, stream.imports, flagged=True
            )
    return tuple(found)


class _Test:
    """One anchor, held against imports.

    Counting everyone whom an import mentions means reading all of it. So the count is first
    judged from a few thousand controls, looked up by key, and made in full only if that leaves
    a doubt. Nothing fails on the controls alone.
    """

    def __init__(self, connection: Connection, basis: Basis, anchor: AnchorBasis) -> None:
        self.connection, self.matching = connection, basis.matching
        self.frame = mentions.SampleFrame(
            anchor=anchor,
            roster=basis.roster,
            strata=anchor.strata,
            signal_strata=anchor.signal_strata,
            through=anchor.through,
        )
        self.sample = mentions.sampled_members(connection, self.frame)
        self.sizes = mentions.count_by_stratum(connection, self.frame)
        self.drawn = mentions.count_by_stratum(connection, self.frame, self.sample)

    def failures(
        self, stream: str, imports: Collection[int], *, flagged: bool
    ) -> Iterator[Dependence]:
        def count(
            numbers: Collection[int], among: Sequence[str] | None
        ) -> dict[int, Counter[Place]]:
            return mentions.count_mentioned(
                self.connection,
                self.frame,
                imports if flagged else numbers,
                self.matching,
                flagged=flagged,
                among=among,
            )

        inside = count(imports, self.sample)
        doubtful = [key for key, own in inside.items() if self._suspicious(own.total(), own)]
        if doubtful and self._controls:
            outside = count(doubtful, self._controls)
            doubtful = [
                key
                for key in doubtful
                if self._suspicious(inside[key].total(), self._scaled_up(inside[key], outside[key]))
            ]
        for key, members in count(doubtful, None).items() if doubtful else ():
            sampled = inside[key].total()
            if self._suspicious(sampled, members) and self._chance(sampled, members) < NOT_CHANCE:
                yield Dependence(
                    stream=stream,
                    file=None if flagged else key,
                    members=members.total(),
                    sampled=sampled,
                    expected=self._expected(members),
                )

    @cached_property
    def _controls(self) -> list[str]:
        """Unsampled members, enough for the most heavily sampled strata. None in a small cohort."""
        weight = sum(drawn**2 / self.sizes[place] for place, drawn in self.drawn.items())
        step = int(self.drawn.total() / (CONTROLS_PER_CHART * weight))
        if step < CONTROLS_PER_CHART:
            return []
        spread = mentions.every_nth_member(self.connection, self.frame, step)
        return sorted(set(spread) - set(self.sample))

    @cached_property
    def _control_sizes(self) -> Counter[Place]:
        return mentions.count_by_stratum(self.connection, self.frame, self._controls)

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
    return SurveilError(
        Problem(
            CODE,
            f"There is no estimate: a stream seems to hold the anchor's own findings, which would "
            f"make the count too low.\n{_finding(found, basis)}",
            f"{remedy}\nTo go on in spite of it, add {flag('allow_dependent')}; a report then "
            "says so.",
            option="allow_dependent",
            otherwise=remedy,
        )
    )


def dependence_caution(found: Sequence[Dependence], basis: Basis, *, allowed: bool) -> Caution:
    consequence = (
        f"The estimate was made in spite of it ({flag('allow_dependent')}), and is probably too "
        "low, with completeness too high."
        if allowed
        else "It would make the count too low, so no estimate will use the two together. A "
        "review is a fair stream only for a later anchor that is drawn afresh."
    )
    return Caution(
        code=CODE,
        title="A stream seems to hold the anchor's own findings",
        finding=_finding(found, basis),
        advice=f"{consequence} {_remedy(found)}",
        serious=True,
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
    undo = listed((f"`surveil imports undo {each.file}`" for each in found if each.file), 20)
    first = (
        f"If a worklist was ingested as a stream, take it back with {undo}. If the review's "
        "findings were passed to the source,"
        if undo
        else "If the review's findings were passed to the source,"
    )
    return (
        f"{first} ingest an export without them, or choose other streams with {flag('stream')}. "
        "If the sample was drawn by strata, the anchor must declare them."
    )
