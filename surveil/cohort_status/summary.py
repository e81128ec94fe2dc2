"""Where a cohort stands. It reads no roster and no records, so it is quick at any size."""

from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlalchemy import Connection

from surveil.analysis.model import Run
from surveil.analysis.stored_runs import latest_run, leading_run
from surveil.cohort_status.next_steps import FIRST_STEP, NextStep, next_steps
from surveil.common.text import natural_order
from surveil.estimation.result import Figure, Result
from surveil.model.imports import results_that_count
from surveil.model.selection import Selection
from surveil.store.anchors import Anchor, list_anchors, review_progress
from surveil.store.cohorts import (
    Cohort,
    Stream,
    get_roster,
    latest_roster,
    list_rosters,
    list_streams,
)
from surveil.store.draws import count_charts, latest_layout
from surveil.store.imports import active_imports
from surveil.store.link_counts import count_links
from surveil.store.rules import rule_history
from surveil.store.typed_results import latest_entries
from surveil.tabulation.basis import resolve
from surveil.tabulation.model import BLANK_GROUP, Basis


@dataclass(frozen=True, kw_only=True)
class StreamStatus:
    name: str
    imports: int
    records: int
    not_yet_matched: int
    awaiting_review: int
    latest_import: datetime
    """When its last delivery was ingested."""
    latest_file: str = ""
    latest_records: int = 0
    signal: bool = False
    """Its flags are taken as signals, not as cases."""


@dataclass(frozen=True, kw_only=True)
class SiteStatus:
    """One site's part of a review. Carried results need no chart, and are left out."""

    site: str
    charts: int
    reviewed: int


@dataclass(frozen=True, kw_only=True)
class AnchorStatus:
    name: str
    through: date | None
    strata: tuple[str, ...]
    seed: int | None
    sampled: int
    reviewed: int
    """Members with a result, carried or not."""
    follows: str | None = None
    carried: int = 0
    outstanding: int = 0
    """Members drawn by a top-up, whom no instalment has listed yet."""
    erased: int = 0
    """Members who were erased with no result, and so will never have one."""
    entered: int = 0
    """Results that were typed in, and are yet to be handed in."""
    site_column: str | None = None
    """What its worklist was split by; or else its first stratum column, or a shown one."""
    sites: tuple[SiteStatus, ...] = ()
    """Only for the latest anchor, and any with members outstanding or results to hand in."""


@dataclass(frozen=True, kw_only=True)
class TrendPoint:
    """Cumulative cases by one day."""

    date: date
    recorded: int
    cases: Figure | None


@dataclass(frozen=True, kw_only=True)
class LatestFigures:
    """The headline of a stored run: the latest of all cases in the cohort, if there is one."""

    run: int
    created_at: datetime
    question: str
    anchor: str | None
    as_of: date | None
    level: float
    recorded: int
    cases: Figure | None
    """The estimate, if there was one."""
    completeness: Figure | None
    warnings: tuple[str, ...]
    """The titles of the serious ones."""
    trend: tuple[TrendPoint, ...]
    """The run's own timeline, so that all of it rests on one anchor."""


@dataclass(frozen=True, kw_only=True)
class CohortStatus:
    name: str
    members: int
    roster_versions: int
    groupable: tuple[str, ...]
    """The roster columns that may define strata, groups and sites."""
    streams: tuple[StreamStatus, ...]
    anchors: tuple[AnchorStatus, ...]
    latest_run: int | None
    next_steps: tuple[str, ...] = ()
    steps: tuple[NextStep, ...] = ()
    """The same steps as data, the most pressing first."""
    outcome: str | None = None
    """What it is watched for, if it has been said."""
    columns: tuple[str, ...] = ()
    """All the roster's columns, which a worklist may show."""
    figures: LatestFigures | None = None


@dataclass(frozen=True)
class Status:
    """What a database holds."""

    database: str
    cohorts: tuple[CohortStatus, ...]

    @property
    def steps(self) -> tuple[NextStep, ...]:
        steps = tuple(step for cohort in self.cohorts for step in cohort.steps)
        return steps if self.cohorts else (FIRST_STEP,)

    @property
    def next_steps(self) -> tuple[str, ...]:
        return tuple(map(str, self.steps))


def cohort_status(connection: Connection, cohort: Cohort) -> CohortStatus:
    rosters = list_rosters(connection, cohort)
    streams = (_stream(connection, stream) for stream in list_streams(connection, cohort))
    anchors = list_anchors(connection, cohort)
    latest = latest_run(connection, cohort)
    leading = leading_run(connection, cohort, latest)
    state = CohortStatus(
        name=cohort.name,
        outcome=cohort.outcome,
        members=rosters[-1].size if rosters else 0,
        roster_versions=len(rosters),
        groupable=tuple(rosters[-1].groupable) if rosters else (),
        columns=tuple(rosters[-1].columns) if rosters else (),
        streams=tuple(filter(None, streams)),
        anchors=tuple(_anchor(connection, cohort, each, each is anchors[-1]) for each in anchors),
        latest_run=latest.id if latest else None,
        figures=_figures(leading) if leading else None,
    )
    steps = (
        (FIRST_STEP,) if not rosters else (*next_steps(state, _covers(connection, latest, state)),)
    )
    return replace(state, steps=steps, next_steps=tuple(map(str, steps)))


def _stream(connection: Connection, stream: Stream) -> StreamStatus | None:
    active = active_imports(connection, stream)
    if not active:
        return None
    records = {source.id: source.counts.rows - source.counts.skipped for source in active}
    to_match = [source.id for source in active if not source.mapping.has_id]
    changes = rule_history(connection, stream)
    counting = results_that_count(active[-1].mapping.negatives_final)
    linked, doubtful = count_links(connection, to_match, counting)
    return StreamStatus(
        name=stream.name,
        imports=len(active),
        records=sum(records.values()),
        not_yet_matched=sum(records[number] for number in to_match) - linked,
        awaiting_review=doubtful,
        latest_import=active[-1].created_at,
        latest_file=active[-1].file_name,
        latest_records=records[active[-1].id],
        signal=bool(changes) and changes[-1].rule.signal,
    )


def _anchor(
    connection: Connection, cohort: Cohort, anchor: Anchor, is_latest: bool
) -> AnchorStatus:
    state = AnchorStatus(
        name=anchor.name,
        through=anchor.through,
        strata=anchor.strata,
        seed=anchor.seed,
        follows=anchor.follows.name if anchor.follows else None,
        entered=sum(entry.waiting for entry in latest_entries(connection, anchor).values()),
        **review_progress(connection, anchor)._asdict(),
    )
    if not (is_latest or state.outstanding or state.entered):
        return state
    layout, roster = latest_layout(connection, anchor), get_roster(connection, anchor.roster)
    shown = (name for name in layout.shown if name in roster.groupable)
    if (column := layout.site or next(iter((*anchor.strata, *shown)), None)) is None:
        return state
    source = roster if column in roster.groupable else latest_roster(connection, cohort)
    counts = count_charts(connection, anchor, source.id, column)
    sites = (
        SiteStatus(site=site or BLANK_GROUP, charts=counts[site][0], reviewed=counts[site][1])
        for site in sorted(counts, key=natural_order)
    )
    return replace(state, site_column=column, sites=tuple(sites))


def _covers(connection: Connection, run: Run | None, state: CohortStatus) -> bool:
    """Whether nothing that would change its numbers has been stored since."""

    def inputs(basis: Basis) -> object:
        return basis.imports, basis.matching, [stream.rule for stream in basis.streams]

    if run is None:
        return False
    then = run.analysis.linkage.basis
    # Naming the default anchor spares counting every anchor's results again.
    reviewed = (each.name for each in reversed(state.anchors) if each.reviewed > each.carried)
    selection = Selection(
        cohort=then.cohort, anchor=next(reviewed, None), latest_roster=bool(then.latest_roster)
    )
    return inputs(then) == inputs(resolve(connection, selection))


def _figures(run: Run) -> LatestFigures:
    analysis, basis = run.analysis, run.analysis.linkage.basis
    return LatestFigures(
        run=run.id,
        created_at=run.created_at,
        question=basis.question,
        anchor=basis.anchor.name if basis.anchor else None,
        as_of=basis.as_of,
        level=analysis.level,
        recorded=analysis.linkage.cells.recorded,
        cases=_cases(analysis.headline),
        completeness=analysis.headline.completeness,
        warnings=tuple(caution.title for caution in analysis.cautions if caution.serious),
        trend=tuple(
            TrendPoint(date=point.date, recorded=point.recorded, cases=_cases(point.result))
            for point in run.timeline
        ),
    )


def _cases(result: Result | None) -> Figure | None:
    if result is None or result.estimate is None:
        return None
    return Figure(result.estimate, result.interval)
