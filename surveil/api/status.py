"""What is stored, and what to do next."""

from surveil.cohort_status.model import Status
from surveil.cohort_status.summary import cohort_status
from surveil.common.files import StrPath
from surveil.store.cohorts import find_cohort, list_cohorts
from surveil.store.database.connection import NoDatabaseError, describe, reading


def status(db: StrPath, *, cohort: str | None = None) -> Status:
    """Return each cohort's streams, anchors, latest figures and next steps.

    Args:
        db: The database: a SQLite file, or a Postgres URL. Where there is none yet, there are
            no cohorts.
        cohort: Only this cohort.
    """
    try:
        with reading(db) as connection:
            cohorts = [find_cohort(connection, cohort)] if cohort else list_cohorts(connection)
            return Status(describe(db), tuple(cohort_status(connection, c) for c in cohorts))
    except NoDatabaseError:
        return Status(describe(db), ())
