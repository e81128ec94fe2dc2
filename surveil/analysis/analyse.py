"""Estimating from a census: the total, its strata and its groups."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from surveil.analysis.audit import Audit
from surveil.analysis.checks import checked
from surveil.analysis.comparing import difference, ratio
from surveil.analysis.confirmations import confirmations
from surveil.analysis.method import Method
from surveil.analysis.model import Analysis, FollowUp, Part
from surveil.analysis.review_accuracy import review_accuracies
from surveil.estimation.options import effective_options
from surveil.estimation.result import Result
from surveil.estimation.table import CaptureTable
from surveil.tabulation.cells import build_table
from surveil.tabulation.census import Census
from surveil.tabulation.tabulate import tabulate_census, with_reference
from surveil.tabulation.timeline import tables_by_follow_up
from surveil.tabulation.verdicts import judge

ANCHOR_ALONE = "rs"
WHOLE_COHORT = "Whole cohort"


def analyse(census: Census, method: Method, audit: Audit) -> Analysis:
    linkage = with_reference(tabulate_census(census))
    table = linkage.table
    results = method.all(table)

    def headline(members: CaptureTable) -> Result:
        return method.one(results[0].estimator, members)

    def part(label: str, members: CaptureTable) -> Part:
        return Part(label=label, cells=members.cells, result=headline(members))

    cohort, whole = None, None
    if census.basis.where:
        everyone = judge(census.among({}))
        cohort = build_table(everyone)
        result = headline(cohort) if everyone.certain else _unplaced(results[0].estimator)
        whole = Part(label=WHOLE_COHORT, cells=cohort.cells, result=result)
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
        confirmations=confirmations(census, linkage, method.level),
        whole_cohort=whole,
        follow_up=_follow_up(census, results[0].estimator, headline),
        allow_dependent=method.allow_dependent,
        review_accuracy=tuple(review_accuracies(table, results, method)),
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


def _follow_up(
    census: Census, name: str, headline: Callable[[CaptureTable], Result]
) -> tuple[FollowUp, ...]:
    return tuple(
        FollowUp(
            within=str(time),
            years=time.years,
            cells=table.cells,
            result=headline(table) if certain else _unplaced(name),
        )
        for time, table, certain in tables_by_follow_up(census)
    )


def _unplaced(estimator: str) -> Result:
    note = "The date of an anchor positive is too vague to fall inside or outside that time."
    return Result(estimator, notes=(note,))
