"""Protecting a set of reports, one for each hospital, against the whole cohort's report.

The cohort had 57 cases by June, of which two hospitals had 22 and 26. The third would withhold its
9, but 57 - 22 - 26 gives it back. So a report of a set prints only its totals, and those are
protected as the rows of one table.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, replace
from operator import sub

from surveil.analysis.model import Part, Run
from surveil.estimation.result import Result
from surveil.estimation.table import Cells
from surveil.reporting.disclosure.groups import Hidden, hidden_in_each
from surveil.reporting.disclosure.rules import disclosure_rule, plain_counts, signal_counts
from surveil.reporting.file_names import group_label
from surveil.reporting.style import ReportStyle


def hidden_in_set(runs: Sequence[Run], style: ReportStyle) -> list[Hidden]:
    """Decide which of its totals each report withholds."""
    rule = disclosure_rule(runs[0], style)
    hidden = hidden_in_each(_parts_of_cohort(runs), rule)[: len(runs)]
    if rule.rounds or not _nested_with_strata(runs):
        return hidden
    # A hospital less some of its strata is another stratum, which the cohort's report may have
    # pooled. So a total is printed only if every hospital's part of every stratum could be.
    name = runs[0].analysis.headline.estimator
    pieces = [one.cells for run in runs for one in run.analysis.linkage.table.strata]
    if any(rule.small(*plain_counts(cells)) for cells in pieces):
        return [Hidden(counts=True, signalled=True, estimate=True)] * len(runs)
    if any(rule.small(*signal_counts(cells)) for cells in pieces):
        return [replace(one, signalled=True, estimate=True) for one in hidden]
    if not all(rule.allows(name, cells) for cells in pieces):
        return [replace(one, estimate=True) for one in hidden]
    return hidden


def _parts_of_cohort(runs: Sequence[Run]) -> list[Part]:
    """Return a row for each run, and one for any members who have no report."""
    parts = [
        Part(
            label=group_label(run) or "",
            cells=run.analysis.linkage.cells,
            result=run.analysis.headline,
        )
        for run in runs
    ]
    if whole := runs[0].analysis.whole_cohort:
        reported = Cells.total(part.cells for part in parts)
        rest = Cells(*map(sub, astuple(whole.cells), astuple(reported)))
        if rest.size:
            parts.append(Part(label="", cells=rest, result=Result(whole.result.estimator)))
    return parts


def _nested_with_strata(runs: Sequence[Run]) -> bool:
    """Whether printed strata divide the hospitals or combine them, rather than cut across them."""
    tables = [run.analysis.linkage.table for run in runs]
    strata = [[one.label for one in table.strata if one.cells.size] for table in tables]
    hospitals_in = Counter(label for own in strata for label in own)
    divided = any(len(own) > 1 and any(hospitals_in[label] == 1 for label in own) for own in strata)
    combined = all(len(own) == 1 for own in strata) and 1 < len(hospitals_in) < len(runs)
    return (divided or combined) and not tables[0].drawn_by_risk
