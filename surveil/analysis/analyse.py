"""Estimating from a census: the total, its strata and its groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from surveil.analysis.checks import check, check_cautions
from surveil.analysis.model import Analysis, Part
from surveil.errors import PluginError, SurveilError
from surveil.estimation.engine import estimate_table
from surveil.estimation.options import effective_options
from surveil.estimation.result import Options, Result
from surveil.estimation.table import CaptureTable
from surveil.tabulation.census import Census
from surveil.tabulation.tabulate import tabulate_census

ANCHOR_ALONE = "rs"


@dataclass(frozen=True)
class Method:
    """Which estimators to run, and how. With none named, all that apply."""

    estimators: Sequence[str] = ()
    level: float = 0.95
    options: Options = field(default_factory=dict)

    def all(self, table: CaptureTable) -> tuple[Result, ...]:
        return estimate_table(
            table, estimators=self.estimators, level=self.level, options=self.options
        )

    def one(self, name: str, table: CaptureTable) -> Result:
        options = {name: self.options[name]} if name in self.options else {}
        return estimate_table(table, estimators=[name], level=self.level, options=options)[0]


def analyse(census: Census, method: Method) -> Analysis:
    linkage = tabulate_census(census)
    if linkage.basis.anchor is None:
        raise SurveilError(
            f'Cohort "{linkage.basis.cohort}" has no anchor with results, and an estimate needs '
            "one.\n  Draw a sample with `surveil anchor draw`, or load one that you have with "
            "`surveil ingest anchor`."
        )
    table = linkage.table
    results = method.all(table)

    def headline(part: CaptureTable) -> Result:
        return method.one(results[0].estimator, part)

    def part(label: str, members: CaptureTable) -> Part:
        return Part(label=label, cells=members.cells, result=headline(members))

    checks = check(census, linkage, headline)
    working = [result.estimator for result in results if not result.failed]
    return Analysis(
        linkage=linkage,
        level=method.level,
        results=results,
        options=effective_options(working, {n: method.options.get(n, {}) for n in working}),
        strata=tuple(
            part(stratum.label, CaptureTable((stratum,), table.streams))
            for stratum in table.strata
            if stratum.values
        ),
        groups=tuple(part(group.value, group.table) for group in linkage.groups),
        anchor_alone=_anchor_alone(method, table),
        checks=checks,
        cautions=(*linkage.cautions, *check_cautions(checks, table, results)),
    )


def _anchor_alone(method: Method, table: CaptureTable) -> Result | None:
    try:
        return method.one(ANCHOR_ALONE, table)
    except PluginError:  # Only a comparison, so it must not take the headline down with it.
        return None
