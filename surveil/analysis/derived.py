"""Figures that follow from the headline: each stream's completeness, and the gain in precision."""

from dataclasses import replace

from surveil.analysis.model import Analysis
from surveil.estimation.result import THREE_POOL, Figure, Result


def with_derived_figures(analysis: Analysis) -> Analysis:
    """Fill in `precision_gain` and `stream_completeness`."""
    headline = analysis.headline
    trusted = (stream for stream in analysis.linkage.streams if not stream.signal)
    shares = {stream.name: stream_completeness(stream.cases, headline) for stream in trusted}
    if headline.estimator == THREE_POOL:  # Not all of a stream's flags are then cases.
        shares = {one.stream: one.sensitivity for one in analysis.confirmations if not one.signal}
    # Without the streams, there would have been no risks to draw by.
    alone = None if analysis.linkage.table.drawn_by_risk else analysis.anchor_alone
    return replace(
        analysis,
        precision_gain=precision_gain(headline, alone),
        stream_completeness={name: share for name, share in shares.items() if share},
    )


def precision_gain(headline: Result, anchor_alone: Result | None) -> float | None:
    """Return the share by which the headline's interval is narrower than the anchor's alone."""
    both, alone = headline.interval, anchor_alone and anchor_alone.interval
    if not both or not alone or alone[0] == alone[1]:
        return None
    return round(1 - (both[1] - both[0]) / (alone[1] - alone[0]), 2)


def stream_completeness(cases: int, headline: Result) -> Figure | None:
    """Return a stream's cases as a share of the headline.

    There is none if the headline has no completeness of its own, as when it doubts the flags.
    """
    if not headline.completeness or not headline.estimate:
        return None
    totals = (headline.estimate, *reversed(headline.interval or ()))
    value, *limits = (cases / max(total, cases, 1) for total in totals)
    return Figure(value, (limits[0], limits[1]) if limits else None)
