"""Sharing a sample out among strata."""

import operator
from collections.abc import Sequence
from fractions import Fraction

from surveil.common.errors import SurveilError
from surveil.common.messages import Message

# A stratum's variance cannot be estimated from one member.
FEWEST = 2


def allocate(
    total: int,
    weights: Sequence[float],
    sizes: Sequence[int],
    drawn: Sequence[int] | None = None,
    least: int = FEWEST,
) -> list[int]:
    """Share a total among strata in proportion to `weights`: from `least` to a stratum's size.

    No stratum gets fewer than are already `drawn`. That changes the result only where it must.
    """
    floors = [min(least, size) for size in sizes]
    check_total(total, sizes)
    counts = apportion(total, weights, floors, sizes)
    if drawn is None or all(map(operator.ge, counts, drawn)):
        return counts
    return apportion(total, weights, drawn, sizes)


def allocate_by_risk(
    total: int, weights: Sequence[float], sizes: Sequence[int], drawn: Sequence[int] | None = None
) -> list[int]:
    """Allocate with at least ten charts in each stratum, or a twentieth of a smaller sample."""
    least = min(10, total // max(20, len(sizes)))
    return allocate(total, weights, sizes, drawn, max(least, FEWEST))


def allocate_with_share(
    total: int,
    share: float,
    chosen: Sequence[bool],
    sizes: Sequence[int],
    drawn: Sequence[int] | None = None,
) -> list[int]:
    """Give the `chosen` strata about `share` of the total, and allocate each side in proportion."""
    check_total(total, sizes)
    floors = drawn or fewest(sizes)
    inside, outside = ([i for i, c in enumerate(chosen) if c is side] for side in (True, False))
    least = max(sum(floors[i] for i in inside), total - sum(sizes[i] for i in outside))
    most = min(sum(sizes[i] for i in inside), total - sum(floors[i] for i in outside))
    part = min(max(round(share * total), least), most)
    counts: dict[int, int] = {}
    for side, size in ((inside, part), (outside, total - part)):
        members = [sizes[i] for i in side]
        shares = allocate(size, members, members, [floors[i] for i in side])
        counts.update(zip(side, shares, strict=True))
    return [counts[index] for index in range(len(sizes))]


def fewest(sizes: Sequence[int]) -> list[int]:
    return [min(FEWEST, size) for size in sizes]


def check_total(total: int, sizes: Sequence[int]) -> None:
    if total > sum(sizes):
        raise SurveilError.because(
            "sample-too-large",
            f"A sample of {total:,} is more than the {sum(sizes):,} members.",
            Message("Give a smaller {size}."),
            option="size",
            otherwise="Ask for a smaller sample.",
        )
    if total < (least := sum(fewest(sizes))):
        raise SurveilError.because(
            "sample-too-small",
            f"A sample of {total:,} is too small: each stratum needs at least {FEWEST} members.",
            Message("Give a {size} of {:,} or more.", least),
            option="size",
            otherwise=f"Ask for a sample of {least:,} or more.",
        )


def apportion(
    total: int, weights: Sequence[float], floors: Sequence[int], sizes: Sequence[int]
) -> list[int]:
    """Share a total in proportion to `weights`, in whole numbers from `floors` to `sizes`."""
    shares = _bounded_shares(total, [Fraction(weight) for weight in weights], floors, sizes)
    counts = [int(share) for share in shares]
    by_remainder = sorted(range(len(sizes)), key=lambda index: counts[index] - shares[index])
    for index in by_remainder[: total - sum(counts)]:
        counts[index] += 1
    return counts


def _bounded_shares(
    total: int, weights: Sequence[Fraction], floors: Sequence[int], sizes: Sequence[int]
) -> list[Fraction]:
    """Return shares within bounds, as fractions so that no rounding can change who is drawn."""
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
