"""Linking the records of streams that do not carry the roster's identifier."""

from surveil.files import StrPath
from surveil.matching.running import Matching, read_for_model, run_model, store_matching
from surveil.progress import Progress, between
from surveil.store.catalog import find_cohort, find_stream
from surveil.store.connection import reading, writing
from surveil.store.erasures import logged_erasures, require_none_since


def run_matching(
    db: StrPath, *, stream: str, cohort: str | None = None, progress: Progress | None = None
) -> Matching:
    """Link a stream's records to members. Decisions made in review stand.

    Args:
        db: The database: a SQLite file, or a Postgres URL.
        stream: A stream whose files lack the roster's identifier.
        cohort: The cohort's name, which may be left out if there is only one.
        progress: Called with the share done. Raise from it to stop, with nothing stored.
    """
    with reading(db) as connection:
        owner = find_cohort(connection, cohort)
        target = find_stream(connection, owner, stream)
        erasures = logged_erasures(connection)
        given = read_for_model(connection, owner, target, between(progress, 0, 0.15))
    found = run_model(given, between(progress, 0.15, 0.95)) if given else None
    with writing(db) as connection:
        require_none_since(connection, erasures)
        done = store_matching(connection, owner, target, found)
        between(progress)(1)
    return done
