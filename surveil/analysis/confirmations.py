"""How often the anchor confirms each stream's flags."""

from collections.abc import Sequence
from dataclasses import replace

from scipy.special import betaincinv

from surveil.analysis.model import Confirmation
from surveil.estimation.result import Figure
from surveil.estimation.table import CaptureTable
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.model import Linkage
from surveil.tabulation.tabulate import table_of_flagged

# When flags are shown to be false, the streams confirmed less often than this are named.
TRUSTWORTHY = 0.9


def confirmations(
    cohort_counts: CohortCounts, linkage: Linkage, level: float
) -> tuple[Confirmation, ...]:
    return tuple(
        Confirmation(
            stream=stream.name,
            signal=stream.signal,
            reviewed=stream.reviewed,
            confirmed=stream.confirmed,
            share=_share(table_of_flagged(cohort_counts, index), linkage.table, level),
        )
        for index, stream in enumerate(linkage.streams)
    )


def _share(flagged: CaptureTable, everyone: CaptureTable, level: float) -> Figure | None:
    """Return the confirmed share of flags, weighting each review by its stratum's sampling rate.

    The limits are Clopper and Pearson's, at Kish's effective number of reviews.
    """
    strata = {stratum.label: stratum.cells for stratum in everyone.strata}
    reviewed = confirmed = squares = 0.0
    for stratum in flagged.strata:
        if stratum.cells.sampled:
            weight = strata[stratum.label].size / strata[stratum.label].sampled
            reviewed += weight * stratum.cells.sampled
            confirmed += weight * (stratum.cells.n2 + stratum.cells.n6)
            squares += weight**2 * stratum.cells.sampled
    if not reviewed:
        return None
    if flagged.cells.sampled == flagged.cells.size:
        known = 1 - flagged.cells.n15 / flagged.cells.size
        return Figure(known, (known, known))
    share, effective, tail = confirmed / reviewed, reviewed**2 / squares, (1 - level) / 2
    yes, no = share * effective, (1 - share) * effective
    lower = float(betaincinv(yes, no + 1, tail)) if yes else 0.0
    upper = float(betaincinv(yes + 1, no, 1 - tail)) if no else 1.0
    return Figure(share, (lower, upper))


def with_blame(found: Sequence[Confirmation]) -> tuple[Confirmation, ...]:
    """Mark the trusted streams that are often overturned, or failing that the most overturned."""
    trusted = [each for each in found if not each.signal]
    most = max((each.reviewed - each.confirmed for each in trusted), default=0)
    blamed = [each for each in trusted if each.share and each.share.value < TRUSTWORTHY] or [
        each for each in trusted if each.reviewed - each.confirmed == most
    ]
    return tuple(replace(each, at_fault=each in blamed) for each in found)
