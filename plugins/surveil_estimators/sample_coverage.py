"""The sample coverage estimator, which corrects for the dependence of each pair of lists."""

from dataclasses import dataclass

import numpy as np

from surveil.plugin import Array, CaptureTable, Decline, Estimate, Estimator, Settings
from surveil_estimators.lists import NO_OVERLAP, Lists, lists_of, log_limits
from surveil_estimators.numerics import ratio

ENOUGH_COVERAGE = 0.55
ROUNDS, REPLICATES_IN_A_ROUND = 10, 100

TOO_FEW_LISTS = "It needs three or more trusted streams with cases."
NO_SOLUTION = "The streams depend on each other so much that its equation gives no count."
ONE_STEP = (
    "The overlap is too thin to correct fully for dependence among the streams, so this is the "
    "one-step estimate. It is too low if a case in one stream is likelier to be in another."
)
UNSTABLE = "Its standard error is over a third of the estimate, so it says little."


@dataclass(frozen=True)
class _Equation:
    """N = independent + (N × slope − offset), for each row of counts by history."""

    coverage: Array
    independent: Array
    """The count if no list depended on another."""
    slope: Array
    offset: Array

    def solved(self) -> Array:
        """Solve for N. It is NaN where repeating the correction would not converge."""
        total = ratio(self.independent - self.offset, 1 - self.slope)
        return np.where((self.slope < 1 - 1e-9) & (total > 0), total, np.nan)

    def one_step(self) -> Array:
        total = self.independent
        for _ in range(2):
            total = self.independent + total * self.slope - self.offset
        return total


def _equation(histories: Array, cases: Array) -> _Equation:
    lists, on = histories.shape[1], histories.sum(axis=1, keepdims=True)
    first, second = np.triu_indices(lists, 1)
    in_pair = histories[:, first] * histories[:, second]
    sizes, alone = cases @ histories, cases @ (histories * (on == 1))
    coverage = 1 - ratio(alone, sizes, np.nan).mean(axis=1)
    a = alone[:, first] + alone[:, second] + 2 * cases @ (in_pair * (on == 2))
    b = ratio(cases @ in_pair, sizes[:, first] * sizes[:, second])
    return _Equation(
        coverage,
        independent=ratio(cases.sum(axis=1) - alone.mean(axis=1), coverage, np.nan),
        slope=ratio((a * b).sum(axis=1), lists * coverage),
        offset=ratio(a.sum(axis=1), lists * coverage),
    )


def _estimate(table: CaptureTable, settings: Settings) -> Estimate | Decline:
    lists = lists_of(table)
    if lists.number < 3:
        return Decline(TOO_FEW_LISTS)
    if not lists.overlapping:
        return Decline(NO_OVERLAP)
    equation = _equation(lists.histories, lists.cases[None])
    in_full = bool(equation.coverage[0] > ENOUGH_COVERAGE and np.isfinite(equation.solved()[0]))
    total = float((equation.solved() if in_full else equation.one_step())[0])
    if total <= 0:
        return Decline(NO_SOLUTION)
    notes = [] if in_full else [ONE_STEP]
    if total <= lists.recorded * (1 + 1e-12):  # There are no unseen cases to draw again.
        return Estimate(total, notes=notes)
    se = _bootstrap_se(lists, total, in_full=in_full)
    limits = log_limits(lists.recorded, total - lists.recorded, se**2, settings.level)
    if se > total / 3:
        notes.append(UNSTABLE)
    return Estimate(total, se, limits, notes)


def _bootstrap_se(lists: Lists, total: float, *, in_full: bool) -> float:
    """Return the standard error from resampling the estimated cases, unseen ones included."""
    random = np.random.default_rng(1)
    shares = np.append(lists.cases, total - lists.recorded) / total
    totals = []
    for _ in range(ROUNDS):
        drawn = random.multinomial(round(total), shares, REPLICATES_IN_A_ROUND)
        equation = _equation(lists.histories, drawn[:, :-1].astype(float))
        totals.append(equation.solved() if in_full else equation.one_step())
    return float(np.nanstd(np.append(totals, total), ddof=1))


sample_coverage = Estimator(
    api_version=1,
    description="Streams alone, allowing for dependence between each two of them",
    citation="Chao and Tsay (1998)",
    per_table=_estimate,
    needs_anchor=False,
)
