"""Making an `Analysis` from a cohort's counts: the total, its strata and its groups."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from surveil.analysis.audit import Audit
from surveil.analysis.checks import checked
from surveil.analysis.confirmations import confirmations
from surveil.analysis.derived import with_derived_figures
from surveil.analysis.false_flags import results_with_headline
from surveil.analysis.method import Method
from surveil.analysis.model import AfterLoss, Analysis, FollowUp, Part, ReviewAccuracy
from surveil.analysis.risks import with_risks
from surveil.estimation.comparing import difference, ratio
from surveil.estimation.discovery import find_plugin
from surveil.estimation.options import effective_options, option_values
from surveil.estimation.result import THREE_POOL, Result
from surveil.estimation.table import CaptureTable
from surveil.tabulation.cells import build_table, with_cohort
from surveil.tabulation.classify import classify
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.tabulate import tabulate_counts, with_reference
from surveil.tabulation.timeline import tables_by_follow_up

ANCHOR_ALONE = "rs"
WHOLE_COHORT = "Whole cohort"


def analyse(cohort_counts: CohortCounts, method: Method, audit: Audit) -> Analysis:
    linkage, classified = with_reference(tabulate_counts(cohort_counts)), classify(cohort_counts)
    table, cohort, everyone = linkage.table, None, classified
    if cohort_counts.basis.where:
        everyone = classify(cohort_counts.among({}))
        table, cohort = with_cohort(table, cohort_counts), build_table(everyone)
    results = results_with_headline(table, cohort, method)

    def headline(members: CaptureTable) -> Result:
        return method.one(results[0].estimator, members)

    def part(label: str, members: CaptureTable) -> Part:
        result = headline(with_cohort(members, cohort_counts))
        return Part(label=label, cells=members.cells, result=result)

    whole = None
    if cohort:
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
        groups=_compared(with_risks(groups, classified, method.level), linkage.basis.compare_with),
        reference_group=linkage.basis.compare_with,
        anchor_alone=_anchor_alone(table, results[0], method),
        confirmations=confirmations(classified, linkage, method),
        whole_cohort=whole,
        follow_up=_follow_up(cohort_counts, results[0].estimator, headline),
        allow_dependent=method.allow_dependent,
        after_loss=_after_loss(table, results[0]),
        review_accuracy=tuple(review_accuracies(table, results, method)),
    )
    return checked(with_derived_figures(analysis), cohort_counts, table, method, audit, cohort)


def _anchor_alone(table: CaptureTable, headline: Result, method: Method) -> Result | None:
    """Return the anchor's own estimate, unless flags that the headline doubts cut its interval."""
    alone = method.aside(ANCHOR_ALONE, table)
    is_cut = alone and alone.interval and alone.interval[0] <= table.cells.feasible_range[0]
    return None if is_cut and table.cells.n4 and headline.estimator == THREE_POOL else alone


def _after_loss(table: CaptureTable, headline: Result) -> AfterLoss | None:
    """Return the cases after a loss, if the headline includes any."""
    estimator, losses = find_plugin(headline.estimator).estimator, table.losses
    if losses is None or not (estimator.needs_anchor or estimator.uses_anchor):
        return None
    return AfterLoss(losses.members, losses.cases)


def _compared(groups: Sequence[Part], label: str | None) -> tuple[Part, ...]:
    """Compare each group with the one that has this label, by prevalence and by risk."""
    reference = next((group for group in groups if group.label == label), None)

    def compared(group: Part) -> Part:
        if reference is None or group is reference:
            return group
        if (own := group.result.prevalence) and (other := reference.result.prevalence):
            group = replace(group, difference=difference(own, other), ratio=ratio(own, other))
        if (own := group.risk) and (other := reference.risk):
            group = replace(
                group, risk_difference=difference(own, other), risk_ratio=ratio(own, other)
            )
        return group

    return tuple(map(compared, groups))


def _follow_up(
    cohort_counts: CohortCounts, name: str, headline: Callable[[CaptureTable], Result]
) -> tuple[FollowUp, ...]:
    return tuple(
        FollowUp(
            within=str(time),
            years=time.years,
            cells=table.cells,
            result=headline(table) if certain else _unplaced(name),
        )
        for time, table, certain in tables_by_follow_up(cohort_counts)
    )


def _unplaced(estimator: str) -> Result:
    note = "The date of an anchor positive is too vague to fall inside or outside that time."
    return Result(estimator, notes=(note,))


ALLOWING_FOR_REVIEW_ERRORS = "imperfect-review"
USUAL_VALUES = {"sensitivity": (1.0, 0.95, 0.9), "specificity": (1.0, 0.99, 0.98)}


def review_accuracies(
    table: CaptureTable, results: Sequence[Result], method: Method
) -> Iterator[ReviewAccuracy]:
    """Yield the count for usual values of the review's accuracy and for the given ones."""
    name = ALLOWING_FOR_REVIEW_ERRORS
    if not any(result.estimator == name and result.estimate is not None for result in results):
        return
    options = option_values(find_plugin(name), method.options.get(name, {}))
    given = {key: float(options[key]) for key in USUAL_VALUES}
    grid = (sorted({*usual, given[key]}, reverse=True) for key, usual in USUAL_VALUES.items())
    for sensitivity, specificity in product(*grid):
        values = {"sensitivity": sensitivity, "specificity": specificity}
        if sensitivity + specificity > 1 + 1e-9:
            result = replace(method, options={name: values}).one(name, table)
        else:
            result = Result(name, notes=("Such a review would be no better than chance.",))
        yield ReviewAccuracy(
            sensitivity=sensitivity, specificity=specificity, result=result, given=values == given
        )
