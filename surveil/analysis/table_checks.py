"""The checks that need only a capture table, and so also apply to one that was typed in."""

from collections.abc import Sequence

from surveil.analysis.method import Method
from surveil.analysis.recasting import flags_as_signals, pool_classes
from surveil.cautions import Caution, caution
from surveil.common.messages import Message, command, join_messages, option
from surveil.common.text import counted, listed, span
from surveil.estimation.discovery import find_plugin
from surveil.estimation.merging import Merging, find_merging
from surveil.estimation.result import SIGNAL_HEADLINE, Interval, Result
from surveil.estimation.table import CaptureTable

ALLOWING_FOR_FALSE_FLAGS = "ppv-adjusted"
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
    limits = limits_exceeded(table, headline, Method(level=level))
    found = (limits and false_flags_caution(headline, limits), merging_caution(table, headline))
    return tuple(filter(None, found))


def limits_exceeded(table: CaptureTable, headline: Result, method: Method) -> Interval | None:
    """Return the interval that allows for false flags, if the headline lies above it."""
    if not table.cells.discordant or headline.estimate is None:
        return None
    if not find_plugin(headline.estimator).estimator.trusts_flags:
        return None
    adjusted = method.aside(ALLOWING_FOR_FALSE_FLAGS, table)
    if adjusted is None or adjusted.interval is None:
        # It declines when any stratum lacks a reviewed flag. This is the same estimate, merged.
        adjusted = method.aside(SIGNAL_HEADLINE, flags_as_signals(table))
    limits = adjusted.interval if adjusted else None
    return limits if limits and headline.estimate > limits[1] * (1 + 1e-9) else None


def false_flags_caution(
    headline: Result, limits: Interval, streams: Sequence[tuple[str, int, int]] = ()
) -> Caution:
    """Warn of false flags. `streams` has the name, confirmed and reviewed of each one at fault."""
    blame = "".join(
        f' The anchor confirmed only {confirmed:,} of {reviewed:,} flagged by "{name}".'
        for name, confirmed, reviewed in streams
    )
    if streams:
        commands = (
            command("streams set", _as_argument(name), option("signal")) for name, _, _ in streams
        )
        remedy = "weigh its flags instead of trusting them, with " + join_messages(
            " and ", commands
        )
    else:
        remedy = Message("report {} instead", ALLOWING_FOR_FALSE_FLAGS)
    return caution(
        "false-flags",
        f"It counts every unreviewed flag as a case, and comes to "
        f"{headline.estimate:,.0f}. Allowing for false flags gives {span(limits, ',.0f')}.{blame}",
        advice=Message(
            "There are two likely causes. A stream may flag members who are not cases, as claims "
            "codes do: then {}. Or the anchor and the stream may not be about the same thing: "
            "check that the review is of this outcome and this period, that it did not miss "
            "cases, and that the right files were ingested.",
            remedy,
        ),
    )


def _as_argument(name: str) -> str:
    return name if name.replace("-", "").replace("_", "").isalnum() else f'"{name}"'


def mergings(table: CaptureTable, headline: Result) -> list[Merging]:
    """Return how strata were merged for the headline: as a whole, or within each class."""
    if headline.estimate is None or not table.stratified:
        return []
    if whole := find_merging(table):
        return [whole]
    classes = pool_classes(table) if headline.estimator == SIGNAL_HEADLINE else ()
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
