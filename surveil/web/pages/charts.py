"""Entering the results of chart review. This is all that `serve --review` offers."""

from dataclasses import dataclass
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for

import surveil
from surveil.common.options import declare
from surveil.common.text import counted
from surveil.web.actions import action, start
from surveil.web.context import cohort, cohort_name, server_state
from surveil.web.forms import read
from surveil.web.jobs import Advance, Done, Job
from surveil.web.options import page_options

pages = Blueprint("charts", __name__, url_prefix="/charts")
CHARTS_LISTED = 10


@dataclass(frozen=True)
class _TypedResult:
    result: str = declare("Result", "", "choice", required=True)
    event_date: str | None = declare(
        "Date of the event", "For a positive: 2021-03-04, or 2021-03 or 2021 if that is all."
    )
    lost_date: str | None = declare(
        "Date of last contact, if lost",
        "Only for a real loss of contact, such as a move away. It is not the last visit.",
    )
    death_date: str | None = declare("Date of death", "If the member died in the time reviewed.")


ENTRY = page_options(_TypedResult)


def _which() -> dict[str, Any]:
    """Return the anchor and its cohort. A reviewer's are fixed, whatever the address says."""
    if server_state().review:
        return {"anchor": server_state().review, "cohort": server_state().cohort}
    return {"anchor": request.args["anchor"], "cohort": cohort_name()}


@pages.get("")
def page() -> str:
    anchors = [] if server_state().review else [each.name for each in cohort().anchors]
    if server_state().review or "anchor" in request.args:
        which = _which()
    elif anchors:
        which = {"anchor": anchors[-1], "cohort": cohort().name}
    else:
        return render_template("charts.html", review=None)
    review = surveil.get_review(server_state().db, **which)
    chart = _chart_to_show(review)
    at = review.charts.index(chart) if chart else 0
    first = at - at % CHARTS_LISTED
    return render_template(
        "charts.html",
        review=review,
        anchors=anchors,
        which=which,
        chart=chart,
        at=at,
        first=first,
        listed=CHARTS_LISTED,
        ENTRY=ENTRY,
    )


def _chart_to_show(review: surveil.ChartReview) -> surveil.Chart | None:
    """Return the chart asked for, or else the next that has no result."""
    if (place := request.args.get("place", type=int)) is not None:
        return next((chart for chart in review.charts if chart.place == place), None) or abort(404)
    after = request.args.get("after", 0, type=int)
    to_do = [chart for chart in review.charts if chart.result is None]
    return next((chart for chart in to_do if chart.place > after), to_do[0] if to_do else None)


def _place() -> int:
    place = request.args.get("place", type=int)
    return abort(400) if place is None else place


@action(pages, "/save")
def save() -> Job:
    db, which, place = server_state().db, _which(), _place()
    entry, is_confirmed = read(ENTRY), request.form.get("button") == "confirm"
    then = url_for(".page", anchor=which["anchor"], after=place)

    def work(_: Advance) -> Done:
        surveil.save_entry(db, place, **which, **entry, refuse_slips=not is_confirmed)
        return Done(f"Chart {place:,} is saved as {entry['result']}.", page=then)

    return start("Saving the result", "", work)


@action(pages, "/clear")
def clear() -> Job:
    db, which, place = server_state().db, _which(), _place()

    def work(_: Advance) -> Done:
        surveil.clear_entry(db, place, **which)
        return Done(f"The entry for chart {place:,} is cleared.")

    return start("Clearing the entry", "", work)


@action(pages, "/hand-in")
def hand_in() -> Job:
    server, which = server_state(), _which()

    def work(_: Advance) -> Done:
        result = surveil.hand_in_entries(server.db, **which)
        if result.outcome == "unchanged":
            return Done("Every entry had been submitted already.")
        message = f"Submitted {counted(result.file.counts.rows, 'result')}."
        # The warnings may speak of streams, to which a reviewer must stay blind.
        return Done(message) if server.review else Done(message, result.file.notes, result.cautions)

    return start("Submitting the results", "", work)
