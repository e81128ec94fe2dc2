"""The public bulletin. Each part is built afresh, so what is not named here is not published."""

import logging
import re
from collections.abc import Iterable

from surveil.analysis.model import Run
from surveil.estimation.result import PluginInfo, Result
from surveil.reporting.bulletin import Anchor, Bulletin, Check, Estimate, ImportEntry, PreviousRun
from surveil.reporting.disclosure import SOLVABLE_FOR, Rule, plain_counts
from surveil.reporting.internal import internal_bulletin
from surveil.reporting.public_estimate import public_estimate
from surveil.reporting.public_tables import Series, public_rows, public_streams


def public_bulletin(run: Run, suppress_below: int, title: str | None = None) -> Bulletin:
    rule, full = Rule(suppress_below), internal_bulletin(run, title)
    table, anchor = run.analysis.linkage.table, full.anchor
    cells = table.cells
    recorded = None if rule.small(*plain_counts(cells)) else cells.recorded

    def estimate(result: Result, *, is_headline: bool = False) -> Estimate:
        # One total cannot be solved for its strata's cells, but each further one is an equation.
        safe = rule.allows_in_every_stratum(result.estimator, table) or (
            is_headline and rule.allows(result.estimator, cells)
        )
        return public_estimate(result, rule, safe=safe and recorded is not None)

    headline = estimate(full.headline, is_headline=True)
    alone = full.anchor_alone and estimate(full.anchor_alone)

    # In order of priority, since each figure that is published can rule out later ones.
    series = Series(rule, anchor.name if anchor else "", cells)
    previous = full.previous and _previous(full.previous, series, rule, recorded)
    earlier_anchors = tuple(map(series.publish, full.earlier_anchors))
    timeline = tuple(p for p in map(series.publish, full.timeline) if p.recorded is not None)

    # Two breakdowns of the same members could be subtracted, so groups displace strata.
    parts = run.analysis.groups or run.analysis.strata
    rows = () if recorded is None else public_rows(parts, rule, headline)
    streams, overlap = public_streams(full.streams, full.overlap, rule, recorded, headline)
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
        recorded=recorded,
        results=(headline, *map(estimate, full.results[1:])),
        anchor_alone=alone,
        precision_gain=full.precision_gain if alone and alone.cases and headline.cases else None,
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
            Check(
                code=check.code,
                title=check.title,
                status=check.status,
                advice=_for_readers(check.advice),
            )
            for check in full.checks
            # This caution would narrow down the very count that the estimate is withheld for.
            if not (check.code == "few-missed" and headline.withheld)
        ),
        imports=_entries(full.imports),
        plugins=tuple(map(_plugin, full.plugins)),
        versions=full.versions,
    )


def _previous(previous: PreviousRun, series: Series, rule: Rule, now: int | None) -> PreviousRun:
    before = previous.figures.recorded
    if now is not None and before is not None and rule.small(now - before):
        logging.getLogger("surveil").warning(
            "Recorded cases differ from those of run %s by a small count. This report withholds "
            "it, but if that run was published too, a reader can subtract one from the other.",
            previous.run,
        )
    return PreviousRun(
        run=previous.run,
        created_at=previous.created_at,
        figures=series.publish(previous.figures),
        added=_entries(previous.added),
        removed=_entries(previous.removed),
        links_changed=previous.links_changed,
    )


def _entries(imports: Iterable[ImportEntry]) -> tuple[ImportEntry, ...]:
    # No hash either: that of a very short file could be matched by guessing its content.
    return tuple(
        ImportEntry(id=entry.id, kind=entry.kind, name=entry.name, created_at=entry.created_at)
        for entry in imports
    )


def _for_readers(advice: str) -> str:
    """Without the sentences that name a command, which only the registry's staff can run."""
    return " ".join(sentence for sentence in re.split(r"(?<=\.) ", advice) if "`" not in sentence)


def _plugin(info: PluginInfo) -> PluginInfo:
    """Another author's words are left out, since nothing says what they hold."""
    words = (info.description, info.citation) if info.name in SOLVABLE_FOR else ("", "")
    return PluginInfo(info.name, info.distribution, info.version, *words)
