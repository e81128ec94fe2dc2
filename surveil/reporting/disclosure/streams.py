"""Protecting the streams' counts, which overlap.

Of 64 recorded cases, one stream has 40 and the other 27. None of these is small, but 40 + 27 - 64
shows that 3 cases are in both. So one stream's count is withheld, and so is the overlap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from surveil.analysis.derived import stream_completeness
from surveil.analysis.model import Combination
from surveil.estimation.result import THREE_POOL, Figure
from surveil.estimation.table import Cells
from surveil.reporting.bulletin import Bulletin, ReportedResult, StepRow, StreamEntry
from surveil.reporting.disclosure.groups import Hidden
from surveil.reporting.disclosure.rules import (
    DisclosureRule,
    NestedCounts,
    printed_share,
    rounded_figure,
)


def public_streams(
    full: Bulletin, cells: Cells, rule: DisclosureRule, headline: ReportedResult, hidden: Hidden
) -> tuple[tuple[StreamEntry, ...], tuple[Combination, ...]]:
    """Return the streams' figures and overlap. `hidden` says which totals are withheld."""
    cases, only, overlap = ({}, {}, ()) if hidden.counts else _cases(full, cells.recorded, rule)
    either = cells.recorded + cells.signalled
    members = NestedCounts(
        rule, cells.size, cells.recorded, cells.signalled, either, *cases.values()
    )
    flagged = {} if hidden.signalled else dict(_flagged(full.signal_streams, cells, members))
    shown = [stream for stream in full.streams if stream.name in cases | flagged]
    shares = dict(_predictive_values(shown, cells, rule))

    def row(stream: StreamEntry) -> StreamEntry:
        name = stream.name
        completeness = _completeness(stream, full, rule, headline) if name in cases else None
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
    # Sort again: the order of the exact counts would tell apart those that were rounded alike.
    ranked = sorted(rounded, key=lambda one: (-one.cases, one.streams))
    return tuple(map(row, full.streams)), tuple(ranked)


def _completeness(
    stream: StreamEntry, full: Bulletin, rule: DisclosureRule, headline: ReportedResult
) -> Figure | None:
    """Return the completeness of a stream whose cases are printed."""
    if stream.completeness is None or headline.estimate is None:
        return None
    if headline.estimator == THREE_POOL:  # It is then the stream's sensitivity.
        share = Figure(stream.completeness, stream.completeness_interval)
        return rule.own_completeness(share, full.headline.estimate or 0)
    source = headline if rule.rounds else full.headline
    return rounded_figure(stream_completeness(rule.count(stream.cases or 0), source), printed_share)


def _cases(
    full: Bulletin, recorded: int, rule: DisclosureRule
) -> tuple[dict[str, int], dict[str, int], tuple[Combination, ...]]:
    """Return what can be printed of trusted streams' cases, cases only in one, and the overlap."""
    cases = {stream.name: stream.cases or 0 for stream in full.trusted_streams}
    only = {stream.name: stream.only or 0 for stream in full.trusted_streams}
    counts = [one.cases for one in full.overlap]
    sums = [[i for i, one in enumerate(full.overlap) if name in one.streams] for name in cases]
    total = [range(len(counts))]
    floored = total if rule.limit_shows_recorded(full.headline, recorded) else []
    if not rule.small(*counts) and not rule.undoes_rounding(counts, [*sums, *total], floored):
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
    signals: Sequence[StreamEntry], cells: Cells, members: NestedCounts
) -> Iterator[tuple[str, int]]:
    in_none = cells.signalled
    for stream in signals:
        if stream.flagged is not None and (printed := members.publish(stream.flagged)) is not None:
            # A later stream must not be close to the number that this one lacks, or that all
            # so far lack: the difference would be a small overlap.
            in_none -= stream.flagged
            members.add(max(cells.signalled - stream.flagged, 0), max(in_none, 0))
            yield stream.name, printed


def _predictive_values(
    streams: Sequence[StreamEntry], cells: Cells, rule: DisclosureRule
) -> Iterator[tuple[str, Figure | None]]:
    """Yield the safe predictive values. Each can be solved for flags confirmed and overturned."""
    true = cells.n2, cells.signalled_positive, cells.n2 + cells.signalled_positive
    false = cells.discordant, cells.signalled_negative, cells.discordant + cells.signalled_negative
    confirmed, overturned = NestedCounts(rule, *true), NestedCounts(rule, *false)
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
            confirmed.add(right, true[-1] - right)
            overturned.add(wrong, *([false[-1] - wrong] if wrong else []))
        yield stream.name, rule.sample_share(stream.predictive_value)
