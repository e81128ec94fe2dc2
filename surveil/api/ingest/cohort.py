"""Ingesting a roster."""

from contextlib import suppress

from surveil.common.errors import InputError, SurveilError
from surveil.common.files import StrPath
from surveil.common.names import new_name
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress, between
from surveil.common.provenance import current_user, now
from surveil.ingest.cautions import with_outcome
from surveil.ingest.dry_run import rolled_back
from surveil.ingest.roster import NEEDS_NAME, outdated_roster, store_roster
from surveil.ingest.same_file import reading_afresh
from surveil.model.imports import Import, Ingested, RowCounts
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.roster import read_roster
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
        mapping: How to read the file, and which column has the members' index dates.
        dry_run: Do everything but store.
        progress: Called with the share done. If it raises, nothing is stored.
    """
    name = None if cohort is None else new_name(cohort, "cohort")
    outcome = None if outcome is None else new_name(outcome, "outcome")
    mapping = mapping or ColumnMapping()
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
