"""Ingesting an anchor's results."""

from collections.abc import Sequence
from datetime import date

from surveil.arguments import require_dates
from surveil.files import StrPath
from surveil.imports import Ingested
from surveil.ingest.anchor import store_anchor
from surveil.ingest.cautions import with_cautions
from surveil.ingest.dry_run import rolled_back
from surveil.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.store.catalog import (
    find_cohort,
)
from surveil.store.connection import writing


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
) -> Ingested:
    """Store review results. A new name makes a new anchor, on the latest roster unless told."""
    require_dates(through=through)
    source, given = HashedFile(file), mapping or ColumnMapping()
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        result = store_anchor(
            connection,
            owner,
            source,
            given,
            anchor=anchor,
            through=through,
            strata=strata,
            roster=roster,
        )
        (result,) = with_cautions(connection, owner, [result])
        return rolled_back(connection, [result])[0] if dry_run else result
