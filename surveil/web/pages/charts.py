"""Entering the results of chart review. This is all that `serve --review` offers."""

from typing import Any

from flask import Blueprint, abort, render_template, request, url_for

import surveil
from surveil.web.actions import action, start
from surveil.web.desk import cohort, cohort_name, desk
from surveil.web.forms import read
from surveil.web.jobs import Advance, Done, Job
from surveil.web.wording import counted

pages = Blueprint("charts", __name__, url_prefix="/charts")
CHARTS_LISTED = 10


def _which() -> dict[str, Any]:
    """A reviewer's anchor is fixed, whatever the address says."""
    if desk().review:
        return {"anchor": desk().review, "cohort": desk().cohort}
    return {"anchor": request.args["anchor"], "cohort": cohort_name()}


@pages.get("")
def page() -> str:
    anchors = [] if desk().review else [each.name for each in cohort().anchors]
    if desk().review or "anchor" in request.args:
        which = _which()
    elif anchors:
        which = {"anchor": anchors[-1], "cohort": cohort().name}
    else:
        return render_template("charts.html", review=None)
    review = surveil.get_review(desk().db, **which)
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
    )


def _chart_to_show(review: surveil.ChartReview) -> surveil.Chart | None:
    """The one asked for, or else the next that is still to do."""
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
    db, which, place = desk().db, _which(), _place()
    entry = read("event_date", required=("result",))
    then = url_for(".page", anchor=which["anchor"], after=place)

    def work(_: Advance) -> Done:
        surveil.save_entry(db, place, **which, **entry)
        return Done(f"Chart {place:,} is saved as {entry['result']}.", page=then)

    return start("Saving the result", "", work)


@action(pages, "/clear")
def clear() -> Job:
    db, which, place = desk().db, _which(), _place()

    def work(_: Advance) -> Done:
        surveil.clear_entry(db, place, **which)
        return Done(f"The entry for chart {place:,} is cleared.")

    return start("Clearing the entry", "", work)


@action(pages, "/hand-in")
def hand_in() -> Job:
    here, which = desk(), _which()

    def work(_: Advance) -> Done:
        result = surveil.hand_in_entries(here.db, **which)
        if result.outcome == "unchanged":
            return Done("Every entry had been handed in already.")
        message = f"Handed in {counted(result.file.counts.rows, 'result')}."
        # The warnings may speak of streams, to which a reviewer must stay blind.
        return Done(message) if here.review else Done(message, result.file.notes, result.cautions)

    return start("Handing in the results", "", work)
