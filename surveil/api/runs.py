"""Looking at stored runs, and checking them against their imports."""

from dataclasses import dataclass
from datetime import date, datetime

from surveil.analysis.model import Run
from surveil.analysis.stored_runs import load_run, newest_runs
from surveil.estimation.result import Result
from surveil.files import StrPath
from surveil.store.catalog import find_cohort
from surveil.store.connection import reading


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    id: int
    created_at: datetime
    user: str
    cohort: str
    anchor: str
    as_of: date | None
    level: float
    headline: Result


@dataclass(frozen=True)
class Verification:
    run: int
    differences: tuple[str, ...]


def list_runs(db: StrPath, *, cohort: str | None = None) -> tuple[RunSummary, ...]:
    """Every run, or one cohort's, oldest first."""
    with reading(db) as connection:
        chosen = find_cohort(connection, cohort) if cohort else None
        return tuple(reversed([summarise(run) for run in newest_runs(connection, chosen)]))


def summarise(run: Run) -> RunSummary:
    basis = run.analysis.linkage.basis
    return RunSummary(
        id=run.id,
        created_at=run.created_at,
        user=run.user,
        cohort=basis.cohort,
        anchor=basis.anchor.name if basis.anchor else "",
        as_of=basis.as_of,
        level=run.analysis.level,
        headline=run.analysis.headline,
    )


def get_run(db: StrPath, run: int) -> Run:
    """A run as it was stored."""
    with reading(db) as connection:
        return load_run(connection, run)


def verify_runs(db: StrPath, run: int | None = None) -> tuple[Verification, ...]:
    """Recompute one run, or all, from the imports they name."""
    from surveil.analysis.verify import differences

    with reading(db) as connection:
        runs = newest_runs(connection) if run is None else [load_run(connection, run)]
        found = [Verification(each.id, tuple(differences(connection, each))) for each in runs]
    return tuple(reversed(found))
