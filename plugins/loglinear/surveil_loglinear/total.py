"""From a capture table to lists of cases, and from their models to a total."""

from collections.abc import Iterator, Sequence
from math import hypot

import numpy as np

from surveil.plugin import Array, CaptureTable, Cells, Decline, Estimate, Stratum
from surveil_loglinear.fitting import Fit, choose, fit, profile_interval
from surveil_loglinear.terms import SEARCHES, describe, folded, terms_of

# The histories double with each stream, and a search refits them for every pair.
MOST_STREAMS = 8
# Strata whose sampling rates are within this ratio are as good as one simple sample.
SAME_RATE = 1.1
POOR_FIT = 0.01

AFTER_SEARCH = "The interval takes the chosen model as true, so it tends to be too narrow."
SEPARATE = (
    "The strata were sampled at different rates, so each was fitted alone and the results added. "
    "With few cases in a stratum, that runs high."
)
OVERTURNED = (
    "Flagged members whom the anchor found negative are left out. If the streams hold more like "
    "them, the estimate runs high."
)


def estimate_total(table: CaptureTable, model: str, level: float) -> Estimate | Decline:
    if len(table.streams) > MOST_STREAMS:
        return Decline(f"It takes at most {MOST_STREAMS} streams. Choose fewer.")
    streams = table.streams or ("streams",)
    anchored = bool(table.cells.sampled) or not table.streams
    lists = [*streams, "anchor"] if anchored else list(streams)
    try:
        terms = terms_of(model, lists, len(streams))
    except LookupError as unknown:
        return Decline(f'"{unknown}" in the model must be exactly one of: {", ".join(lists)}.')
    search = folded(model) in SEARCHES
    parts = _parts(table)

    fits: list[Fit] = []
    estimates: list[Estimate] = []
    for strata in parts:
        cells = Cells.total(stratum.cells for stratum in strata)
        fewest, most = cells.feasible_range
        if fewest == most:  # No case can be on no list.
            estimates.append(Estimate(fewest, 0))
            continue
        where = f' in stratum "{strata[0].label}"' if len(parts) > 1 else ""
        if not fewest:
            return Decline(f"No list holds a case{where}.")
        counts = _counts(strata, len(lists))
        fitted = choose(counts, terms) if search else fit(counts, terms)
        if fitted.missing is None:
            return Decline(
                f"The overlaps among the lists{where} cannot show how many cases are on none of "
                f"them, under the model {describe(fitted.terms, lists)}."
            )
        intervals = {"profile": profile_interval(fitted, level, most)} if len(parts) == 1 else {}
        fits.append(fitted)
        estimates.append(Estimate(fewest + fitted.missing, fitted.se, intervals))

    notes = list(_model_notes(fits, lists, searched=search and bool(terms)))
    if len(parts) > 1:
        notes.append(SEPARATE)
    if table.cells.discordant:
        notes.append(OVERTURNED)
    return Estimate(
        sum(estimate.value for estimate in estimates),
        hypot(*(estimate.se or 0 for estimate in estimates)),
        estimates[0].intervals,
        notes,
    )


def _parts(table: CaptureTable) -> list[Sequence[Stratum]]:
    """Return the sets of strata to fit: all as one, or each alone if sampling rates differ."""
    rates = [stratum.cells.sampled / stratum.cells.size for stratum in table.strata]
    if max(rates) <= SAME_RATE * min(rates):
        return [table.strata]
    return [[stratum] for stratum in table.strata]


def _counts(strata: Sequence[Stratum], lists: int) -> Array:
    """Count cases by capture history. A member whom the anchor found negative is not a case."""
    counts = np.zeros((2,) * lists)
    for stratum in strata:
        if not stratum.histories:  # Only the cells were given, so the streams are one list.
            counts += [[0, stratum.cells.n6], [stratum.cells.n4, stratum.cells.n2]]
        for history in stratum.histories:
            if history.anchor != "negative":
                on_lists = (*history.flagged_by, history.anchor == "positive")
                counts[tuple(map(int, on_lists[:lists]))] += history.members
    return counts.ravel()


def _model_notes(fits: Sequence[Fit], lists: Sequence[str], *, searched: bool) -> Iterator[str]:
    if not fits:
        return
    models = "; ".join(dict.fromkeys(describe(fitted.terms, lists) for fitted in fits))
    yield f"Model chosen by AIC: {models}. {AFTER_SEARCH}" if searched else f"Model: {models}."
    if min(fitted.p_value for fitted in fits) < POOR_FIT / len(fits):
        yield "The model fits the overlaps poorly, so do not rely on this estimate."
