"""Checks on whether the method's assumptions hold."""

from collections.abc import Callable, Iterator, Sequence

from surveil.analysis.model import Checks
from surveil.estimation.independence import independence_p
from surveil.estimation.result import HEADLINE, Result
from surveil.estimation.table import CaptureTable, Cells
from surveil.tabulation.census import Census
from surveil.tabulation.model import Caution, Linkage
from surveil.tabulation.tabulate import table_if_nonresponse
from surveil.text import counted, listed

INDEPENDENCE_THRESHOLD = 0.01
FEW = 5


def check(census: Census, linkage: Linkage, headline: Callable[[CaptureTable], Result]) -> Checks:
    bounds = None
    if linkage.nonresponse:
        low = headline(table_if_nonresponse(census, "negative")).estimate
        high = headline(table_if_nonresponse(census, "positive")).estimate
        bounds = None if low is None or high is None else (low, high)
    return Checks(
        nonresponse_bounds=bounds,
        independence_p=independence_p(linkage.table),
        sparse_strata=tuple(s.label for s in linkage.table.strata if _is_sparse(s.cells)),
    )


def _is_sparse(cells: Cells) -> bool:
    return cells.n37 > 0 and cells.n15 + cells.n6 < FEW


def check_cautions(
    checks: Checks, table: CaptureTable, results: Sequence[Result]
) -> Iterator[Caution]:
    if checks.independence_p is not None and checks.independence_p < INDEPENDENCE_THRESHOLD:
        p = "< 0.0001" if checks.independence_p < 1e-4 else f"= {checks.independence_p:.4f}"
        yield Caution(
            code="independence",
            title="The anchor may not be independent of the streams",
            finding="The number of flagged members in the anchor is unlikely for a random sample "
            f"(p {p}).",
            advice="Most often the review's findings were passed to a stream, which makes the "
            "estimate too low. Remove those records, and check that the sample was random and "
            "that any strata it was drawn by were declared.",
            serious=True,
        )
    if checks.sparse_strata:
        where = (
            f"in {counted(len(checks.sparse_strata), 'stratum', 'strata')} "
            f"({listed(checks.sparse_strata)})"
            if table.stratified
            else "in the cohort"
        )
        yield Caution(
            code="sparse-strata",
            title="Few members were reviewed in some strata",
            finding=f"Fewer than {FEW} members of the pool have a result {where}.",
            advice="Estimates there are very uncertain. Review more members, or draw the next "
            "anchor with fewer strata.",
            serious=2 * len(checks.sparse_strata) > len(table.strata),
        )
    if table.cells.n37 and table.cells.n6 < FEW:
        yield Caution(
            code="few-missed",
            title="The estimate of missed cases rests on very little",
            finding=f"The anchor found {counted(table.cells.n6, 'case')} that the streams missed.",
            advice="The streams may be nearly complete, or the anchor too small to tell. Go by "
            "the interval rather than the single figure. `surveil plan` sizes a larger anchor.",
            serious=True,
        )
    if results[0].estimator != HEADLINE:
        yield Caution(
            code="other-headline",
            title="The headline is not the usual estimator's",
            finding=f"The headline comes from {results[0].estimator}, the first --estimator given.",
            advice=f"The recommended estimator is {HEADLINE}. Name it first to lead with it.",
            serious=True,
        )
    if broken := [result.estimator for result in results if result.failed]:
        yield Caution(
            code="plugin-failed",
            title="An estimator failed",
            finding=f"No result from: {listed(broken)}.",
            advice="No other result is affected. Tell its author, or uninstall it.",
        )
