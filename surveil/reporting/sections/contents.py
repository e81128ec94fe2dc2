"""Every table, under its section of the report."""

from collections.abc import Callable

from surveil.analysis.model import Analysis, Run
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.sections import breakdown, estimators, provenance, streams, summary, time
from surveil.reporting.sections.table import ReportTable

SECTIONS: dict[str, list[Callable[[Bulletin], ReportTable]]] = {
    "summary": [summary.key_figures, breakdown.whole_cohort, summary.left_out],
    "change": [time.previous_run, provenance.changed_imports],
    "time": [time.timeline, time.new_cases, time.follow_up, time.earlier_anchors],
    "breakdown": [breakdown.strata, breakdown.merged, breakdown.groups, breakdown.comparisons],
    "streams": [streams.trusted, streams.signals, streams.steps, streams.overlap],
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


def who_is_left_out(analysis: Analysis) -> tuple[str, str]:
    """Return the sentences on members not covered and on others left out. Either may be empty."""
    report = internal_bulletin(analysis)
    return report.not_covered_text, report.left_out_text
