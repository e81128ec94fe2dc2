"""The public bulletin. Each part is built afresh, so what is not named here is not published."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import sub

from surveil.analysis.model import Part, Run
from surveil.estimation.result import Figure, Interval, PluginInfo, Result
from surveil.estimation.table import Cells
from surveil.reporting.bulletin import (
    Anchor,
    Bulletin,
    Check,
    Estimate,
    ImportEntry,
    Overlap,
    PreviousRun,
    Row,
    Snapshot,
    StreamRow,
)
from surveil.reporting.disclosure import SOLVABLE_FOR, Rule, five_cells, plain_counts
from surveil.reporting.internal import internal_bulletin
from surveil.reporting.wording import nearest


def public_bulletin(run: Run, suppress_below: int, title: str | None = None) -> Bulletin:
    rule, full = Rule(suppress_below), internal_bulletin(run, title)
    table = run.analysis.linkage.table
    cells = table.cells
    counts_shown = not rule.small(*plain_counts(cells))

    def beside_headline(result: Result) -> Estimate:
        # Each further estimator is one more equation for the strata's own cells.
        safe = counts_shown and rule.allows_in_every_stratum(result.estimator, table)
        return _estimate(result, rule, safe)

    headline = beside_headline(full.headline)
    if counts_shown and rule.allows(headline.estimator, cells):
        headline = _estimate(full.headline, rule, safe=True)

    series = _Series(rule, full, cells, counts_shown)
    # The order is one of priority: each figure must keep its distance from those before it.
    previous = _previous(full.previous, series) if full.previous else None
    earlier_anchors = tuple(map(series.add, full.earlier_anchors))
    timeline = tuple(p for p in map(series.add, full.timeline) if p.recorded is not None)

    # Two breakdowns of the same members could be subtracted, so groups displace strata.
    parts = run.analysis.groups or run.analysis.strata
    rows = _rows(parts, rule, headline) if counts_shown else ()
    streams, overlap = _streams(full, cells.recorded if counts_shown else None, rule, headline)
    anchor = full.anchor
    return Bulletin(
        title=full.title,
        audience="public",
        suppress_below=suppress_below,
        run=full.run,
        created_at=full.created_at,
        cohort=full.cohort,
        cohort_size=None if rule.small(cells.size) else cells.size,
        as_of=full.as_of,
        anchor=anchor and Anchor(name=anchor.name, through=anchor.through, strata=anchor.strata),
        level=full.level,
        recorded=cells.recorded if counts_shown else None,
        results=(headline, *map(beside_headline, full.results[1:])),
        anchor_alone=full.anchor_alone and beside_headline(full.anchor_alone),
        previous=previous,
        every=full.every,
        timeline=timeline,
        earlier_anchors=earlier_anchors,
        strata=() if run.analysis.groups else rows,
        by=full.by,
        groups=rows if run.analysis.groups else (),
        streams=streams,
        overlap=overlap,
        checks=tuple(
            Check(code=check.code, title=check.title, status=check.status, advice=check.advice)
            for check in full.checks
            # This caution would narrow down the very count that the estimate is withheld for.
            if not (check.code == "few-missed" and headline.withheld)
        ),
        imports=_entries(full.imports),
        plugins=tuple(map(_plugin, full.plugins)),
        versions=full.versions,
    )


def _estimate(result: Result, rule: Rule, safe: bool) -> Estimate:
    """The result in whole cases, without its standard error or notes; or withheld."""
    if result.estimate is None:
        return Estimate(result.estimator, failed=result.failed)
    intervals = {
        name: _whole(limits)
        for name, limits in result.intervals.items()
        if name in (result.main_interval, "exact")
    }
    estimate = nearest(result.estimate)
    if not safe or rule.small(estimate, *(end for ends in intervals.values() for end in ends)):
        return Estimate(result.estimator, withheld=True)
    missed = result.missed
    return Estimate(
        result.estimator,
        estimate=estimate,
        intervals=intervals,
        main_interval=result.main_interval,
        prevalence=result.prevalence and _share(result.prevalence),
        missed=missed
        and Figure(nearest(missed.value), missed.interval and _whole(missed.interval)),
        completeness=result.completeness and _share(result.completeness),
    )


def _whole(limits: Interval) -> tuple[int, int]:
    return nearest(limits[0]), nearest(limits[1])


def _share(figure: Figure) -> Figure:
    limits = figure.interval
    return Figure(
        _as_printed(figure.value), limits and (_as_printed(limits[0]), _as_printed(limits[1]))
    )


def _as_printed(share: float) -> float:
    return round(share, 3) if share >= 0.01 else float(f"{share:.2g}")


@dataclass
class _Series:
    """Figures for the whole cohort at different times, no two of which differ by a small count."""

    rule: Rule
    full: Bulletin
    cells: Cells
    shown: bool
    recorded: set[int] = field(init=False)
    estimated: list[tuple[str, Cells]] = field(init=False)

    def __post_init__(self) -> None:
        self.recorded = {0, self.cells.recorded, self.cells.size}
        self.estimated = [(self.full.anchor.name if self.full.anchor else "", self.cells)]

    def add(self, snapshot: Snapshot) -> Snapshot:
        recorded, result = snapshot.recorded, snapshot.result
        if (
            recorded is None
            or not self.shown
            or self.rule.small(*(recorded - r for r in self.recorded))
        ):
            recorded = None
        else:
            self.recorded.add(recorded)
        if result:
            safe = recorded is not None and self._add_estimate(snapshot, result.estimator)
            result = _estimate(result, self.rule, safe)
        return Snapshot(
            anchor=snapshot.anchor, as_of=snapshot.as_of, recorded=recorded, result=result
        )

    def _add_estimate(self, snapshot: Snapshot, estimator: str) -> bool:
        cells = snapshot.cells
        if cells is None or not self.rule.allows(estimator, cells):
            return False
        for anchor, other in self.estimated:
            if anchor != snapshot.anchor or cells == other:
                continue
            # One sample seen twice shows who moved between any two cells.
            for counts in (five_cells, SOLVABLE_FOR[estimator]):
                if self.rule.small(*counts(cells), *map(sub, counts(cells), counts(other))):
                    return False
        self.estimated.append((snapshot.anchor, cells))
        return True


def _previous(previous: PreviousRun, series: _Series) -> PreviousRun:
    figures = series.add(previous.figures)
    if series.shown and series.rule.small(series.cells.recorded - (previous.figures.recorded or 0)):
        logging.getLogger("surveil").warning(
            "Recorded cases differ from those of run %s by a small count. This report withholds "
            "it, but if that run was published too, a reader can subtract one from the other.",
            previous.run,
        )
    return PreviousRun(
        run=previous.run,
        created_at=previous.created_at,
        figures=figures,
        added=_entries(previous.added),
        removed=_entries(previous.removed),
        links_changed=previous.links_changed,
    )


def _rows(parts: Sequence[Part], rule: Rule, headline: Estimate) -> tuple[Row, ...]:
    """The rows that can be printed, and one that pools the rest."""
    by_size = sorted(parts, key=lambda part: part.cells.size)
    pooled = rule.rows_to_withhold([plain_counts(part.cells) for part in by_size])
    unestimated = set(range(len(parts)))
    if headline.estimate is not None and headline.estimator in SOLVABLE_FOR:
        unestimated = rule.rows_to_withhold(
            [SOLVABLE_FOR[headline.estimator](part.cells) for part in by_size],
            already=pooled.union(
                index
                for index, part in enumerate(by_size)
                if _estimate(part.result, rule, safe=True).estimate is None
            ),
        )
    rank = {id(part): index for index, part in enumerate(by_size)}
    rows = [
        Row(
            label=part.label,
            members=part.cells.size,
            recorded=part.cells.recorded,
            result=_estimate(part.result, rule, safe=rank[id(part)] not in unestimated),
        )
        for part in parts
        if rank[id(part)] not in pooled
    ]
    if rows and pooled:
        rest = Cells.total(by_size[index].cells for index in pooled)
        rows.append(
            Row(
                label="All others",
                members=rest.size,
                recorded=rest.recorded,
                result=Estimate(headline.estimator, withheld=True),
                pooled=True,
            )
        )
    return tuple(rows)


def _streams(
    full: Bulletin, recorded: int | None, rule: Rule, headline: Estimate
) -> tuple[tuple[StreamRow, ...], tuple[Overlap, ...]]:
    cases = {stream.name: stream.cases or 0 for stream in full.streams}
    only = {stream.name: stream.only or 0 for stream in full.streams}
    overlap = full.overlap
    if recorded is None:
        cases, only, overlap = {}, {}, ()
    elif rule.small(*(combination.cases for combination in overlap)):
        overlap = ()
        shared = [cases[name] - only[name] for name in cases]
        if not rule.leaves_overlap_open(cases.values(), recorded, least=1):
            # Without one stream's count, nothing ties the others' to the total.
            small = [name for name, n in cases.items() if rule.small(n, recorded - n)]
            for name in small or [max(name for name in cases if cases[name])]:
                del cases[name]
            only = {}
        elif rule.small(*only.values()) or not rule.leaves_overlap_open(
            shared, recorded - sum(only.values()), least=2
        ):
            only = {}
    rows = tuple(
        StreamRow(
            name=stream.name,
            cases=cases.get(stream.name),
            only=only.get(stream.name),
            completeness=_as_printed(stream.completeness)
            if stream.completeness is not None and stream.name in cases and not headline.withheld
            else None,
            latest_import=stream.latest_import,
        )
        for stream in full.streams
    )
    return rows, overlap


def _entries(imports: Iterable[ImportEntry]) -> tuple[ImportEntry, ...]:
    # No hash either: that of a very short file could be matched by guessing its content.
    return tuple(
        ImportEntry(id=entry.id, kind=entry.kind, name=entry.name, created_at=entry.created_at)
        for entry in imports
    )


def _plugin(info: PluginInfo) -> PluginInfo:
    """Another author's words are left out, since nothing says what they hold."""
    words = (info.description, info.citation) if info.name in SOLVABLE_FOR else ("", "")
    return PluginInfo(info.name, info.distribution, info.version, *words)
