"""Every table, under its section of the report."""

from collections.abc import Callable

from surveil.analysis.model import Analysis, Run
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.sections import breakdown, estimators, provenance, streams, summary, time
from surveil.reporting.sections.table import ReportTable

SECTIONS: dict[str, list[Callable[[Bulletin], ReportTable]]] = {
    "summary": [summary.key_figures, breakdown.whole_cohort, summary.left_out],
    "time": [time.follow_up, time.trend],
    "breakdown": [breakdown.groups, breakdown.comparisons],
    "streams": [streams.validation],
    # The appendix
    "change": [time.previous_run, provenance.changed_imports],
    "periods": [time.timeline, time.new_cases, time.new_cases_by_year, time.earlier_anchors],
    "strata": [breakdown.strata, breakdown.merged],
    "counts": [streams.stream_counts, streams.steps, streams.overlap],
    "estimators": [estimators.estimators, estimators.review_accuracy],
    "quality": [provenance.checks, estimators.nonresponse],
    "methods": [provenance.imports, provenance.software],
}


def report_tables(report: Bulletin) -> dict[str, ReportTable]:
    """Build every table, in order, under the name of its function."""
    return {build.__name__: build(report) for section in SECTIONS.values() for build in section}


def answer_tables(answer: Analysis | Run) -> dict[str, ReportTable]:
    """Build the tables for the terminal or the page, with nothing withheld."""
    return report_tables(internal_bulletin(answer))
