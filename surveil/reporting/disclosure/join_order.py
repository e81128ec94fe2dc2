"""Groups that follow the order in which members joined, such as the year of diagnosis.

If the groups 2019 and 2020 have 400 and 500 members, a reader knows that 900 had joined by the end
of 2020. The 903 members printed for January 2021 would then show that 3 joined in that month. So
the figures over time are kept apart from such sums of groups, as they are from each other.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from surveil.analysis.model import Run
from surveil.common.text import natural_order
from surveil.estimation.table import Cells
from surveil.reporting.disclosure.groups import hidden_in_each
from surveil.reporting.disclosure.rules import DisclosureRule
from surveil.tabulation.model import BLANK_GROUP


def earliest_members(run: Run, rule: DisclosureRule) -> Iterator[tuple[Cells, bool]]:
    """Yield each sum of printed groups that a reader can compare with the members at a date.

    With each comes whether any group has its estimate printed.
    """
    parts = run.analysis.groups
    if rule.rounds or not parts or not (periods := _periods(run)):
        return
    hidden = hidden_in_each(parts, rule)
    estimated = not all(one.estimate for one in hidden)
    pooled = Cells.total(part.cells for part, one in zip(parts, hidden, strict=True) if one.counts)
    earliest = Cells.total(())
    for period in periods:
        earliest = Cells.total(
            [earliest, *(parts[i].cells for i in period if not hidden[i].counts)]
        )
        # The pooled groups may lie before a date or after it.
        for cells in {earliest, Cells.total([earliest, pooled])}:
            if cells.size:
                yield cells, estimated


def _periods(run: Run) -> list[list[int]]:
    """Return the groups' indexes by period, if one of their columns follows the join date.

    A column does so if its values, added up in order, give the members at dates of the timeline.
    """
    linkage = run.analysis.linkage
    sizes = {point.cells.size for point in run.timeline if point.cells} - {linkage.cells.size}
    for column in linkage.basis.by_columns:
        periods = _in_order([group.values.get(column, group.value) for group in linkage.groups])
        joined = accumulate(sum(run.analysis.groups[i].cells.size for i in one) for one in periods)
        # Among many groups, one sum could match by chance.
        if len(sizes.intersection(joined)) >= (2 if len(periods) > 3 else 1):
            return periods
    return []


def _in_order(values: Sequence[str]) -> list[list[int]]:
    """Return the indexes of each value. Members with no date count at every date, so come first."""
    indexes = sorted(
        range(len(values)), key=lambda i: (values[i] != BLANK_GROUP, natural_order(values[i]))
    )
    return [list(same) for _, same in groupby(indexes, values.__getitem__)]
