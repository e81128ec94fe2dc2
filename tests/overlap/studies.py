"""Published counts by capture history, in binary order from 0…01 with the first list leftmost."""

from itertools import product

from surveil.plugin import CaptureTable, Cells, History, Stratum
from tests.registry import write

# Chao et al. (1997) and Bruno et al. (1994).
HEPATITIS = (63, 55, 18, 69, 17, 21, 28)
DIABETES = (10, 182, 8, 74, 7, 20, 14, 709, 12, 650, 46, 104, 18, 157, 58)


def patterns(counts):
    return list(product((0, 1), repeat=len(counts).bit_length()))[1:]


def names(counts):
    return tuple("abcdefghijklmnop"[: len(counts).bit_length()])


def lists_table(counts, size=None):
    unflagged = (size or 10**10) - sum(counts)
    histories = [
        History(tuple(map(bool, pattern)), "unsampled", count)
        for pattern, count in zip(patterns(counts), counts, strict=True)
    ]
    histories.append(History((False,) * len(names(counts)), "unsampled", unflagged))
    stratum = Stratum(Cells(0, 0, sum(counts), 0, unflagged), {}, tuple(histories))
    return CaptureTable((stratum,), names(counts), size_known=size is not None)


def histories_file(counts, lists=None):
    rows = [
        ",".join(map(str, (*pattern, count)))
        for pattern, count in zip(patterns(counts), counts, strict=True)
    ]
    return write("histories.csv", ",".join([*(lists or names(counts)), "count"]), rows)


def load_streams(registry, counts, size):
    """A cohort whose streams overlap so. Each member's records are of the same day of 2021."""
    members = [p for p, count in zip(patterns(counts), counts, strict=True) for _ in range(count)]
    registry.roster([f"P{number}" for number in range(size)])
    for place, name in enumerate(names(counts)):
        flagged = [number for number, pattern in enumerate(members) if pattern[place]]
        registry.stream([f"P{n},positive,2021-{1 + n % 12:02}-15" for n in flagged], name)
