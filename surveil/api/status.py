"""What is stored, and what to do next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlalchemy import Connection

from surveil.analysis.stored_runs import latest_run
from surveil.files import StrPath
from surveil.store.anchors import list_anchors, review_progress
from surveil.store.catalog import (
    Cohort,
    Stream,
    find_cohort,
    list_cohorts,
    list_rosters,
    list_streams,
)
from surveil.store.connection import NoDatabaseError, describe, reading
from surveil.store.imports import stream_imports
from surveil.store.records import count_unlinked, latest_matching
from surveil.tabulation.basis import resolve
from surveil.tabulation.model import Selection

FIRST_STEP = "Load the cohort's members: surveil ingest cohort FILE --cohort NAME"


@dataclass(frozen=True, kw_only=True)
class StreamStatus:
    name: str
    imports: int
    records: int
    not_yet_matched: int
    awaiting_review: int
    latest_import: datetime


@dataclass(frozen=True, kw_only=True)
class AnchorStatus:
    name: str
    through: date | None
    strata: tuple[str, ...]
    seed: int | None
    sampled: int
    reviewed: int


@dataclass(frozen=True, kw_only=True)
class CohortStatus:
    name: str
    members: int
    roster_versions: int
    groupable: tuple[str, ...]
    """The roster columns that `--strata` and `--by` accept."""
    streams: tuple[StreamStatus, ...]
    anchors: tuple[AnchorStatus, ...]
    latest_run: int | None
    next_steps: tuple[str, ...] = ()
    outcome: str | None = None
    """What it is watched for, if it has been said."""


@dataclass(frozen=True)
class Status:
    database: str
    cohorts: tuple[CohortStatus, ...]

    @property
    def next_steps(self) -> tuple[str, ...]:
        steps = tuple(step for cohort in self.cohorts for step in cohort.next_steps)
        return steps if self.cohorts else (FIRST_STEP,)


def status(db: StrPath, *, cohort: str | None = None) -> Status:
    """Every cohort, or one. Where there is no database yet, there are none."""
    try:
        with reading(db) as connection:
            cohorts = [find_cohort(connection, cohort)] if cohort else list_cohorts(connection)
            return Status(describe(db), tuple(_cohort(connection, each) for each in cohorts))
    except NoDatabaseError:
        return Status(describe(db), ())


def _cohort(connection: Connection, cohort: Cohort) -> CohortStatus:
    rosters = list_rosters(connection, cohort)
    streams = (_stream(connection, stream) for stream in list_streams(connection, cohort))
    anchors = []
    for anchor in list_anchors(connection, cohort):
        sampled, reviewed = review_progress(connection, anchor)
        anchors.append(
            AnchorStatus(
                name=anchor.name,
                through=anchor.through,
                strata=anchor.strata,
                seed=anchor.seed,
                sampled=sampled,
                reviewed=reviewed,
            )
        )
    run = latest_run(connection, cohort)
    state = CohortStatus(
        name=cohort.name,
        outcome=cohort.outcome,
        members=rosters[-1].size if rosters else 0,
        roster_versions=len(rosters),
        groupable=tuple(rosters[-1].groupable) if rosters else (),
        streams=tuple(filter(None, streams)),
        anchors=tuple(anchors),
        latest_run=run.id if run else None,
    )
    if not rosters:
        return replace(state, next_steps=(FIRST_STEP,))
    now = resolve(connection, Selection(cohort=cohort.name))
    then = run.analysis.linkage.basis if run else None
    reported = then is not None and (then.imports, then.matching) == (now.imports, now.matching)
    return replace(state, next_steps=tuple(_next_steps(state, reported)))


def _stream(connection: Connection, stream: Stream) -> StreamStatus | None:
    active = [source for source in stream_imports(connection, stream) if source.state == "active"]
    if not active:
        return None
    matching = latest_matching(connection, [stream.id])
    unlinked = count_unlinked(connection, [source.id for source in active], matching).items()
    return StreamStatus(
        name=stream.name,
        imports=len(active),
        records=sum(source.counts.rows - source.counts.skipped for source in active),
        not_yet_matched=sum(count for (_, state, _), count in unlinked if state is None),
        awaiting_review=sum(count for (_, state, _), count in unlinked if state == "review"),
        latest_import=active[-1].created_at,
    )


def _next_steps(cohort: CohortStatus, reported: bool) -> Iterator[str]:
    if not cohort.streams:
        yield "Load a source of cases: surveil ingest stream FILE --stream NAME"
    for stream in cohort.streams:
        option = f'--stream "{stream.name}"'
        if stream.not_yet_matched:
            yield f"Link the new records: surveil match run {option}"
        elif stream.awaiting_review:
            yield f"Review the doubtful links: surveil match export {option} -o review.xlsx"
    if not cohort.anchors:
        yield (
            "Draw a sample to review: "
            "surveil anchor draw --anchor NAME --size N --through DATE -o worklist.xlsx"
        )
        yield "Or load a reviewed one: surveil ingest anchor FILE --anchor NAME --through DATE"
    for anchor in cohort.anchors[-1:]:
        if anchor.reviewed < anchor.sampled:
            yield f'Load the remaining results: surveil ingest anchor FILE --anchor "{anchor.name}"'
    if reported:
        yield f"Run {cohort.latest_run} covers everything stored. Ingest the next exports."
    elif cohort.streams and any(anchor.reviewed for anchor in cohort.anchors):
        yield "Write the report: surveil report -o report.html -o report.pdf"
