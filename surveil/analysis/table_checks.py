"""The checks that need only a capture table, and so also apply to one that was typed in."""

from collections.abc import Sequence

from surveil.analysis.false_flags import false_flags_caution
from surveil.analysis.method import Method
from surveil.analysis.recasting import pool_classes
from surveil.cautions import Caution, caution
from surveil.common.text import counted, listed
from surveil.estimation.discovery import find_plugin
from surveil.estimation.merging import Merging, find_merging
from surveil.estimation.result import SIGNAL_HEADLINE, THREE_POOL, Result
from surveil.estimation.table import CaptureTable

SERIOUS_SHARE_MERGED = 0.05
LABELS_SHOWN = 4


def table_cautions(
    table: CaptureTable, headline: Result, *, level: float = 0.95
) -> tuple[Caution, ...]:
    """What bears on an estimate from counts alone: false flags, and strata that were merged.

    Args:
        table: The counts, as from `parse_cells` or `read_table`.
        headline: The first result of `estimate_table` for them.
        level: The level that it was estimated at.
    """
    false_flags = false_flags_caution(table, headline, Method(level=level))
    return tuple(filter(None, (false_flags, merging_caution(table, headline))))


def keeps_strata_apart(group: CaptureTable, result: Result) -> bool:
    """Return True if a group's strata with no result borrow a rate, and are not merged."""
    return group.drawn_by_risk and find_plugin(result.estimator).estimator.borrows_rates


def mergings(table: CaptureTable, headline: Result) -> list[Merging]:
    """Return how strata were merged for the headline: as a whole, or within each class."""
    if headline.estimate is None or not table.stratified:
        return []
    if table.cohort and keeps_strata_apart(table, headline):
        return []
    if whole := find_merging(table):
        return [whole]
    classes = pool_classes(table) if headline.estimator in (SIGNAL_HEADLINE, THREE_POOL) else ()
    return list(filter(None, map(find_merging, classes)))


def merging_caution(
    table: CaptureTable,
    headline: Result,
    groups: Sequence[str] = (),
    cohort: CaptureTable | None = None,
) -> Caution | None:
    """Warn of strata that were merged, in the table or in these `groups`.

    If `table` is of some members only, `cohort` is everyone's table.
    """
    found, findings = mergings(table, headline), []
    share = _unreviewed_share(table, cohort or table) if found else 0
    if found:
        lacking = list(dict.fromkeys(label for each in found for label in each.unreviewed))
        sets = dict.fromkeys(_as_sum(labels) for each in found for labels in each.merged)
        who = "The pool has" if find_merging(table) else "The signalled, or the rest, have"
        findings.append(
            f"{who} no result in {counted(len(lacking), 'stratum', 'strata')} "
            f"({listed(lacking)}), so these were taken together: {listed(sets)}."
        )
    if share > SERIOUS_SHARE_MERGED:
        findings.append(f"Strata with no result hold {share:.1%} of the pool.")
    if groups:
        findings.append(
            f"Strata were merged within {counted(len(groups), 'group')} ({listed(groups)})."
        )
    if not findings:
        return None
    return caution("merged-strata", " ".join(findings), serious=share > SERIOUS_SHARE_MERGED)


def _as_sum(labels: Sequence[str]) -> str:
    more = len(labels) - LABELS_SHOWN
    return " + ".join([*labels[:LABELS_SHOWN], f"{more:,} more"] if more > 1 else labels)


def _unreviewed_share(table: CaptureTable, cohort: CaptureTable) -> float:
    """Return the share of the table's pool that lies in whole strata with no result."""
    unreviewed = {s.label for s in cohort.strata if not s.cells.n15 + s.cells.n6}
    pool = table.cells.size - table.cells.recorded
    return sum(s.cells.n37 for s in table.strata if s.label in unreviewed) / pool
