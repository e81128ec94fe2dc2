"""The posterior of the count, averaged over the decomposable graphs of dependence among lists.

Three lists have seven such graphs: no dependence, one dependent pair (three ways), or two (three
ways). For each possible number of unseen cases, the likelihoods under all the graphs are added and
multiplied by the prior 1/N. The estimate is the median of that distribution.
"""

from functools import cache
from itertools import combinations, compress, product

import numpy as np
from scipy.special import gammaln

from surveil.plugin import Array, CaptureTable, Decline, Estimate, Estimator, Settings
from surveil_estimators.lists import NO_OVERLAP, Lists, lists_of

# Six lists would have 18,153 graphs.
FEWEST_LISTS, MOST_LISTS = 3, 5
# With no cohort to bound it, the count is taken to be at most this many times the recorded cases.
MOST_TIMES_RECORDED = 20
# Up to this many unseen cases, every count is evaluated. Above it, a grid is used.
EVERY_COUNT_UP_TO = 2_000
COUNTS_AT_ONCE = 1_000
# A first pass evaluates every 20th count, and drops those below this share of the top weight.
STRIDE, NEGLIGIBLE = 20, 1e-20

WRONG_NUMBER = "It needs three to five trusted streams with cases."
UNBOUNDED = (
    "The overlaps hardly limit the count, so its interval depends on the most that there could be."
)


def _estimate(table: CaptureTable, settings: Settings) -> Estimate | Decline:
    lists = lists_of(table)
    if not FEWEST_LISTS <= lists.number <= MOST_LISTS:
        return Decline(WRONG_NUMBER)
    if not lists.overlapping:
        return Decline(NO_OVERLAP)
    _, could_be_cases = table.cells.feasible_range
    most = could_be_cases if table.size_known else MOST_TIMES_RECORDED * lists.recorded
    most_unseen = most - lists.recorded
    unseen = _grid(lists.recorded, most_unseen)
    unseen = _trim_grid(lists, unseen)
    tail = (1 - settings.level) / 2
    lower, median, upper = lists.recorded + _quantiles(
        unseen, _posterior(lists, unseen), np.array([tail, 0.5, 1 - tail])
    )
    notes = [UNBOUNDED] if upper - lists.recorded > most_unseen / 2 else []
    return Estimate(median, intervals={"credible": (lower, upper)}, notes=notes)


def _grid(recorded: float, most: float) -> Array:
    """Return counts of unseen cases, spaced at a tenth of their least standard deviation.

    For x cases that is √(x (1 + x / recorded)), as when the chance of being recorded is known.
    """
    stretch = 2 * np.sqrt(recorded)
    steps = np.arange(0, stretch * np.arcsinh(np.sqrt(most / recorded)), 0.1)
    spaced = np.floor(recorded * np.sinh(steps / stretch) ** 2)
    return np.unique(np.concatenate([np.arange(min(most, EVERY_COUNT_UP_TO)), spaced, [most]]))


def _trim_grid(lists: Lists, unseen: Array) -> Array:
    """Drop the ends of the grid where a coarse first pass finds almost no weight."""
    heavy = STRIDE * np.flatnonzero(_posterior(lists, unseen[::STRIDE]) > NEGLIGIBLE)
    return unseen[max(heavy[0] - STRIDE, 0) : heavy[-1] + STRIDE + 1]


def _posterior(lists: Lists, unseen: Array) -> Array:
    """Return the weight of each count of unseen cases, scaled so that the greatest is near 1."""
    total = lists.recorded + unseen
    margins = np.stack([_log_margin(lists, among, unseen) for among in range(2**lists.number)])
    shared = gammaln(total) - gammaln(unseen + 1)  # The prior, 1/N, times N!/(N − n)!.
    peaks, sums = np.empty_like(unseen), np.empty_like(unseen)
    for start in range(0, len(unseen), COUNTS_AT_ONCE):
        some = slice(start, start + COUNTS_AT_ONCE)
        by_graph = _graphs(lists.number) @ margins[:, some]
        peaks[some] = by_graph.max(axis=0)
        # Exponentials that underflow are slow, and weights so small count for nothing.
        sums[some] = np.exp(np.maximum(by_graph - peaks[some], -50)).sum(axis=0)
    weights: Array = sums * np.exp(shared + peaks - (shared + peaks).max())
    return weights


def _log_margin(lists: Lists, among: int, unseen: Array) -> Array:
    """Return the log Dirichlet-multinomial term for the lists whose bits are set in `among`."""
    histories = (lists.histories @ 2 ** np.arange(lists.number)).astype(int)
    cells = np.bincount(histories & among, lists.cases)
    prior = 0.5 ** among.bit_count()
    on_some = (gammaln(prior + cells[1:]) - gammaln(prior)).sum()
    on_none = gammaln(prior + cells[0] + unseen) - gammaln(prior)
    margin: Array = on_some + on_none - gammaln(1 + lists.recorded + unseen)
    return margin


@cache
def _graphs(lists: int) -> Array:
    """Return a row of `_powers` for each decomposable graph except the complete one."""
    pairs = list(combinations(range(lists), 2))
    graphs = list(product((False, True), repeat=len(pairs)))[:-1]
    powers = (_powers(lists, set(compress(pairs, edges))) for edges in graphs)
    return np.array([row for row in powers if row], float)


def _powers(lists: int, edges: set[tuple[int, int]]) -> list[int] | None:
    """Return the power of each set of lists: 1 for a clique, and −1 for each use as a separator.

    Return None if the graph is not decomposable. It is decomposable if its lists can be removed
    one by one, each when its remaining neighbours are all joined to each other.
    """
    powers, left = [0] * 2**lists, list(range(lists))
    while left:
        for one in left:
            neighbours = [other for other in left if {(one, other), (other, one)} & edges]
            if edges.issuperset(combinations(neighbours, 2)):
                break
        else:
            return None
        given = sum(1 << other for other in neighbours)
        powers[given | 1 << one] += 1
        powers[given] -= 1
        left.remove(one)
    return powers


def _quantiles(counts: Array, weights: Array, shares: Array) -> Array:
    """Return the lowest count that reaches each share of the weight, interpolating linearly."""
    gaps = np.diff(counts)
    added = (weights[:-1] * (gaps - 1) + weights[1:] * (gaps + 1)) / 2
    reached = np.append(weights[0], added).cumsum()
    least: Array = np.ceil(np.interp(shares * reached[-1], reached, counts))
    return least


model_average = Estimator(
    api_version=1,
    description="Streams alone, averaging over the ways in which they could depend on each other",
    citation="Madigan and York (1997)",
    per_table=_estimate,
    needs_anchor=False,
)
