"""Ingesting a stream's files."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from surveil.errors import SurveilError
from surveil.files import StrPath
from surveil.imports import Ingested
from surveil.ingest.cautions import with_cautions
from surveil.ingest.dry_run import rolled_back
from surveil.ingest.records import Loader
from surveil.ingest.stream import add_files, replace_files
from surveil.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.store.catalog import ensure_stream, find_cohort, latest_roster
from surveil.store.connection import writing
from surveil.text import listed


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
    progress: Callable[[float], None] | None = None,
) -> tuple[Ingested, ...]:
    """Store each file in a transaction of its own; with `replace`, all of them in one."""
    if skip_bad_rows is not None and len(files) > 1:
        raise SurveilError("--skip-bad-rows takes one file at a time, each with a list of its own.")
    given = mapping or ColumnMapping()
    sources = [HashedFile(file) for file in files]

    def store(connection: Connection, together: Sequence[HashedFile]) -> list[Ingested]:
        owner = find_cohort(connection, cohort)
        loader = Loader(
            connection=connection,
            cohort=owner,
            roster=latest_roster(connection, owner),
            stream=ensure_stream(connection, owner, stream),
            allow_unmatched=allow_unmatched,
            skip_bad_rows=skip_bad_rows,
            dry_run=dry_run,
            progress=progress,
        )
        results = (replace_files if replace else add_files)(loader, together, given, forget_mapping)
        results = with_cautions(connection, owner, results)
        return rolled_back(connection, results) if dry_run else results

    done: list[Ingested] = []
    for together in [sources] if replace or dry_run else [[source] for source in sources]:
        try:
            with writing(db) as connection:
                results = store(connection, together)
        except SurveilError as error:
            if len(sources) == 1:
                raise
            stored = listed((result.file.file_name for result in done), 20) or "none"
            missing = listed((source.name for source in sources[len(done) :]), 20)
            error.args = (f"{error}\nFiles stored: {stored}. Not stored: {missing}.",)
            raise
        done += results
    return tuple(done)
