"""Reading what a plan needs from the database."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from surveil.analysis.stored_runs import leading_run, load_run
from surveil.errors import Problem, SurveilError, flag
from surveil.estimation.table import CaptureTable
from surveil.planning.planned import ALLOCATION
from surveil.planning.premises import Known
from surveil.store.catalog import find_cohort, get_roster, latest_roster
from surveil.tabulation.model import Linkage
from surveil.tabulation.strata import resolve_columns, stratum_sizes
from surveil.tabulation.tabulate import tabulate_basis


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
