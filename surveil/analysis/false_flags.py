"""Choosing the headline in the light of false flags, and telling the reader about them."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.analysis.confirmations import TRUSTWORTHY, with_blame
from surveil.analysis.method import Method
from surveil.analysis.model import Analysis, Confirmation
from surveil.cautions import CATALOGUE, Caution, caution
from surveil.common.messages import Message, command, join_messages, option
from surveil.common.text import span
from surveil.estimation.discovery import find_plugin
from surveil.estimation.headline import excess_from_false_flags
from surveil.estimation.result import THREE_POOL, Result, default_headline
from surveil.estimation.table import CaptureTable
from surveil.tabulation.cautions import overturned_sentence

# `unchecked-flags` is raised if false flags could lower the interval by this share of its width.
NOTABLE_SHARE_OF_WIDTH = 0.25


def results_with_headline(
    table: CaptureTable, cohort: CaptureTable | None, method: Method
) -> tuple[Result, ...]:
    """Run the estimators, and put the headline first.

    If `table` is of some members only, `cohort` is everyone's table, and it decides.
    """
    results = method.all(table)
    if method.estimators or headline_by_rule(cohort or table, method) != THREE_POOL:
        return results
    others = (result for result in results if result.estimator != THREE_POOL)
    return (method.one(THREE_POOL, table), *others)


def headline_by_rule(cohort: CaptureTable, method: Method) -> str:
    """Return the estimator that leads for a whole cohort's table if the user names none."""
    if cohort.drawn_by_risk or _if_usual_is_too_high(cohort, method):
        return THREE_POOL
    return default_headline(cohort)


def _if_usual_is_too_high(
    table: CaptureTable, method: Method, at_most: float = float("inf")
) -> Result | None:
    """Return the result of `three-pool` if false flags make the usual headline too high.

    With `at_most`, that figure must be too high as well.
    """
    if not table.cells.discordant:
        return None
    usual, checked = (method.aside(name, table) for name in (default_headline(table), THREE_POOL))
    if not (usual and checked) or usual.estimate is None or checked.estimate is None:
        return None
    excess = excess_from_false_flags(min(usual.estimate, at_most), usual.se or 0, checked.estimate)
    return checked if excess > 0 else None


def with_flags_checked(analysis: Analysis, table: CaptureTable, method: Method) -> Analysis:
    """Add `false-flags` or `unchecked-flags`, if either applies."""
    headline, blamed = analysis.headline, with_blame(analysis.confirmations)
    if method.estimators:
        found = false_flags_caution(table, headline, method, blamed)
    elif headline.estimator == THREE_POOL and not table.drawn_by_risk:
        found = _allowed_for(analysis, table, blamed)
    else:
        found = None
    if found:
        analysis = replace(analysis, confirmations=blamed)
    found = found or _unchecked_flags(table, headline, method)
    return replace(analysis, cautions=(*analysis.cautions, found)) if found else analysis


def _allowed_for(
    analysis: Analysis, table: CaptureTable, streams: Sequence[Confirmation]
) -> Caution:
    """Say why `three-pool` took the usual headline's place."""
    usual = next(one for one in analysis.results if one.estimator == default_headline(table))
    finding = overturned_sentence(table.cells).removesuffix(".")
    if table.cohort:
        finding = "In the whole cohort, the anchor overturned some flags"
    finding += ", so the estimate allows for false flags"
    checked, trusting = analysis.headline.estimate, usual.estimate
    if checked is not None and trusting is not None and round(checked) != round(trusting):
        finding += (
            f": it is {checked:,.0f}, and not the {trusting:,.0f} from counting every other flag "
            "as a case"
        )
    poor = [one for one in streams if one.at_fault and one.share and one.share.value < TRUSTWORTHY]
    return caution(
        "false-flags",
        f"{finding}.{_blame(poor)}",
        title="The estimate allows for false flags",
        advice=_advice(poor) if poor else "A few false flags are usual, and need no action.",
    )


def false_flags_caution(
    table: CaptureTable, headline: Result, method: Method, streams: Sequence[Confirmation] = ()
) -> Caution | None:
    """Warn if the headline takes flags on trust, and false ones make it too high."""
    if headline.estimate is None or not find_plugin(headline.estimator).estimator.trusts_flags:
        return None
    checked = _if_usual_is_too_high(table, method, headline.estimate)
    if checked is None or checked.interval is None:
        return None
    at_fault = [one for one in streams if one.at_fault]
    return caution(
        "false-flags",
        f"{overturned_sentence(table.cells)} The estimate counts every other flag as a case, and "
        f"comes to {headline.estimate:,.0f}. Allowing for false flags gives "
        f"{checked.estimate:,.0f} ({span(checked.interval, ',.0f')}).{_blame(at_fault)}",
        advice=Message("Choose {} with {estimator}. {}", THREE_POOL, _advice(at_fault)),
    )


def _blame(streams: Sequence[Confirmation]) -> str:
    return "".join(
        f" The anchor confirmed only {one.confirmed:,} of {one.reviewed:,} "
        f'flagged by "{one.stream}".'
        for one in streams
    )


def _advice(streams: Sequence[Confirmation]) -> str:
    check = CATALOGUE["false-flags"].advice
    if not streams:
        return check
    commands = (
        command("streams set", _as_argument(one.stream), option("signal")) for one in streams
    )
    return Message(
        "{} If a stream's flags are only suspicions, as claims codes are, say so with {}.",
        check,
        join_messages(" and ", commands),
    )


def _as_argument(name: str) -> str:
    return name if name.replace("-", "").replace("_", "").isalnum() else f'"{name}"'


def _unchecked_flags(table: CaptureTable, headline: Result, method: Method) -> Caution | None:
    if headline.estimator != default_headline(table) or headline.interval is None:
        return None
    checked = method.aside(THREE_POOL, table) if table.cells.n4 else None
    if checked is None or checked.interval is None:
        return None
    (lower, upper), lowest = headline.interval, checked.interval[0]
    if lower - lowest <= NOTABLE_SHARE_OF_WIDTH * (upper - lower):
        return None
    return caution(
        "unchecked-flags",
        f"{overturned_sentence(table.cells)} If others are false, the number of cases could be as "
        f"low as {lowest:,.0f}.",
    )
