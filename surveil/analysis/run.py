"""Making a `Run`: an analysis with its timeline, its earlier anchors and the previous run."""

import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import version

from sqlalchemy import Connection

from surveil.analysis.analyse import analyse
from surveil.analysis.audit import audit
from surveil.analysis.change import change_since, comparison_key
from surveil.analysis.method import Method
from surveil.analysis.model import EDITION, MONTHS_IN, Analysis, EarlierAnchor, Period, Run
from surveil.analysis.stored_runs import newest_runs
from surveil.analysis.timeline import earlier_anchor, earlier_bases, timeline, timeline_days
from surveil.common.errors import SurveilError
from surveil.common.progress import Progress, between
from surveil.common.provenance import current_user, now
from surveil.estimation.discovery import list_plugins
from surveil.estimation.result import PluginInfo, Result
from surveil.model.selection import Selection
from surveil.store.cohorts import find_cohort, get_roster
from surveil.store.imports import list_imports
from surveil.tabulation.bands import has_values
from surveil.tabulation.basis import resolve
from surveil.tabulation.cohort_counts import CohortCounts, count_cohort
from surveil.tabulation.model import Basis
from surveil.tabulation.strata import column_labels
from surveil.tabulation.tabulate import tabulate_counts, with_reference
from surveil.version import VERSION


def make_run(
    connection: Connection,
    selection: Selection,
    method: Method,
    every: Period,
    progress: Progress | None = None,
) -> Run:
    """Make a run, with no number yet, from one snapshot of the database."""
    basis = resolve(connection, selection)
    inputs = _RunInputs(connection, selection, basis, method, every, between(progress, 0, 0.8))
    run = inputs.run(inputs.cohort_counts, every)
    between(progress)(1)
    return run


def runs_for_each(
    connection: Connection,
    selection: Selection,
    method: Method,
    every: Period,
    column: str,
    progress: Progress | None = None,
) -> dict[str, Run | None]:
    """Make the run that `where` would give for each value of a column, counting only once.

    The run is None for a value that has no member in the question.
    """
    basis = resolve(connection, selection)
    column = _column_for_each(connection, selection, column)
    # Counts can later be narrowed by any column that their `where` names.
    named = replace(basis, where={**basis.where, column: basis.where.get(column, ())})
    inputs = _RunInputs(
        connection, selection, named, method, every, between(progress, 0, 0.2), column
    )
    cohort_counts = inputs.cohort_counts.among(basis.where)
    # A refusal that applies to every value is raised once, here.
    linkage = with_reference(tabulate_counts(cohort_counts))
    values = tabulate_counts(replace(cohort_counts, basis=replace(basis, by=column))).groups
    runs: dict[str, Run | None] = dict.fromkeys(_values(connection, basis, column))
    for done, group in enumerate(values):
        between(progress, 0.2)(done / len(values))
        own = replace(linkage.basis, where={**basis.where, column: (group.value,)})
        runs[group.value] = inputs.run(
            _if_it_has_the_reference(replace(cohort_counts, basis=own)), every
        )
    between(progress)(1)
    return runs


def _column_for_each(connection: Connection, selection: Selection, column: str) -> str:
    try:
        return resolve(connection, replace(selection, by=column, standardise=())).by_columns[0]
    except SurveilError as error:
        problems = (replace(p, option="each") if p.option == "by" else p for p in error.problems)
        raise SurveilError(*problems) from None


def _values(connection: Connection, basis: Basis, column: str) -> Iterator[str]:
    if column in basis.where:
        yield from basis.where[column]
        return
    # A hospital that is only on a newer roster will be expecting a report too.
    rosters = [basis.latest_roster] if basis.latest_roster else basis.rosters
    with_column = [each for each in rosters if has_values(get_roster(connection, each), column)]
    yield from column_labels(connection, with_column, column)


def _if_it_has_the_reference(cohort_counts: CohortCounts) -> CohortCounts:
    """Drop the comparison if its group has no member here, so that the report is still made."""
    label = cohort_counts.basis.compare_with
    if label is None or label in {group.value for group in tabulate_counts(cohort_counts).groups}:
        return cohort_counts
    return replace(cohort_counts, basis=replace(cohort_counts.basis, compare_with=None))


class _RunInputs:
    """All that is read from the database for one question. Runs for any members are made from
    it."""

    def __init__(
        self,
        connection: Connection,
        selection: Selection,
        basis: Basis,
        method: Method,
        every: Period,
        progress: Progress,
        column: str | None = None,
    ) -> None:
        self.connection, self.selection, self.method = connection, selection, method
        self.created_at = now()
        self.cohort = find_cohort(connection, basis.cohort)
        self.imports = {source.id: source for source in list_imports(connection, self.cohort)}
        self.audit = audit(connection, basis, allow_dependent=method.allow_dependent)
        earlier = earlier_bases(connection, selection, basis, column)
        share = 1 / (1 + len(earlier))
        self.cohort_counts = count_cohort(
            connection, basis, months=MONTHS_IN[every], progress=between(progress, 0, share)
        )
        self.earlier: list[tuple[CohortCounts, tuple[int, ...]]] = []
        for done, (old, left_out) in enumerate(earlier, 1):
            step = between(progress, done * share, (done + 1) * share)
            self.earlier.append((count_cohort(connection, old, progress=step), left_out))
        self.column = column

    def run(self, cohort_counts: CohortCounts, every: Period) -> Run:
        analysis = analyse(cohort_counts, self.method, self.audit)
        earlier = tuple(self._earlier_anchors(analysis))
        linkages = (analysis.linkage, *(old.linkage for old in earlier))
        used = {number for linkage in linkages for number in linkage.basis.imports}
        key, named = comparison_key(self.selection, analysis), bool(self.method.estimators)
        comparable = (
            run
            for run in newest_runs(self.connection, self.cohort, key)
            if run.analysis.headline.estimator == analysis.headline.estimator
            or not (named or run.headline_named)
        )
        days = timeline_days(cohort_counts, every, self.created_at.date())
        return Run(
            id=0,
            created_at=self.created_at,
            user=current_user(),
            analysis=analysis,
            every=every,
            timeline=timeline(cohort_counts, analysis, self.method, every, days),
            earlier_anchors=earlier,
            change=change_since(comparable, analysis, self.imports, used),
            imports=tuple(self.imports[number] for number in sorted(used)),
            plugins=tuple(_plugin_of(result) for result in analysis.results),
            versions=dict(_versions()),
            edition=EDITION,
            headline_named=named,
        )

    def _earlier_anchors(self, analysis: Analysis) -> Iterator[EarlierAnchor]:
        where = analysis.linkage.basis.where
        own = {self.column: where[self.column]} if self.column else {}
        for cohort_counts, left_out in self.earlier:
            chosen = cohort_counts.among({**cohort_counts.basis.where, **own})
            # It is refused if none of its members fits, or its dates are too vague.
            with suppress(SurveilError):
                yield earlier_anchor(chosen, self.method, left_out)


@cache
def _versions() -> Mapping[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy")}
    return {"surveil": VERSION, "python": platform.python_version(), **libraries}


def _plugin_of(result: Result) -> PluginInfo:
    # Of two plugins with one name, the one that did not load is the one that failed.
    claims = [plugin for plugin in list_plugins() if plugin.name == result.estimator]
    fallback = PluginInfo(result.estimator, "", "")
    return min(claims, key=lambda plugin: bool(plugin.error) != result.failed, default=fallback)
