"""What a plan takes as true: the given numbers, and a run's for the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from surveil.analysis.change import choices_text
from surveil.analysis.model import Run
from surveil.analysis.recasting import pool_classes
from surveil.analysis.stored_runs import leading_run, load_run
from surveil.common.errors import Problem, SurveilError, flag
from surveil.estimation.engine import estimate_table
from surveil.estimation.result import default_headline
from surveil.estimation.table import CaptureTable
from surveil.planning.forecast import Outlook, Place, SignalOutlook, as_observed, evenly, scaled
from surveil.planning.model import ALLOCATION
from surveil.simulation.scenarios import LARGEST_COHORT, lowest_ppv
from surveil.store.cohorts import find_cohort, get_roster, latest_roster
from surveil.tabulation.model import Linkage
from surveil.tabulation.strata import resolve_columns, stratum_sizes
from surveil.tabulation.tabulate import tabulate_basis

FEW_MISSED = 5
UNSURE = (
    "The run's anchor found few cases that the streams missed, so its sensitivity is uncertain. "
    f"Try a lower {flag('stream_sensitivity')} too."
)
SIGNALS_UNSURE = (
    "The run's anchor found few cases that were neither flagged nor signalled, so the signals' "
    f"sensitivity is uncertain. Try a lower {flag('signal_sensitivity')} too."
)
SIGNALS_UNPROVEN = (
    "The run's anchor found no case among signalled members, so the plan leaves signals out. "
    f"To count on them, give {flag('signal_sensitivity')} and {flag('signal_ppv')}."
)
ALIKE = (
    "No run says how these strata differ, so they are taken to be alike and the Neyman "
    "allocation equals the proportional one."
)


@dataclass(frozen=True, kw_only=True)
class Given:
    """The numbers that the user gave. None stands for the run's."""

    cohort_size: int | None = None
    cases: int | None = None
    stream_sensitivity: float | None = None
    signal_sensitivity: float | None = None
    signal_ppv: float | None = None
    nonresponse: float = 0.0
    level: float | None = None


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
    signals: SignalOutlook | None
    nonresponse: float
    level: float
    outlooks: Sequence[Outlook]
    strata: Sequence[Mapping[str, str]]
    """The roster values of each outlook; none for a simple anchor."""
    run: int | None
    notes: Sequence[str]


def settle(known: Known, given: Given) -> Premises:
    """Fill in whatever is None, and refuse numbers that no cohort could have."""
    size = known.cohort_size if given.cohort_size is None else given.cohort_size
    if known.columns and size != known.cohort_size:
        raise SurveilError(
            Problem(
                "size-with-strata",
                f"The strata come from the roster, which has {known.cohort_size:,} members.",
                f"Leave out {flag('cohort_size')}.",
                option="cohort_size",
            )
        )
    run = known.run
    notes = list(_about_question(run)) if run else []
    cases, sensitivity = given.cases, given.stream_sensitivity
    estimate = _estimate(run.analysis.linkage.table) if run else None
    if cases is None or sensitivity is None:
        if not (run and estimate):
            raise _nothing_to_plan_from(run, "cases" if cases is None else "stream_sensitivity")
        cells = run.analysis.linkage.cells
        if cases is None:
            cases = max(round(estimate * size / cells.size), 1)
            if size != cells.size:
                notes.append(f"The cases are scaled from the run's {cells.size:,} members.")
        if sensitivity is None:
            sensitivity = cells.recorded / estimate
            notes += [UNSURE] if cells.n6 < FEW_MISSED else []
    if run and estimate and run.analysis.linkage.table.has_signals:
        given = _with_signals(given, run.analysis.linkage.table, estimate, notes)
    given = replace(given, cohort_size=size, cases=cases, stream_sensitivity=sensitivity)
    for problem in _impossibilities(given, size, cases):
        raise SurveilError(problem)

    if known.table and estimate:
        pattern = as_observed(known.members, known.columns, known.table, estimate)
    else:
        pattern = evenly(list(known.members.values()) or [size])
        notes += [ALIKE] if known.columns else []
    signals = None
    if given.signal_sensitivity and given.signal_ppv:
        signals = SignalOutlook(given.signal_sensitivity, given.signal_ppv)
    usual_level = run.analysis.level if run else 0.95
    return Premises(
        cohort_size=size,
        cases=cases,
        sensitivity=sensitivity,
        signals=signals,
        nonresponse=given.nonresponse,
        level=usual_level if given.level is None else given.level,
        outlooks=scaled(pattern, cases, sensitivity),
        strata=[dict(zip(known.columns, place, strict=True)) for place in known.members],
        run=run.id if run else None,
        notes=notes,
    )


def _about_question(run: Run) -> Iterator[str]:
    if choices := choices_text(replace(run.analysis.linkage.basis, latest_roster=None)):
        yield (
            f"Run {run.id} does not count all cases in the cohort ({choices}). The plan is for "
            "cases like that run's, as if every member were like its members. To plan for all "
            "cases, use a run that counts them."
        )


def _estimate(table: CaptureTable) -> float | None:
    """That of the usual headline, even if the run had another."""
    return estimate_table(table, estimators=[default_headline(table)])[0].estimate


def _with_signals(given: Given, table: CaptureTable, cases: float, notes: list[str]) -> Given:
    """Fill in the signals' sensitivity and predictive value from a run's table."""
    sensitivity, ppv, cells = given.signal_sensitivity, given.signal_ppv, table.cells
    if sensitivity == 0 or None not in (sensitivity, ppv):
        return given
    if not cells.signalled_positive:
        notes.append(SIGNALS_UNPROVEN)
        return given
    signalled, _ = pool_classes(table)
    true = _estimate(signalled) or 0.0
    # The anchor sees signals only where no trusted stream flags; elsewhere they are taken alike.
    seen = min(true / (cases - cells.recorded), 1)
    if sensitivity is None:
        sensitivity = seen
        notes += [SIGNALS_UNSURE] if cells.n6 - cells.signalled_positive < FEW_MISSED else []
    if ppv is None:
        ppv = min(seen * cases / (seen * cases + cells.signalled - true), 1)
    return replace(given, signal_sensitivity=sensitivity, signal_ppv=ppv)


def _nothing_to_plan_from(run: Run | None, option: str) -> SurveilError:
    cause = f"Run {run.id} estimates no cases" if run else "There is no run"
    return SurveilError(
        Problem(
            "nothing-to-plan-from",
            f"{cause} to plan from.",
            f"Give {flag('cases')} and {flag('stream_sensitivity')}, or make a run with "
            "`surveil report`.",
            option=option,
        )
    )


def _impossibilities(given: Given, size: int, cases: int) -> Iterator[Problem]:
    """Only the first is sure to make sense."""

    def problem(option: str, message: str, allowed: str) -> Problem:
        return Problem(
            "impossible-premise", message, f"Give {flag(option)} {allowed}.", option=option
        )

    if not 1 <= size <= LARGEST_COHORT:
        message = f"A plan cannot be made for {size:,} members."
        yield problem("cohort_size", message, f"from 1 to {LARGEST_COHORT:,}")
    if not 1 <= cases <= size:
        message = f"A plan cannot expect {cases:,} cases among {size:,} members."
        yield problem("cases", message, f"from 1 to {size:,}")
    for option in ("stream_sensitivity", "signal_sensitivity"):
        if not 0 <= (share := getattr(given, option) or 0) <= 1:
            message = f"The streams cannot flag a share of {share:g} of the cases."
            yield problem(option, message, "from 0 to 1: for 40%, 0.4")
    if not 0 <= given.nonresponse < 1:
        message = f"A plan cannot expect a share of {given.nonresponse:g} to have no result."
        yield problem("nonresponse", message, "from 0 to under 1: for 8%, 0.08")
    sensitivity, ppv = given.signal_sensitivity, given.signal_ppv
    if sensitivity != 0 and (sensitivity is None) != (ppv is None):
        message = "A signal stream needs both its sensitivity and its predictive value."
        yield problem("signal_ppv" if ppv is None else "signal_sensitivity", message, "too")
    if sensitivity and ppv is not None:
        lowest = lowest_ppv(size, cases, sensitivity)
        if not lowest <= ppv <= 1:
            message = f"Signals cannot have a predictive value of {ppv:g} in this cohort."
            yield problem("signal_ppv", message, f"above {lowest:.3g}, up to 1: for 60%, 0.6")


def read_known(
    connection: Connection, cohort: str | None, number: int | None, strata: Sequence[str]
) -> Known:
    """The latest roster, from which the anchor will be drawn, and that run or the leading one."""
    if number is None:
        owner = find_cohort(connection, cohort)
        run = leading_run(connection, owner)
    else:
        run = load_run(connection, number)
        owner = find_cohort(connection, run.analysis.linkage.basis.cohort)
        if cohort is not None and find_cohort(connection, cohort) != owner:
            raise SurveilError(
                Problem(
                    "run-of-another-cohort",
                    f'Run {number} is of cohort "{owner.name}".',
                    f"Leave out {flag('cohort')}.",
                    option="cohort",
                )
            )
    roster = latest_roster(connection, owner)
    if not strata:
        return Known(roster.size, run)
    columns = resolve_columns(roster, strata)
    if taken := [column for column in columns if column in ALLOCATION]:
        raise SurveilError(
            Problem(
                "reserved-column",
                f'An allocation has a column "{taken[0]}" of its own, so strata cannot use '
                "that name.",
                "Rename the roster's column, and ingest it again.",
                column=taken[0],
            )
        )
    table = _divided(connection, run.analysis.linkage, columns) if run else None
    return Known(roster.size, run, columns, stratum_sizes(connection, roster, columns), table)


def _divided(
    connection: Connection, linkage: Linkage, columns: Sequence[str]
) -> CaptureTable | None:
    basis, anchor = linkage.basis, linkage.basis.anchor
    if anchor is None or not set(columns) <= set(get_roster(connection, basis.roster).groupable):
        return None
    # The anchor's own strata stay apart, because they were sampled at their own rates.
    finer = replace(anchor, strata=tuple(dict.fromkeys([*anchor.strata, *columns])))
    if finer == anchor:
        return linkage.table
    return tabulate_basis(connection, replace(basis, anchor=finer, by=None)).table
