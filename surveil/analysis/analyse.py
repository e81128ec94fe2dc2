"""Estimating from a census: the total, its strata and its groups."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.analysis.audit import Audit
from surveil.analysis.checks import checked
from surveil.analysis.comparing import difference, ratio
from surveil.analysis.method import Method
from surveil.analysis.model import Analysis, Part
from surveil.estimation.options import effective_options
from surveil.estimation.result import Result
from surveil.estimation.table import CaptureTable
from surveil.tabulation.census import Census
from surveil.tabulation.tabulate import tabulate_census

ANCHOR_ALONE = "rs"
WHOLE_COHORT = "Whole cohort"


def analyse(
    census: Census, method: Method, audit: Audit, cohort: CaptureTable | None = None
) -> Analysis:
    """`cohort` is everyone's table, where the census is of some members only."""
    linkage = tabulate_census(census)
    table = linkage.table
    results = method.all(table)

    def headline(members: CaptureTable) -> Result:
        return method.one(results[0].estimator, members)

    def part(label: str, members: CaptureTable) -> Part:
        return Part(label=label, cells=members.cells, result=headline(members))

    working = [result.estimator for result in results if not result.failed]
    groups = [part(group.value, group.table) for group in linkage.groups]
    analysis = Analysis(
        linkage=linkage,
        level=method.level,
        results=results,
        options=effective_options(working, {n: method.options.get(n, {}) for n in working}),
        strata=tuple(
            part(stratum.label, replace(table, strata=(stratum,)))
            for stratum in table.strata
            if stratum.values
        ),
        groups=_compared(groups, linkage.basis.compare_with),
        reference_group=linkage.basis.compare_with,
        anchor_alone=method.aside(ANCHOR_ALONE, table),
        whole_cohort=part(WHOLE_COHORT, cohort) if cohort else None,
        allow_dependent=method.allow_dependent,
    )
    return checked(analysis, census, method, audit, cohort)


def _compared(groups: Sequence[Part], label: str | None) -> tuple[Part, ...]:
    reference = next((group.result.prevalence for group in groups if group.label == label), None)
    return tuple(
        replace(group, difference=difference(own, reference), ratio=ratio(own, reference))
        if reference and group.label != label and (own := group.result.prevalence)
        else group
        for group in groups
    )
