"""The two rules by which a public report protects small counts: those from 1 to 10, by default.

Hospitals with 4, 32 and 61 cases have a total of 97. Withholding only the 4 fails: 97 - 32 - 61
gives it back. `DisclosureRule` prints exact counts, so it withholds the 32 too. `RoundingRule`
also rounds what it prints, here to 60 and 95, so that no subtraction is exact.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain, count, permutations
from typing import ClassVar

from surveil.analysis.model import Run
from surveil.estimation.discovery import declared_reveals
from surveil.estimation.result import Figure, Interval, Result
from surveil.estimation.revealed import EVERY_COUNT, revealed_counts
from surveil.estimation.table import CaptureTable, Cells
from surveil.reporting.bulletin import ReportedResult
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import nearest

Counts = tuple[int, ...]
IndexSets = Iterable[Collection[int]]
NO_ESTIMATE = "The reviewed sample gives too little to go on."
FAILED = "The method failed."


def plain_counts(cells: Cells) -> Counts:
    """Return the counts that a reader learns from the members and the recorded cases."""
    return cells.size, cells.recorded, cells.size - cells.recorded


def signal_counts(cells: Cells) -> Counts:
    """Return the further counts that a reader learns from the signalled members."""
    return cells.signalled, cells.size - cells.recorded - cells.signalled


def next_to_withhold(counts: Mapping[int, int], withheld: Collection[int]) -> set[int]:
    """Return the next rows that are still printed, up to the first whose count is not zero."""
    rows = set()
    for key, members in counts.items():
        if key not in withheld:
            rows.add(key)
            if members:
                break
    return rows


def printed_share(share: float) -> float:
    """Round a share to the digits that its percentage is printed with."""
    return round(share, 3) if abs(share) >= 0.01 else float(f"{share:.2g}")


def rounded_figure(figure: Figure | None, rounding: Callable[[float], float]) -> Figure | None:
    if figure is None:
        return None
    limits = figure.interval
    return Figure(rounding(figure.value), limits and (rounding(limits[0]), rounding(limits[1])))


@dataclass(frozen=True)
class DisclosureRule:
    """Print exact figures, but none from which a small count could be worked out.

    An estimate and its limits can be solved for the counts they were computed from, and whole
    numbers do not prevent it: the interval's shape alone tells three sampled cases from four. So
    an estimate is treated as if it printed the counts that its estimator declares.
    """

    below: int
    """Counts from 1 to one less than this are small. Zero is not."""
    reveals: Mapping[str, Sequence[str] | None]
    """The counts that each estimator declares; None if it declares nothing."""
    _: KW_ONLY
    open_cohort: bool = False
    """False for a run made before release 1.2, which knew nothing of joining and losses."""
    rounds: ClassVar[bool] = False

    def small(self, *counts: float) -> bool:
        """Whether any of these counts, or differences between counts, is small."""
        return any(0 < abs(count) < self.below for count in counts)

    def small_difference(self, *counts: int) -> bool:
        """Whether a reader who subtracts printed figures learns a small count among these."""
        return self.small(*counts)

    def undoes_rounding(
        self, cells: Sequence[int], sums: IndexSets, floored: IndexSets = ()
    ) -> bool:
        """Whether the rounded `cells` and their rounded sums fit only one set of exact counts.

        Each of `sums` lists indexes of `cells`. Those in `floored` are also printed rounded down.
        """
        return False

    def limit_shows_recorded(self, result: Result, recorded: int) -> bool:
        """Whether the lower limit, as printed, is the recorded cases rounded down."""
        return False

    def count(self, members: int) -> int:
        """Return a count as it is printed. The caller checks that it is not small."""
        return members

    def revealed(self, estimator: str, cells: Cells) -> Counts | None:
        """Return the counts that an estimate can be solved for, or None if they are unknown."""
        names = self.reveals.get(estimator)
        return None if names is None else revealed_counts(names, cells)

    def allows(self, estimator: str, cells: Cells) -> bool:
        counts = self.revealed(estimator, cells)
        return counts is not None and not self.small(*counts)

    def allows_in_every_stratum(self, estimator: str, table: CaptureTable) -> bool:
        if self.revealed(estimator, table.cells) is not None:
            return all(self.allows(estimator, stratum.cells) for stratum in table.strata)
        return not any(
            self.small(*revealed_counts(EVERY_COUNT, s.cells), *(h.members for h in s.histories))
            for s in table.strata
        )

    def rows_to_withhold(self, rows: Mapping[int, Counts], already: Iterable[int] = ()) -> set[int]:
        """Return the keys of rows with a small count, and of enough others to hide it in a total.

        The others are taken in the order given, which must not depend on their cases.
        """
        withheld = {*already, *(key for key, row in rows.items() if self.small(*row))}
        columns = [dict(zip(rows, one, strict=True)) for one in zip(*rows.values(), strict=True)]
        while len(withheld) < len(rows):
            unsafe = next((one for one in columns if self._total_reveals(one, withheld)), None)
            if unsafe is None:
                break
            withheld |= next_to_withhold(unsafe, withheld)
        return withheld

    def _total_reveals(self, column: Mapping[int, int], withheld: set[int]) -> bool:
        hidden = [column[key] for key in withheld]
        printed = [*(count for key, count in column.items() if key not in withheld), sum(hidden)]
        # Two small counts that add up to 20 can only be 10 and 10.
        return (
            self.small(sum(hidden))
            or set(hidden) - {0} in ({1}, {self.below - 1})
            or self.undoes_rounding(printed, [range(len(printed))])
        )

    def leaves_overlap_open(self, cases: Iterable[int], total: int, least: int) -> bool:
        """Whether many different overlaps of `total` cases would give these streams' counts.

        Each case is known to be in at least `least` streams. With too few streams the equations
        have one solution, and near any bound they have few.
        """
        counts = [count for count in cases if count]
        slack = [*counts, *(total - count for count in counts), sum(counts) - least * total]
        return len(counts) >= least + 2 and min(slack) >= self.below

    def estimate(self, result: Result, cells: Cells, *, safe: bool) -> ReportedResult:
        """Return the result as printed, with no standard error or notes; withheld unless `safe`."""
        if result.estimate is None:
            reason = FAILED if result.failed else NO_ESTIMATE
            return ReportedResult(result.estimator, failed=result.failed, reason=reason)
        printed = self._printed(result, result.estimate, cells)
        ends = chain.from_iterable(printed.intervals.values())
        if (
            not safe
            # A borrowed rate can be solved for counts of other members than these.
            or (result.borrowed and not self.rounds)
            or self.small(nearest(result.estimate), *ends)
            or self.shows_loss(result, cells)
        ):
            return ReportedResult(result.estimator, withheld=True)
        return printed

    def shows_loss(self, result: Result, cells: Cells) -> bool:
        """Whether an estimate gives away the lost members, or a small number of cases after a loss.

        Usually it cannot, since each lost member adds an unknown chance of becoming a case.
        """
        if self.rounds or not self.open_cohort:
            return False
        # A limit that was cut to the most cases possible counts every lost member as one.
        uppers = [upper for _, upper in result.intervals.values()]
        if result.missed and result.missed.interval:
            uppers.append(cells.recorded + result.missed.interval[1])
        if any(cells.feasible_range[1] < upper < cells.size and upper % 1 == 0 for upper in uppers):
            return True
        # If the sample has no missed case, all the missed cases are those after a loss.
        return bool(result.missed and not cells.n6 and self.small(nearest(result.missed.value)))

    def _printed(self, result: Result, estimate: float, cells: Cells) -> ReportedResult:
        return ReportedResult(
            result.estimator,
            estimate=nearest(estimate),
            intervals={
                name: (nearest(lower), nearest(upper))
                for name, (lower, upper) in result.intervals.items()
                if name in (result.main_interval, "exact")
            },
            main_interval=result.main_interval,
            prevalence=rounded_figure(result.prevalence, printed_share),
            missed=rounded_figure(result.missed, nearest),
            completeness=rounded_figure(result.completeness, printed_share),
        )

    def cases(self, figure: Figure) -> Figure | None:
        """Round a number of cases that follows from printed ones, such as a change."""
        return rounded_figure(figure, nearest)

    def sample_share(self, share: Figure) -> Figure | None:
        """Round a share of sampled members, such as a predictive value."""
        return rounded_figure(share, printed_share)

    def weighted_risk(self, risk: Figure, members: int) -> Figure | None:
        """Round a standardised risk. Its weights are not printed, so it gives no count."""
        return rounded_figure(risk, printed_share)

    def own_completeness(self, share: Figure, estimate: float) -> Figure | None:
        """Round a completeness that does not follow from printed counts, or withhold it."""
        # It could be solved for the sampled cases that one stream has and another lacks.
        return None


@dataclass(frozen=True)
class RoundingRule(DisclosureRule):
    """Withhold small counts of members and round all else, so that no difference is exact.

    The sample's counts are not guarded, since nobody outside knows who was sampled.
    """

    step: int
    rounds: ClassVar[bool] = True

    def small_difference(self, *counts: int) -> bool:
        return False

    def limit_shows_recorded(self, result: Result, recorded: int) -> bool:
        return result.interval is not None and abs(result.interval[0] - recorded) < self.step / 2

    def undoes_rounding(
        self, cells: Sequence[int], sums: IndexSets, floored: IndexSets = ()
    ) -> bool:
        # Four rows of 15 under a total of 70 can only be 17 each. A count is safe if adding,
        # removing or moving one member would change it without changing any printed figure.
        parts, also_floored = list(map(frozenset, sums)), set(map(frozenset, floored))
        # Cells in the same sums that are rounded alike are safe alike, so we try two of each kind.
        kinds = defaultdict(list)
        for place, members in enumerate(cells):
            if members:
                rounding = members % self.step, frozenset([place]) in also_floored
                kinds[rounding, *(place in part for part in parts)].append(place)
        places = [place for alike in kinds.values() for place in alike[:2]]
        totals = {frozenset([place]): cells[place] for place in places}
        totals |= {part: sum(cells[place] for place in part) for part in parts}
        safe = {part for part, members in totals.items() if not members}

        def seen(part: frozenset[int], change: int) -> tuple[int, int]:
            members = totals[part] + change
            return self.count(members), members // self.step if part in also_floored else 0

        for more, less in permutations([None, *places], 2):
            changes = {part: (more in part) - (less in part) for part in totals}
            moved = [part for part, change in changes.items() if change]
            if all(seen(part, changes[part]) == seen(part, 0) for part in moved):
                safe.update(moved)
            if len(safe) == len(totals):
                return False
        return bool(places)

    def count(self, members: float) -> int:
        return self.step * nearest(members / self.step)

    def revealed(self, estimator: str, cells: Cells) -> Counts:
        return ()

    def _printed(self, result: Result, estimate: float, cells: Cells) -> ReportedResult:
        size, recorded, cases = map(self.count, (cells.size, cells.recorded, estimate))
        limits = result.interval and self._limits(result.interval)

        def figure(exact: Figure | None, formula: Callable[[float], float]) -> Figure | None:
            if exact is None:
                return None
            ends = sorted(map(formula, limits or ()))
            return Figure(formula(cases), (ends[0], ends[1]) if ends else None)

        printed = ReportedResult(
            result.estimator,
            estimate=cases,
            intervals={result.main_interval: limits} if result.main_interval and limits else {},
            main_interval=result.main_interval,
            prevalence=figure(result.prevalence, lambda total: _share(total, size)),
            missed=figure(result.missed, lambda total: max(total - recorded, 0)),
            completeness=figure(result.completeness, lambda total: _share(recorded, total)),
            borrowed=result.borrowed,
        )
        if not result.missed or _is_rest_of_estimate(result.missed, result, cells.recorded):
            return printed
        return replace(
            printed,
            missed=self._missed(result.missed),
            completeness=result.completeness
            and self.own_completeness(result.completeness, estimate),
        )

    def _missed(self, cases: Figure) -> Figure:
        """Round missed cases, so that their limits do not tell none from a few."""
        limits = cases.interval and self._limits((cases.interval[0], max(cases.interval[1], 1)))
        return Figure(self.count(cases.value), limits)

    def own_completeness(self, share: Figure, estimate: float) -> Figure | None:
        # It is rounded as the number of missed cases that it stands for.
        cases = self.count(estimate)
        ends = share.interval and ((1 - share.interval[1]) * cases, (1 - share.interval[0]) * cases)
        missed = self._missed(Figure((1 - share.value) * estimate, ends))
        value, *limits = (
            _share(max(cases - some, 0), cases) for some in (missed.value, *(missed.interval or ()))
        )
        return Figure(value, (min(value, *limits), max(value, *limits)) if limits else None)

    def weighted_risk(self, risk: Figure, members: int) -> Figure | None:
        # It is rounded as the number of cases that it stands for.
        size = self.count(members)
        ends = risk.interval and self._limits((risk.interval[0] * size, risk.interval[1] * size))
        cases = Figure(self.count(risk.value * size), ends)
        return rounded_figure(cases, lambda some: _share(some, size))

    def _limits(self, interval: Interval) -> Interval:
        """Round the limits outward, and further if that would print a small number."""
        lower, upper = _outward(interval, self.step)
        if 0 < lower == upper:  # It would show that the count is exactly this multiple.
            upper += self.step
        return (
            0 if self.small(lower) else lower,
            self.count(self.below) if self.small(upper) else upper,
        )

    def cases(self, figure: Figure) -> Figure:
        limits = figure.interval and _outward(figure.interval, self.step)
        return Figure(self.count(figure.value), limits)

    def sample_share(self, share: Figure) -> Figure:
        limits = share.interval and _outward((100 * share.interval[0], 100 * share.interval[1]), 5)
        value = 5 * nearest(20 * share.value)
        return Figure(value / 100, limits and (limits[0] / 100, limits[1] / 100))


def _share(part: float, whole: float) -> float:
    return printed_share(part / max(whole, part) if part else 0.0)


def _is_rest_of_estimate(missed: Figure, result: Result, recorded: int) -> bool:
    """Whether the missed cases and their limits are the estimate's, less the recorded cases."""
    totals = (result.estimate or 0, *(result.interval or ()))
    pairs = zip((missed.value, *(missed.interval or ())), totals, strict=False)
    return all(abs(own - max(total - recorded, 0)) < 1e-6 for own, total in pairs)


def _outward(interval: Interval, step: int) -> tuple[int, int]:
    lower, upper = (round(end / step, 9) for end in interval)
    return step * math.floor(lower), step * math.ceil(upper)


def disclosure_rule(run: Run, style: ReportStyle) -> DisclosureRule:
    below, step = style.suppress_below, style.round_to
    open_cohort = run.analysis.linkage.basis.open_cohort
    if step is None:
        new = (point.new.result for point in run.timeline if point.new)
        earlier = (one.result for one in (*run.earlier_anchors, run.change) if one)
        results = filter(None, (*run.analysis.results, run.analysis.anchor_alone, *new, *earlier))
        names = {result.estimator for result in results}
        reveals = {name: declared_reveals(name, run.plugins) for name in names}
        return DisclosureRule(below, reveals, open_cohort=open_cohort)
    # A count that would be rounded to a small one is small too: 10 could only stand for 11 or 12.
    least = next(members for members in count(below) if step * nearest(members / step) >= below)
    return RoundingRule(least, {}, step, open_cohort=open_cohort)


class NestedCounts:
    """Counts of nested sets of members. No two printed ones may differ by a small count."""

    def __init__(self, rule: DisclosureRule, *known: int) -> None:
        self._rule = rule
        self._known = {0, *(members for members in known if not rule.small(members))}

    def admits(self, members: int) -> bool:
        differences = (members - other for other in self._known)
        return not self._rule.small(members) and not self._rule.small_difference(*differences)

    def add(self, *members: int) -> None:
        """Record counts that a reader will know."""
        self._known.update(members)

    def publish(self, members: int | None) -> int | None:
        """Return the printed count, or None if it is small or too close to a known one."""
        if members is None or not self.admits(members):
            return None
        self.add(members)
        return self._rule.count(members)
