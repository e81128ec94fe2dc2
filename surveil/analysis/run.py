"""Putting a run together."""

import platform
from importlib.metadata import version

from sqlalchemy import Connection

from surveil.analysis.analyse import analyse
from surveil.analysis.audit import audit
from surveil.analysis.change import change_since, comparison_key
from surveil.analysis.history import earlier_bases, timeline
from surveil.analysis.method import Method
from surveil.analysis.model import EDITION, EarlierAnchor, Period, Run
from surveil.analysis.stored_runs import newest_runs
from surveil.estimation.discovery import list_plugins
from surveil.estimation.result import PluginInfo, Result
from surveil.progress import Progress, between
from surveil.provenance import current_user, now
from surveil.store.catalog import find_cohort
from surveil.store.imports import list_imports
from surveil.tabulation.basis import resolve
from surveil.tabulation.census import take_census
from surveil.tabulation.model import Selection
from surveil.tabulation.tabulate import tabulate_basis
from surveil.version import VERSION


def make_run(
    connection: Connection,
    selection: Selection,
    method: Method,
    every: Period,
    progress: Progress | None = None,
) -> Run:
    """A run that has no number yet, from one snapshot of the database."""
    created_at = now()
    basis = resolve(connection, selection)
    found = audit(connection, basis, allow_dependent=method.allow_dependent)
    census = take_census(connection, basis, months=True)
    between(progress)(0.5)
    analysis = analyse(census, method, found)
    earlier = []
    for old, left_out in earlier_bases(connection, selection, basis):
        linkage = tabulate_basis(connection, old)
        result = method.one(analysis.headline.estimator, linkage.table)
        earlier.append(EarlierAnchor(linkage=linkage, result=result, left_out=left_out))
    cohort = find_cohort(connection, basis.cohort)
    imports = {source.id: source for source in list_imports(connection, cohort)}
    used = {n for each in (analysis, *earlier) for n in each.linkage.basis.imports}
    comparable = newest_runs(connection, cohort, comparison_key(selection, analysis))
    return Run(
        id=0,
        created_at=created_at,
        user=current_user(),
        analysis=analysis,
        every=every,
        timeline=timeline(census, analysis, method, every, created_at.date()),
        earlier_anchors=tuple(earlier),
        change=change_since(comparable, analysis, imports, used),
        imports=tuple(imports[number] for number in sorted(used)),
        plugins=tuple(_plugin_of(result) for result in analysis.results),
        versions={
            "surveil": VERSION,
            "python": platform.python_version(),
            "numpy": version("numpy"),
            "scipy": version("scipy"),
        },
        edition=EDITION,
    )


def _plugin_of(result: Result) -> PluginInfo:
    # Of two plugins with one name, the one that did not load is the one that failed.
    claims = [plugin for plugin in list_plugins() if plugin.name == result.estimator]
    fallback = PluginInfo(result.estimator, "", "")
    return min(claims, key=lambda plugin: bool(plugin.error) != result.failed, default=fallback)
