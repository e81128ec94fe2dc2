"""The key figures, and the members whom the question leaves out."""

from surveil.reporting.bulletin import Bulletin
from surveil.reporting.sections.columns import (
    cell_columns,
    completeness,
    count,
    count_columns,
    estimate_columns,
)
from surveil.reporting.sections.table import WITHHELD, Column, Kind, ReportTable, Value
from surveil.reporting.wording import nearest


def key_figures(report: Bulletin) -> ReportTable:
    """One row: the estimate first, then the figures to quote beside it."""
    headline = report.headline
    signals = report.signal_streams or report.signalled  # Typed counts have no streams.
    figures = [
        Column("Estimate", "cases", [headline.cases], label="Estimated cases"),
        _key(
            "Prevalence",
            "share",
            headline.prevalence,
            "Share who had the outcome",
            "Had the outcome",
        ),
    ]
    if report.trusted_streams or report.recorded or not signals:
        if signals:
            by, found = "by trusted streams", "Share recorded"
            missed = "Cases not recorded, estimated", "Cases missed"
        else:
            by, found = "by the streams", "Share that they found"
            missed = "Cases that the streams missed", "Cases missed"
        recorded = count(report.recorded)
        detail = "some are false" if falsely_recorded(report) else "by routine sources"
        figures += [
            _key("Recorded", "count", recorded, f"Cases recorded {by}", "Cases recorded", detail),
            _key("Missed", "cases", headline.missed, *missed),
            _key("Completeness", "share", completeness(headline), f"{found} (completeness)"),
        ]
    if signals:
        text, detail = "Members signalled, not all cases", "members, not cases"
        figures.append(_key("Signalled", "count", count(report.signalled), text, detail=detail))
    if (lost := report.after_loss) and not headline.reason:
        value = WITHHELD if lost.value is None else lost.value
        text, detail = "Cases after a loss, in the estimate", "expected, and in the estimate"
        figures.append(_key("Cases after a loss", "cases", value, text, detail=detail))
    # The sheet takes a heading's first column, so this adds only the key figures that it lacks.
    return ReportTable("Summary", figures, sheet_columns=[*_summary_sheet(report), *figures])


def falsely_recorded(report: Bulletin) -> int:
    """Return how many recorded cases the headline takes to be false, from its printed figures."""
    cases, missed = report.headline.cases, report.headline.missed
    if not (report.allows_for_false_flags and cases and missed and report.recorded):
        return 0
    excess = report.recorded + nearest(missed.value) - nearest(cases.value)
    # Rounding alone can leave an excess of one step.
    return excess if excess > (report.round_to or 0) else 0


def _key(
    heading: str, kind: Kind, value: Value, description: str, label: str = "", detail: str = ""
) -> Column:
    return Column(heading, kind, [value], label=label, description=description, details=[detail])


def _summary_sheet(report: Bulletin) -> list[Column]:
    def facts(values: dict[str, Value]) -> list[Column]:
        return [Column(heading, "text", [value]) for heading, value in values.items()]

    outside, lost = report.not_covered, report.after_loss
    about: dict[str, Value] = {
        "Title": report.title,
        "Audience": report.marking,
        "Members not covered, and left out": count(outside.members) if outside else None,
        "Counts are withheld below": report.suppress_below,
        "Figures are rounded to": report.round_to,
        "Cohort": report.cohort,
        "Outcome": report.outcome,
        "Question": report.question.sentence,
        "As of": report.as_of,
        "Anchor": report.anchor.name if report.anchor else None,
        "Members": count(report.cohort_size),
        "Other members": report.left_out_text or None,
    }
    caveats: dict[str, Value] = {
        "Warnings": "; ".join(c.title for c in report.checks if c.status == "serious") or None,
        "Reviewed members lost": lost.members if lost else None,
        "Dependent streams": "allowed" if report.allow_dependent else None,
        "Compared with": report.question.compare_with,
        "Risks standardised for": ", ".join(report.question.standardise) or None,
        "Groups by": report.by and f"{report.by} (groups need not add up to the total)",
    }
    return [
        *facts(about),
        *count_columns(report, [report]),
        *facts({"Estimator": report.headline.estimator, "Interval level": report.level_text}),
        *estimate_columns([report.headline], complete=not report.only_signals),
        Column("Precision gain over the anchor alone", "share", [report.precision_gain]),
        *facts(caveats),
        *cell_columns(report, [report.cells]),
        *facts({"Run": report.run, "Run on": report.created_at, "Run by": report.user}),
    ]


def left_out(report: Bulletin) -> ReportTable:
    reasons = Column("Reason", "text", [row.reason for row in report.left_out])
    members = Column("Members", "count", [count(row.members) for row in report.left_out])
    return ReportTable("Left out", sheet_columns=[reasons, members])
