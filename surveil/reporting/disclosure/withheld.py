"""Telling staff what a public report withholds, by comparing it with the internal one.

If the internal report has groups A, B and C, and the public one only C, they are told:
"Groups (A, B): a small count, or needed to hide one".
"""

from collections import defaultdict
from dataclasses import dataclass

from surveil.analysis.model import Run
from surveil.common.text import listed
from surveil.estimation.revealed import revealed_counts
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.disclosure.printed_figures import printed_figures, unprotected_bulletin
from surveil.reporting.disclosure.public_bulletin import shows_false_flags, why_no_strata
from surveil.reporting.disclosure.rules import DisclosureRule, disclosure_rule, plain_counts
from surveil.reporting.style import ReportStyle


@dataclass(frozen=True, kw_only=True)
class Withheld:
    """Figures of one kind that a public report leaves out. This is for staff, not for print."""

    code: str
    what: str
    labels: tuple[str, ...]
    """The dates, rows, streams or estimators concerned."""
    why: str

    def __str__(self) -> str:
        return self.what + (f" ({listed(self.labels, 3)})" if self.labels else "") + f": {self.why}"


_SMALL = "a small count, or one follows from it"
_CLOSE = "small, or within a small count of another that is printed"
_HIDES = "a small count, or needed to hide one"
_SOLVABLE = "small, or a small count could be worked out from them"
_SAMPLE = "too few of its flags were reviewed, confirmed or overturned"
_FEW_LOST = "they are few, rest on few lost members, or go with a withheld estimate"
_IN_SET = (
    "a small count would follow from it, the cohort's report or its strata, and the other reports"
)
_SUBTRACTED = "the reports of a set could be subtracted from the whole cohort's"
_FALSE_FLAGS = "the gap to the headline would measure the false flags"
_TOTALS = ("members", "recorded", "headline", "signalled", "whole-cohort")
_KINDS = {
    "members": ("The number of members", _SMALL),
    "recorded": ("The recorded cases, and every figure with them", _SMALL),
    "headline": ("The headline estimate", _SOLVABLE),
    "signalled": ("The signalled members", _SMALL),
    "after-loss": ("The cases after a loss", _FEW_LOST),
    "left-out": ("The members left out", _SMALL),
    "whole-cohort": ("The whole cohort's figures", _SMALL),
    "previous": ("The previous run's figures", _CLOSE),
    "dates": ("Counts by date", _CLOSE),
    "dated-members": ("Members by date", _CLOSE),
    "dated-signalled": ("Signalled members by date", _CLOSE),
    "dated-estimates": ("Estimates by date", _SOLVABLE),
    "new-cases": ("New cases by period", _SOLVABLE),
    "first-flagged": ("Members first flagged by period", _HIDES),
    "follow-up": ("Figures by time since the index date", _SOLVABLE),
    "earlier-anchors": ("Earlier anchors' figures", _CLOSE),
    "strata": ("Strata", _HIDES),
    "groups": ("Groups", _HIDES),
    "row-signalled": ("Signalled members of strata or groups", _HIDES),
    "row-estimates": ("Estimates of strata or groups", f"{_SOLVABLE} or from the other rows"),
    "row-risks": ("Standardised risks", "they stand for a small number of cases"),
    "streams": ("Streams' counts", "a small count, or a small overlap follows from them"),
    "stream-completeness": ("Streams' completeness", _SOLVABLE),
    "overlap": ("The overlap of streams", "a small count would show or follow"),
    "predictive-values": ("Predictive values", _SAMPLE),
    "steps": ("Steps of rules", _CLOSE),
    "estimators": ("Other estimators", _SOLVABLE),
}
# These figures belong to a row, and are listed only if the row itself is printed.
_IN_ROWS = {
    "dated-members": ("dates",),
    "dated-signalled": ("dates",),
    "dated-estimates": ("dates",),
    "row-signalled": ("strata", "groups"),
    "row-estimates": ("strata", "groups"),
    "row-risks": ("groups", "row-estimates"),
}
_CELLS = {
    "discordant": "flags that the anchor overturned",
    "n2": "flags that the anchor confirmed",
    "n4": "flagged members who were not reviewed",
    "n6": "cases that the anchor found and the streams missed",
    "n15": "members whom the anchor found negative",
    "signalled_positive": "signalled members whom the anchor confirmed",
    "signalled_negative": "signalled members whom the anchor overturned",
    "n6 - signalled_positive": "cases that the anchor found and no stream flags",
}


def what_is_withheld(
    run: Run, public: Bulletin, style: ReportStyle, *, in_set: bool = False
) -> tuple[Withheld, ...]:
    """List what the internal report has and the public one lacks, the most important first."""
    full, printed = printed_figures(unprotected_bulletin(run)), printed_figures(public)
    missing: dict[str, dict[str, None]] = defaultdict(dict)
    for key in full:
        if key not in printed:
            missing[key.code][key.label] = None
    for code, rows in _IN_ROWS.items():
        gone = {label for row in rows for label in missing[row]}
        missing[code] = {label: None for label in missing[code] if label not in gone}
    # A stream's completeness goes with its cases and the headline, which are listed themselves.
    explained = {one.name for one in public.streams if one.cases is None or missing["headline"]}
    for name in explained:
        missing["stream-completeness"].pop(name, None)
    rule, cells = disclosure_rule(run, style), run.analysis.linkage.cells
    reasons = {code: why for code, (_, why) in _KINDS.items()}
    reasons["headline"] = _why_no_headline(run, rule)
    if rule.rounds:  # Nothing follows exactly from rounded figures.
        reasons |= {
            code: "too small" for code, why in reasons.items() if why in (_CLOSE, _SOLVABLE)
        }
    if why := why_no_strata(run, rule):
        reasons["strata"] = why
    beside = [shows_false_flags(run, name) for name in missing["estimators"]]
    if any(beside):
        reasons["estimators"] = ", or ".join(
            [_FALSE_FLAGS, *([] if all(beside) else [reasons["estimators"]])]
        )
    if in_set:
        reasons |= {code: _SUBTRACTED for code in reasons if code not in _TOTALS}
    if public.in_one_stratum:  # Its figures are the total's.
        del reasons["strata"]
    if missing["recorded"]:
        reasons = {"recorded": _SMALL if rule.small(*plain_counts(cells)) else _IN_SET}
        if reasons["recorded"] == _IN_SET and not rule.rounds:
            reasons["recorded"] += ". Rounding may withhold less"
        reasons["headline"] = "it goes with the recorded cases"
    return tuple(
        Withheld(
            code=code, what=_KINDS[code][0], labels=tuple(filter(None, missing[code])), why=why
        )
        for code, why in reasons.items()
        if missing[code]
    )


def _why_no_headline(run: Run, rule: DisclosureRule) -> str:
    result, cells = run.analysis.headline, run.analysis.linkage.cells
    if rule.shows_loss(result, cells):
        return "it would show the number of lost members, or a few cases after a loss"
    if result.borrowed and not rule.rounds:
        return "it borrows a rate, which could be solved for the whole cohort's counts"
    if rule.estimate(result, cells, safe=True).withheld:
        return "it or one of its limits is a small number"
    names = rule.reveals.get(result.estimator, ())
    if names is None:
        return "its estimator does not say which counts it reveals, and some are small"
    small = [
        f"the {_CELLS.get(name, f'count {name}')} ({count})"
        for name, count in zip(names, revealed_counts(names, cells), strict=True)
        if rule.small(count)
    ]
    return f"it could be solved for a small count, {' and '.join(small)}" if small else _IN_SET
