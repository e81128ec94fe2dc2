"""How good each stream is, going by the anchor: the figures of a validation study."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import betaincinv, ndtri

from surveil.analysis.method import Method
from surveil.analysis.model import DAYS_THAT_AGREE, Confirmation
from surveil.estimation.batch import Array
from surveil.estimation.comparing import difference, share
from surveil.estimation.losses import net_cases
from surveil.estimation.result import THREE_POOL, Figure
from surveil.estimation.table import CohortTable, Losses
from surveil.tabulation.cells import build_table
from surveil.tabulation.classify import Classified
from surveil.tabulation.model import Linkage
from surveil.tabulation.window import FIRST_DAY, LAST_DAY, Mask

# When flags are shown to be false, the streams confirmed less often than this are named.
TRUSTWORTHY = 0.9


def confirmations(
    classified: Classified, linkage: Linkage, method: Method
) -> tuple[Confirmation, ...]:
    patterns, weights, found = classified.cohort_counts.patterns, _weights(classified), []
    for stream, flags, met in zip(
        linkage.streams, classified.flags, patterns.rules_met, strict=True
    ):
        flagged = flags & classified.included
        dated = (met.day < LAST_DAY) & (patterns.event.earliest > FIRST_DAY)
        gap = np.maximum(patterns.event.earliest - met.day, met.day - patterns.event.latest)
        is_complete = not classified.count(flagged & ~classified.reviewed)
        confirmed = flagged & classified.positive & dated
        confirmation = Confirmation(
            stream=stream.name,
            signal=stream.signal,
            reviewed=stream.reviewed,
            confirmed=stream.confirmed,
            share=_weighted_share(
                weights * flagged, classified.positive, method.level, is_complete
            ),
            dates_agree=_weighted_share(
                weights * confirmed, gap <= DAYS_THAT_AGREE, method.level, is_complete
            ),
        )
        found.append(_with_accuracy(confirmation, classified, flags, linkage.table.losses, method))
    return tuple(found)


def _weights(classified: Classified) -> Array:
    """Return how many members of their stratum each reviewed member stands for. Others have 0."""
    patterns = classified.cohort_counts.patterns
    reviewed = classified.included & classified.reviewed
    members, results = (
        np.bincount(patterns.stratum, patterns.members * some)
        for some in (classified.included, reviewed)
    )
    return np.where(reviewed, (members / np.maximum(results, 1))[patterns.stratum], 0)


def _weighted_share(weights: Array, chosen: Mask, level: float, is_complete: bool) -> Figure | None:
    """Return the weighted share of the reviewed members who are `chosen`.

    The limits are Clopper and Pearson's, at Kish's effective number of reviews. If the review
    `is_complete`, the members stand for nobody else and the share is certain.
    """
    if not weights.any():
        return None
    if is_complete:
        known = float(chosen[weights > 0].mean())
        return Figure(known, (known, known))
    yes, no = (float(weights[some].sum()) for some in (chosen, ~chosen))
    scale, tail = (yes + no) / float((weights**2).sum()), (1 - level) / 2
    lower = float(betaincinv(yes * scale, no * scale + 1, tail)) if yes else 0.0
    upper = float(betaincinv(yes * scale + 1, no * scale, 1 - tail)) if no else 1.0
    return Figure(yes / (yes + no), (lower, upper))


def _with_accuracy(
    confirmation: Confirmation,
    classified: Classified,
    flags: Mask,
    losses: Losses | None,
    method: Method,
) -> Confirmation:
    """Add the figures that need the cases among a stream's flagged members and among all others."""
    true_positives, false_negatives = (_cases(classified, some, method) for some in (flags, ~flags))
    if true_positives is None or false_negatives is None:
        return confirmation
    flagged, unflagged = classified.count(flags), classified.count(~flags)
    if losses:
        # The whole question's cases after a loss are missed. A curve of the unflagged alone would
        # lack the flagged cases, and give too few.
        added, se = net_cases(losses)
        margin = -float(ndtri((1 - method.level) / 2)) * se
        more = difference(false_negatives, Figure(-added, (-added - margin, -added + margin)))
        false_negatives = _mapped(more, lambda cases: min(max(cases, 0), unflagged))
    false_positives = _mapped(true_positives, lambda cases: max(flagged - cases, 0))
    true_negatives = _mapped(false_negatives, lambda cases: max(unflagged - cases, 0))
    return replace(
        confirmation,
        sensitivity=share(true_positives, false_negatives),
        specificity=share(true_negatives, false_positives),
        npv=_mapped(true_negatives, lambda count: count / unflagged) if unflagged else None,
    )


def _cases(classified: Classified, among: Mask, method: Method) -> Figure | None:
    """Return the cases among some of the question's members, without those after a loss."""
    if not classified.count(among):
        return Figure(0, (0, 0))
    in_contact = replace(classified, lost=np.zeros_like(among))
    table = build_table(in_contact, among)
    if classified.basis.where:
        cohort = build_table(replace(in_contact, included=classified.everyone), among)
        table = replace(table, cohort=CohortTable(cohort.strata))
    result = method.aside(THREE_POOL, table)
    if result is None or result.estimate is None:
        return None
    return Figure(result.estimate, result.interval)


def _mapped(figure: Figure, formula: Callable[[float], float]) -> Figure:
    lower, upper = sorted(map(formula, figure.interval or (figure.value, figure.value)))
    return Figure(formula(figure.value), (lower, upper))


def with_blame(found: Sequence[Confirmation]) -> tuple[Confirmation, ...]:
    """Mark the trusted streams that are often overturned, or failing that the most overturned."""
    trusted = [each for each in found if not each.signal]
    most = max((each.reviewed - each.confirmed for each in trusted), default=0)
    blamed = [each for each in trusted if each.share and each.share.value < TRUSTWORTHY] or [
        each for each in trusted if each.reviewed - each.confirmed == most
    ]
    return tuple(replace(each, at_fault=each in blamed) for each in found)
