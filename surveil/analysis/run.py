"""Putting a run together."""

import platform
from dataclasses import replace
from importlib.metadata import version

from sqlalchemy import Connection

from surveil.analysis.analyse import Method, analyse
from surveil.analysis.history import change_since, comparison_key, earlier_anchors, timeline
from surveil.analysis.model import Period, Run
from surveil.analysis.stored_runs import newest_runs
from surveil.estimation.discovery import list_plugins
from surveil.estimation.result import PluginInfo, Result
from surveil.provenance import current_user, now
from surveil.store.catalog import find_cohort
from surveil.store.imports import list_imports
from surveil.tabulation.basis import resolve, reviewed_anchors
from surveil.tabulation.census import take_census
from surveil.tabulation.model import Basis, Linkage, Selection
from surveil.tabulation.tabulate import tabulate_basis
from surveil.version import VERSION


def make_run(connection: Connection, selection: Selection, method: Method, every: Period) -> Run:
    """A run that has no number yet, from one snapshot of the database."""
    created_at = now()
    basis = resolve(connection, selection)
    census = take_census(connection, basis, months=True)
    analysis = analyse(census, method)
    earlier = _link_earlier_anchors(connection, selection, basis)
    cohort = find_cohort(connection, basis.cohort)
    imports = {source.id: source for source in list_imports(connection, cohort)}
    used = {n for linkage in (analysis.linkage, *earlier) for n in linkage.basis.imports}
    comparable = newest_runs(connection, cohort, comparison_key(selection, analysis))
    return Run(
        id=0,
        created_at=created_at,
        user=current_user(),
        analysis=analysis,
        every=every,
        timeline=timeline(census, analysis, method, every, created_at.date()),
        earlier_anchors=earlier_anchors(earlier, analysis, method),
        change=change_since(comparable, analysis, imports),
        imports=tuple(imports[number] for number in sorted(used)),
        plugins=tuple(_plugin_of(result) for result in analysis.results),
        versions={
            "surveil": VERSION,
            "python": platform.python_version(),
            "numpy": version("numpy"),
            "scipy": version("scipy"),
        },
    )


def _link_earlier_anchors(
    connection: Connection, selection: Selection, basis: Basis
) -> list[Linkage]:
    return [
        tabulate_basis(
            connection,
            resolve(connection, replace(selection, anchor=anchor.name, as_of=None, by=None)),
        )
        for anchor in reviewed_anchors(connection, find_cohort(connection, basis.cohort))
        if anchor.through and basis.as_of and anchor.through < basis.as_of
    ]


def _plugin_of(result: Result) -> PluginInfo:
    # Of two plugins with one name, the one that did not load is the one that failed.
    claims = [plugin for plugin in list_plugins() if plugin.name == result.estimator]
    fallback = PluginInfo(result.estimator, "", "")
    return min(claims, key=lambda plugin: bool(plugin.error) != result.failed, default=fallback)
