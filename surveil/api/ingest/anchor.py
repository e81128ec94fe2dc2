"""Ingesting an anchor's results."""

from collections.abc import Sequence
from datetime import date

from surveil.common.arguments import require_dates
from surveil.common.files import StrPath
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress, between
from surveil.ingest.anchor import AnchorOptions, store_anchor
from surveil.ingest.cautions import with_cautions
from surveil.ingest.dry_run import rolled_back
from surveil.model.imports import Ingested
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.store.cohorts import find_cohort
from surveil.store.database.connection import writing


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
    source, given = HashedFile(file), mapping or ColumnMapping()
    options = AnchorOptions(
        name=anchor, through=through, strata=strata, roster=roster, same_results=same_results
    )
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        result = store_anchor(connection, owner, source, given, options, between(progress, 0, 0.8))
        (result,) = with_cautions(connection, owner, [result])
        between(progress)(1)
        return rolled_back(connection, [result])[0] if dry_run else result
