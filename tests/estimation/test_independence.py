from collections import Counter
from itertools import product
from math import comb, prod

import pytest
from scipy.stats import fisher_exact, norm

from surveil.estimation.independence import independence_p
from tests.estimation.tables import CRISP, table


@pytest.mark.parametrize(
    ("cells", "discordant"), [(CRISP, 3), ((169, 31, 52, 0, 777), 0), ((190, 1, 63, 9, 766), 0)]
)
def test_one_stratum_gives_fishers_exact_test(cells, discordant):
    n15, n2, n4, n6, n37 = cells
    expected = fisher_exact([[n2 + discordant, n15 + n6 - discordant], [n4, n37]]).pvalue
    assert independence_p(table(cells, discordant=discordant)) == pytest.approx(expected)


def test_strata_give_what_enumerating_every_sample_gives():
    designs = [(12, 4, 5), (9, 3, 2), (15, 7, 6)]
    ways = Counter()
    for counts in product(range(8), repeat=3):
        ways[sum(counts)] += prod(
            comb(flagged, k) * comb(size - flagged, sampled - k) if k <= sampled else 0
            for (size, flagged, sampled), k in zip(designs, counts, strict=True)
        )
    expected = sum(n for n in ways.values() if n <= ways[3 + 1 + 4]) / ways.total()
    observed = table((2, 3, 1, 0, 6), (1, 1, 2, 0, 5), (1, 4, 3, 1, 6))
    assert independence_p(observed) == pytest.approx(expected)


def test_an_oversampled_stratum_with_many_flags_is_not_mistaken_for_dependence():
    assert independence_p(table((90, 5, 245, 5, 4655), (40, 50, 100, 10, 100))) > 0.9


def test_many_large_strata_agree_with_the_normal_approximation():
    variance = 159 * 2_000 * 0.1 * 0.9 * 48_000 / 49_999
    found = independence_p(table(*[(1_700, 202, 4_798, 98, 43_202)] * 159))
    assert found == pytest.approx(2 * norm.sf(2 * 159 / variance**0.5), rel=0.02)


def test_an_anchor_made_of_flagged_members_is_beyond_doubt():
    assert independence_p(table((0, 2_000, 0, 0, 1_000_000))) == 0


@pytest.mark.parametrize("cells", [(35, 0, 0, 5, 160), (80, 12, 0, 8, 0), (0, 0, 10, 0, 90)])
def test_there_is_nothing_to_test_without_flags_or_without_sampling(cells):
    assert independence_p(table(cells)) is None
