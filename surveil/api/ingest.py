"""Ingesting rosters, streams and anchors."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from sqlalchemy import Connection

from surveil.common.arguments import require_dates
from surveil.common.errors import InputError, Problem, SurveilError
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.names import new_name
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress, between
from surveil.common.provenance import current_user, now
from surveil.common.text import listed
from surveil.ingest.anchor import AnchorOptions, store_anchor
from surveil.ingest.cautions import with_cautions, with_outcome
from surveil.ingest.dry_run import rolled_back
from surveil.ingest.roster import NEEDS_NAME, outdated_roster, store_roster
from surveil.ingest.same_file import add_problems, reading_afresh
from surveil.ingest.stream import add_files, replace_files
from surveil.ingest.stream_file import StreamLoader
from surveil.model.imports import Import, Ingested, RowCounts
from surveil.model.mapping import ColumnMapping
from surveil.readers.code_list_file import with_codes_written_out
from surveil.readers.hashed_file import HashedFile
from surveil.readers.layout import with_layout_written_out
from surveil.readers.roster import read_roster
from surveil.store.cohorts import ensure_stream, find_cohort, latest_roster
from surveil.store.database.connection import NoDatabaseError, reading, writing

READING = 0.3
"""The share of the time that goes on reading, and not on storing."""


@with_option_docs()
def ingest_cohort(
    db: StrPath,
    file: StrPath,
    *,
    cohort: str | None = None,
    outcome: str | None = None,
    mapping: ColumnMapping | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Ingested:
    """Store a roster as a new cohort or a new version of one, creating the database if need be.

    Args:
        file: The list of members, one row each, in any format that is read.
        cohort: The cohort to create or give a new roster. It may be left out if there is one.
        outcome: What the cohort is watched for, in a few words. Later rosters keep it.
        mapping: How to read the file, and which columns have the index and death dates.
        dry_run: Do everything but store.
        progress: Called with the share done. If it raises, nothing is stored.
    """
    name = None if cohort is None else new_name(cohort, "cohort")
    outcome = None if outcome is None else new_name(outcome, "outcome")
    mapping = with_layout_written_out(mapping or ColumnMapping())
    source = HashedFile(file)
    try:
        content = read_roster(source.path, mapping, progress=between(progress, 0, READING))
    except InputError:
        with reading_afresh(_outdated(db, name, source)):
            raise
    source.check_unchanged()
    counts = RowCounts(members=len(content.members), skipped=content.skipped)
    with suppress(NoDatabaseError), writing(db, create=bool(name) and not dry_run) as connection:
        result = store_roster(
            connection, name, source, mapping, content, counts, between(progress, READING, 1)
        )
        result = with_outcome(connection, result, outcome)
        return rolled_back(connection, [result])[0] if dry_run else result
    if name is None:
        raise SurveilError(NEEDS_NAME)
    preview = Import(
        id=0,
        kind="roster",
        cohort=name,
        name=name,
        file_name=source.name,
        sha256=source.sha256,
        created_at=now(),
        user=current_user(),
        counts=counts,
        mapping=mapping,
        notes=tuple(content.notes),
    )
    return Ingested("dry-run", preview, content.used, cohort_outcome=outcome)


def _outdated(db: StrPath, name: str | None, source: HashedFile) -> Import | None:
    # There may be no such database or cohort yet, and the file's own problems come first.
    with suppress(SurveilError), reading(db) as connection:
        return outdated_roster(connection, name, source)
    return None


@with_option_docs()
def ingest_stream(
    db: StrPath,
    *files: StrPath,
    stream: str,
    cohort: str | None = None,
    mapping: ColumnMapping | None = None,
    forget_mapping: bool = False,
    replace: bool = False,
    allow_unmatched: bool = False,
    skip_bad_rows: StrPath | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> tuple[Ingested, ...]:
    """Store each file in a transaction of its own; with `replace`, all of them in one.

    Args:
        files: The stream's exports, in any format that is read.
        stream: The stream's name. A new name makes a new stream.
        mapping: How to read the files. What it leaves out is as for the stream's last file.
        forget_mapping: Take nothing from the stream's last file.
        replace: Supersede the stream's earlier imports, as a cumulative export does.
        allow_unmatched: Store a file even if its identifiers do not seem to be the roster's.
        skip_bad_rows: Store the good rows of one file, and list the bad ones in this file.
        dry_run: Do everything but store.
        progress: Called with the share done. If it raises, the file in hand is not stored,
            nor any after it.
    """
    if skip_bad_rows is not None and len(files) > 1:
        raise SurveilError.because(
            "one-file-at-a-time",
            "The bad rows of several files cannot share one list.",
            Message("{skip_bad_rows} takes one file at a time, each with a list of its own."),
            option="skip_bad_rows",
        )
    given, list_notes = with_codes_written_out(with_layout_written_out(mapping or ColumnMapping()))
    sources = [HashedFile(file) for file in files]
    done: list[Ingested] = []

    def store(connection: Connection, together: Sequence[HashedFile]) -> list[Ingested]:
        owner = find_cohort(connection, cohort)
        loader = StreamLoader(
            connection=connection,
            cohort=owner,
            roster=latest_roster(connection, owner),
            stream=ensure_stream(connection, owner, stream),
            allow_unmatched=allow_unmatched,
            skip_bad_rows=skip_bad_rows,
            dry_run=dry_run,
            list_notes=list_notes,
        )
        share = 1 / max(len(sources), 1)
        step = between(progress, len(done) * share, (len(done) + len(together)) * share)
        load = replace_files if replace else add_files
        results = load(loader, together, given, forget_mapping, step)
        results = with_cautions(connection, owner, results)
        return rolled_back(connection, results) if dry_run else results

    for together in [sources] if replace or dry_run else [[source] for source in sources]:
        try:
            with writing(db) as connection:
                results = store(connection, together)
        except SurveilError as error:
            if len(sources) == 1:
                raise
            stored = listed((result.file.file_name for result in done), 20) or "none"
            missing = listed((source.name for source in sources[len(done) :]), 20)
            account = Problem("files-stored", f"Files stored: {stored}. Not stored: {missing}.")
            add_problems(error, account)
            raise
        done += results
    return tuple(done)


@with_option_docs()
def ingest_anchor(
    db: StrPath,
    file: StrPath,
    *,
    anchor: str,
    cohort: str | None = None,
    through: date | None = None,
    strata: Sequence[str] = (),
    roster: int | None = None,
    mapping: ColumnMapping | None = None,
    dry_run: bool = False,
    same_results: bool = False,
    progress: Progress | None = None,
) -> Ingested:
    """Store a file of review results as an instalment of an anchor.

    Args:
        file: The file, with a row for each member.
        anchor: The anchor's name. A new one makes a new anchor, of a sample drawn elsewhere.
        through: For a new anchor, the last day that the review covers.
        strata: For a new anchor, the roster columns that its sample was stratified by.
        roster: For a new anchor, the import of the roster that it was drawn from. By default,
            the latest.
        mapping: How the file's columns and words are to be read.
        dry_run: Do everything, and then store nothing.
        same_results: Store it even if it repeats the members and results of an earlier anchor.
    """
    require_dates(through=through)
    source, given = HashedFile(file), with_layout_written_out(mapping or ColumnMapping())
    options = AnchorOptions(
        name=anchor, through=through, strata=strata, roster=roster, same_results=same_results
    )
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        result = store_anchor(connection, owner, source, given, options, between(progress, 0, 0.8))
        (result,) = with_cautions(connection, owner, [result])
        between(progress)(1)
        return rolled_back(connection, [result])[0] if dry_run else result
