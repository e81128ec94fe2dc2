"""What a plan takes as true: the given numbers, and a run's for the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from surveil.analysis.model import Run
from surveil.errors import SurveilError
from surveil.estimation.engine import estimate_table
from surveil.estimation.result import HEADLINE
from surveil.estimation.table import CaptureTable
from surveil.planning.outlook import Outlook, Place, as_observed, evenly, scaled
from surveil.planning.simulated_cohorts import LARGEST_COHORT

FEW_MISSED = 5
UNSURE = (
    "The run's anchor found few cases that the streams missed, so its sensitivity is uncertain. "
    "Try a lower --stream-sensitivity too."
)
ALIKE = (
    "No run says how these strata differ, so they are taken to be alike and the Neyman "
    "allocation equals the proportional one."
)


@dataclass(frozen=True)
class Known:
    """What the database can tell a plan."""

    cohort_size: int
    run: Run | None = None
    columns: tuple[str, ...] = ()
    members: Mapping[Place, int] = field(default_factory=dict)
    table: CaptureTable | None = None
    """The run's members, divided by `columns` as well as by its own strata."""


@dataclass(frozen=True, kw_only=True)
class Premises:
    cohort_size: int
    cases: int
    sensitivity: float
    level: float
    outlooks: Sequence[Outlook]
    strata: Sequence[Mapping[str, str]]
    """The roster values of each outlook; none for a simple anchor."""
    run: int | None
    notes: Sequence[str]


def settle(
    known: Known,
    cohort_size: int | None,
    cases: int | None,
    sensitivity: float | None,
    level: float | None,
) -> Premises:
    """Fill in whatever is None, and refuse numbers that no cohort could have."""
    size = known.cohort_size if cohort_size is None else cohort_size
    if known.columns and size != known.cohort_size:
        raise SurveilError(
            f"The strata come from the roster, which has {known.cohort_size:,} members. "
            "Leave out --cohort-size."
        )
    run, notes = known.run, []
    estimate = _estimate(run) if run else None
    if cases is None or sensitivity is None:
        if not (run and estimate):
            cause = f"Run {run.id} estimates no cases" if run else "There is no run"
            raise SurveilError(
                f"{cause} to plan from.\n"
                "  Give --cases and --stream-sensitivity, or make a run with `surveil report`."
            )
        cells = run.analysis.linkage.cells
        if cases is None:
            cases = max(round(estimate * size / cells.size), 1)
            if size != cells.size:
                notes.append(f"The cases are scaled from the run's {cells.size:,} members.")
        if sensitivity is None:
            sensitivity = cells.recorded / estimate
            notes += [UNSURE] if cells.n6 < FEW_MISSED else []
    _check(size, cases, sensitivity)

    if known.table and estimate:
        pattern = as_observed(known.members, known.columns, known.table, estimate)
    else:
        pattern = evenly(list(known.members.values()) or [size])
        notes += [ALIKE] if known.columns else []
    if level is None:
        level = run.analysis.level if run else 0.95
    return Premises(
        cohort_size=size,
        cases=cases,
        sensitivity=sensitivity,
        level=level,
        outlooks=scaled(pattern, cases, sensitivity),
        strata=[dict(zip(known.columns, place, strict=True)) for place in known.members],
        run=run.id if run else None,
        notes=notes,
    )


def _estimate(run: Run) -> float | None:
    """The five-cell estimate, even if the run had another headline."""
    return estimate_table(run.analysis.linkage.table, estimators=[HEADLINE])[0].estimate


def _check(size: int, cases: int, sensitivity: float) -> None:
    if not 1 <= size <= LARGEST_COHORT:
        raise SurveilError(f"Give a --cohort-size from 1 to {LARGEST_COHORT:,}.")
    if not 1 <= cases <= size:
        raise SurveilError(
            f"A plan cannot expect {cases:,} cases among {size:,} members. "
            f"Give --cases from 1 to {size:,}."
        )
    if not 0 <= sensitivity <= 1:
        raise SurveilError(
            f"The streams cannot flag a share of {sensitivity:g} of the cases. "
            "Give a --stream-sensitivity from 0 to 1: for 40%, 0.4."
        )
