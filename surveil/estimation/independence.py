"""Whether the anchor holds as many flagged members as a random sample would."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import gammaln

from surveil.estimation.batch import Array
from surveil.estimation.table import CaptureTable

NEGLIGIBLE = 1e-30


def independence_p(table: CaptureTable) -> float | None:
    """Return the two-sided p-value of the number of flagged members in the anchor.

    That number is hypergeometric within each stratum. The p-value is the chance of a total no
    likelier than the one seen, as in Fisher's exact test; below about 1e-25 it may be given as 0.
    It is None if only one number is possible, since there is then nothing to test.
    """
    strata = [stratum.cells for stratum in table.strata]
    observed = sum(cells.n2 + cells.discordant for cells in strata)
    first, chances = _distribution_of_total(
        (c.size, c.recorded + c.discordant, c.sampled) for c in strata
    )
    if len(chances) == 1:
        return None
    if not 0 <= observed - first < len(chances):
        return 0.0
    # The margin keeps rounding from splitting totals that are equally likely.
    no_likelier = chances <= chances[observed - first] * (1 + 1e-7)
    return float(chances[no_likelier].sum() / chances.sum())


def upper_tail(strata: Iterable[tuple[int, int, int]], observed: int) -> float:
    """Return the chance that a stratified sample holds at least this many marked members.

    Each stratum is given as its members, those marked, and those sampled.
    """
    first, chances = _distribution_of_total(strata)
    return float(chances[max(observed - first, 0) :].sum())


def _distribution_of_total(strata: Iterable[tuple[int, int, int]]) -> tuple[int, Array]:
    """Convolve the strata's distributions. The result has the form of `_hypergeometric`'s."""
    first, chances = 0, np.ones(1)
    for stratum in strata:
        start, own = _hypergeometric(*stratum)
        first, chances = _trimmed(first + start, np.convolve(chances, own))
    return first, chances


def _hypergeometric(size: int, flagged: int, sampled: int) -> tuple[int, Array]:
    """Return the lowest count with a non-negligible chance, and the chances from there up."""
    mean = flagged * sampled / max(size, 1)
    reach = 12 * math.sqrt(mean) + 40
    start = max(0, flagged + sampled - size, int(mean - reach))
    k = np.arange(start, min(flagged, sampled, int(mean + reach)) + 1)
    parts = (k, flagged - k, sampled - k, size - flagged - sampled + k)
    log_chance = -np.sum([gammaln(part + 1) for part in parts], axis=0)
    chances = np.exp(log_chance - log_chance.max())
    return _trimmed(start, chances / chances.sum())


def _trimmed(start: int, chances: Array) -> tuple[int, Array]:
    kept = np.flatnonzero(chances > NEGLIGIBLE)
    return start + int(kept[0]), chances[kept[0] : kept[-1] + 1]
