"""The streams in a public report, whose counts overlap and so can be set against each other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from surveil.analysis.derived import stream_completeness
from surveil.analysis.model import Combination
from surveil.estimation.result import Figure
from surveil.estimation.table import Cells
from surveil.reporting.bulletin import Bulletin, ReportedResult, StepRow, StreamEntry
from surveil.reporting.disclosure.groups import Cover
from surveil.reporting.disclosure.rules import DisclosureRule, Spacing, mapped, printed_share


def public_streams(
    full: Bulletin, cells: Cells, rule: DisclosureRule, headline: ReportedResult, cover: Cover
) -> tuple[tuple[StreamEntry, ...], tuple[Combination, ...]]:
    """The streams' figures and their overlap. `cover` says which totals are withheld."""
    cases, only, overlap = ({}, {}, ()) if cover.counts else _cases(full, cells.recorded, rule)
    either = cells.recorded + cells.signalled
    members = Spacing(rule, cells.size, cells.recorded, cells.signalled, either, *cases.values())
    flagged = {} if cover.signalled else dict(_flagged(full.signal_streams, cells, members))
    shown = [stream for stream in full.streams if stream.name in cases | flagged]
    shares = dict(_predictive_values(shown, cells, rule))

    def row(stream: StreamEntry) -> StreamEntry:
        name, completeness = stream.name, None
        if name in cases and stream.completeness is not None and not headline.withheld:
            source = headline if rule.rounds else full.headline
            completeness = mapped(
                stream_completeness(rule.count(cases[name]), source), printed_share
            )
        # The last step matters most, and each count that is printed can rule out another.
        steps = [
            StepRow(
                text=step.text, members=members.publish(step.members) if stream in shown else None
            )
            for step in reversed(stream.steps)
        ]
        return StreamEntry(
            name=name,
            cases=rule.count(cases[name]) if name in cases else None,
            only=rule.count(only[name]) if name in only else None,
            completeness=completeness.value if completeness else None,
            completeness_interval=completeness.interval if completeness else None,
            latest_import=stream.latest_import,
            signal=stream.signal,
            flagged=flagged.get(name),
            predictive_value=shares.get(name),
            predictive_value_withheld=stream.predictive_value is not None and name not in shares,
            at_fault=stream.at_fault,
            rule=stream.rule,
            steps=tuple(reversed(steps)),
        )

    rounded = (replace(one, cases=rule.count(one.cases)) for one in overlap)
    # Not in the order of the exact counts, which would tell apart those that were rounded alike.
    ranked = sorted(rounded, key=lambda one: (-one.cases, one.streams))
    return tuple(map(row, full.streams)), tuple(ranked)


def _cases(
    full: Bulletin, recorded: int, rule: DisclosureRule
) -> tuple[dict[str, int], dict[str, int], tuple[Combination, ...]]:
    """Each trusted stream's cases, those only in it, and the overlap, where they can be printed."""
    cases = {stream.name: stream.cases or 0 for stream in full.trusted_streams}
    only = {stream.name: stream.only or 0 for stream in full.trusted_streams}
    counts = [one.cases for one in full.overlap]
    sums = [[i for i, one in enumerate(full.overlap) if name in one.streams] for name in cases]
    total = [range(len(counts))]
    floored = total if rule.floors(full.headline, recorded) else []
    if not rule.small(*counts) and not rule.pins(counts, [*sums, *total], floored):
        return cases, only, full.overlap
    shared = [cases[name] - only[name] for name in cases]
    if not rule.leaves_overlap_open(cases.values(), recorded, least=1):
        # Without one stream's count, nothing ties the others' to the total.
        small = [name for name, count in cases.items() if rule.small(count, recorded - count)]
        for name in small or [max(name for name in cases if cases[name])]:
            del cases[name]
        only = {}
    elif rule.small(*only.values()) or not rule.leaves_overlap_open(
        shared, recorded - sum(only.values()), least=2
    ):
        only = {}
    return cases, only, ()


def _flagged(
    signals: Sequence[StreamEntry], cells: Cells, members: Spacing
) -> Iterator[tuple[str, int]]:
    in_none = cells.signalled
    for stream in signals:
        if stream.flagged is not None and (printed := members.publish(stream.flagged)) is not None:
            # Another stream with about as many as this one lacks, or as all so far lack, would
            # overlap them in a few.
            in_none -= stream.flagged
            members.note(max(cells.signalled - stream.flagged, 0), max(in_none, 0))
            yield stream.name, printed


def _predictive_values(
    streams: Sequence[StreamEntry], cells: Cells, rule: DisclosureRule
) -> Iterator[tuple[str, Figure | None]]:
    """A share and its limits can be solved for the flags that were confirmed and overturned."""
    true = cells.n2, cells.signalled_positive, cells.n2 + cells.signalled_positive
    false = cells.discordant, cells.signalled_negative, cells.discordant + cells.signalled_negative
    confirmed, overturned = Spacing(rule, *true), Spacing(rule, *false)
    for stream in streams:
        reviewed, right = stream.reviewed or 0, stream.confirmed or 0
        if stream.predictive_value is None or rule.small(reviewed):
            continue
        if not rule.rounds:
            wrong, unreviewed = reviewed - right, (stream.flagged or 0) - reviewed
            if (
                not confirmed.admits(right)
                or not overturned.admits(wrong)
                or rule.small(unreviewed)
            ):
                continue
            confirmed.note(right, true[-1] - right)
            overturned.note(wrong, *([false[-1] - wrong] if wrong else []))
        yield stream.name, rule.sample_share(stream.predictive_value)
