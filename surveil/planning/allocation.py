"""Sharing a sample out among strata."""

from collections.abc import Sequence
from fractions import Fraction

from surveil.errors import SurveilError

# A stratum's variance cannot be estimated from one member.
FEWEST = 2


def allocate(total: int, weights: Sequence[float], sizes: Sequence[int]) -> list[int]:
    """Whole numbers near to proportional to `weights`, from two up to each stratum's size."""
    floors = [min(FEWEST, size) for size in sizes]
    if total > sum(sizes):
        raise SurveilError(
            f"A sample of {total:,} is more than the {sum(sizes):,} members. Give a smaller --size."
        )
    if total < sum(floors):
        raise SurveilError(
            f"A sample of {total:,} is too small: each stratum needs at least {FEWEST} members. "
            f"Give a --size of {sum(floors):,} or more."
        )
    shares = _bounded_shares(total, [Fraction(weight) for weight in weights], floors, sizes)
    counts = [int(share) for share in shares]
    by_remainder = sorted(range(len(sizes)), key=lambda index: counts[index] - shares[index])
    for index in by_remainder[: total - sum(counts)]:
        counts[index] += 1
    return counts


def _bounded_shares(
    total: int, weights: Sequence[Fraction], floors: Sequence[int], sizes: Sequence[int]
) -> list[Fraction]:
    """Exact fractions, so that no platform's rounding can change who is drawn."""
    fixed: dict[int, Fraction] = {}
    while True:
        free = {index: weights[index] for index in range(len(sizes)) if index not in fixed}
        if not any(free.values()):
            free = {index: Fraction(sizes[index]) for index in free}
        rate = Fraction(total - sum(fixed.values())) / (sum(free.values()) or 1)
        shares = {index: weight * rate for index, weight in free.items()}
        short = {i: floors[i] - share for i, share in shares.items() if share < floors[i]}
        over = {i: share - sizes[i] for i, share in shares.items() if share > sizes[i]}
        if not short and not over:
            return [share for _, share in sorted((fixed | shares).items())]
        # Only the side with the larger breach is sure to stay at its bounds.
        if sum(short.values()) >= sum(over.values()):
            fixed |= {index: Fraction(floors[index]) for index in short}
        else:
            fixed |= {index: Fraction(sizes[index]) for index in over}
