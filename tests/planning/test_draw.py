"""The draw is fair, and an allocation keeps within its bounds."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from surveil.sampling.allocation import allocate
from surveil.sampling.random_order import draw


def test_every_pair_of_members_is_equally_likely():
    members = [(f"{n:04}", ()) for n in range(8)]
    pairs = Counter(frozenset(draw(members, {(): 2}, seed)) for seed in range(5600))
    assert len(pairs) == 28
    assert chisquare(list(pairs.values())).pvalue > 0.01


@given(
    st.lists(st.tuples(st.integers(1, 60), st.floats(0, 100)), min_size=1, max_size=8), st.data()
)
def test_allocation_adds_up_and_respects_every_bound(strata, data):
    sizes, weights = zip(*strata, strict=True)
    total = data.draw(st.integers(sum(min(2, size) for size in sizes), sum(sizes)))
    counts = allocate(total, weights, sizes)
    assert sum(counts) == total
    assert all(min(2, size) <= count <= size for count, size in zip(counts, sizes, strict=True))


def test_allocation_is_proportional_where_no_bound_is_met():
    assert allocate(200, [300, 500, 229], [300, 500, 229]) == [58, 97, 45]


@given(st.lists(st.integers(1, 60), min_size=1, max_size=8), st.data())
def test_larger_allocation_is_the_fresh_one_unless_that_would_take_members_back(sizes, data):
    first = data.draw(st.integers(sum(min(2, size) for size in sizes), sum(sizes)))
    total = data.draw(st.integers(first, min(first + 3, sum(sizes))))
    before, fresh = allocate(first, sizes, sizes), allocate(total, sizes, sizes)
    after = allocate(total, sizes, sizes, before)
    assert sum(after) == total
    assert all(old <= new <= size for old, new, size in zip(before, after, sizes, strict=True))
    assert after == fresh or any(new < old for old, new in zip(before, fresh, strict=True))


def test_stratum_that_would_shrink_in_a_larger_sample_keeps_its_members():
    sizes = [60, 60, 20]
    assert (allocate(17, sizes, sizes), allocate(18, sizes, sizes)) == ([7, 7, 3], [8, 8, 2])
    assert allocate(18, sizes, sizes, [7, 7, 3]) == [8, 7, 3]
