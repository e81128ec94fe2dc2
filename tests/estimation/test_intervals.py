"""The credible and exact intervals against plain, slow ways to the same limits."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy.stats import hypergeom

from surveil_estimators.exact import exact_interval
from surveil_estimators.pools import Pools
from surveil_estimators.posterior import prevalence_limits
from tests.estimation.tables import CRISP, result

DRAWS = 400_000
LOPSIDED = {
    "crisp": CRISP,
    "no missed case": (20, 0, 3, 0, 227),
    "one missed case": (33, 6, 40, 1, 148),
    "nothing recorded": (90, 0, 0, 10, 900),
    "nothing recorded or missed": (50, 0, 0, 0, 50),
    "no negative": (0, 4, 30, 12, 100),
    "recorded far above the pool": (5, 20_000, 80_000, 2, 30),
    "pool nearly all sampled": (5_000, 30, 1, 20, 3),
    "ten million": (9_000, 600, 590_000, 400, 9_400_000),
    "ten million, thinly sampled": (30, 1, 400_000, 1, 9_600_000),
}


@pytest.mark.parametrize("cells", LOPSIDED.values(), ids=LOPSIDED)
def test_quadrature_agrees_with_dirichlet_draws(cells):
    n15, n2, n4, n6, n37 = cells
    p15, p2, p4, p6, p37 = np.random.default_rng(7).dirichlet(np.add(cells, 0.5), DRAWS).T
    prevalence = p2 + p4 + p6 * (p15 + p6 + p37) / (p15 + p6)
    counts = np.array([[n2 + n4], [n6], [n15], [n37]], dtype=float)
    for level in (0.5, 0.95, 0.99):
        tail = (1 - level) / 2
        lower, upper = prevalence_limits(*counts, level=level)
        beyond = [np.mean(prevalence < lower), np.mean(prevalence > upper)]
        assert beyond == pytest.approx([tail, tail], abs=4 * np.sqrt(tail * (1 - tail) / DRAWS))


def pool_limits(size, sampled, level):
    positive = np.arange(sampled + 1.0)[:, None]
    pool = Pools(0 * positive, positive, sampled - positive, 0 * positive + size - sampled)
    return np.column_stack(exact_interval(pool, float(level))).astype(int).tolist()


@pytest.mark.parametrize("level", [Fraction(1, 2), Fraction(9, 10), Fraction(19, 20)], ids=str)
def test_the_exact_interval_keeps_what_enumeration_keeps_and_never_undercovers(level):
    for size in (*range(1, 21), 40):
        for sampled in range(1, size + 1):
            samples = comb(size, sampled)
            ways = [
                [comb(cases, x) * comb(size - cases, sampled - x) for x in range(sampled + 1)]
                for cases in range(size + 1)
            ]
            threshold = samples * (1 - level) / 2
            limits = pool_limits(size, sampled, level)
            for x, found in enumerate(limits):
                tails = [min(sum(row[: x + 1]), sum(row[x:])) for row in ways]
                kept = [cases for cases, tail in enumerate(tails) if tail > threshold]
                assert found == [kept[0], kept[-1]]
            for cases, row in enumerate(ways):
                covered = sum(
                    n for n, (lo, hi) in zip(row, limits, strict=True) if lo <= cases <= hi
                )
                assert covered >= level * samples


@pytest.mark.parametrize(
    ("n15", "n6", "n37"), [(9_000, 400, 9_400_000), (30, 1, 900_000), (400_000, 90_000, 1_000)]
)
def test_exact_limits_of_a_large_pool_are_the_last_counts_not_ruled_out(n15, n6, n37):
    lower, upper = result("five-cell-fpc1", (n15, 0, 0, n6, n37)).intervals["exact"]
    size, sampled = n15 + n6 + n37, n15 + n6
    at_least = hypergeom.sf(n6 - 1, size, [lower - 1, lower], sampled)
    at_most = hypergeom.cdf(n6, size, [upper + 1, upper], sampled)
    assert at_least[0] <= 0.025 < at_least[1]
    assert at_most[0] <= 0.025 < at_most[1]
