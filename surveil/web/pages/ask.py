"""Choosing the question, seeing its answer, and storing that as a run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flask import Blueprint, render_template, request, url_for

import surveil
from surveil.web.actions import action, start
from surveil.web.commands import command
from surveil.web.desk import cohort, cohort_name, desk, result_of
from surveil.web.forms import configured, form, read
from surveil.web.jobs import Advance, Done, Job
from surveil.web.reports import posted_order

pages = Blueprint("ask", __name__, url_prefix="/ask")
QUESTION = (
    *("anchor", "streams", "as_of", "since", "within", "where"),
    *("by", "compare_with", "latest_roster"),
)


def posted_question() -> dict[str, Any]:
    return {"cohort": cohort_name(), **read(*QUESTION)}


def _method() -> dict[str, Any]:
    method = read("level", "allow_dependent")
    return method | {"estimators": tuple(filter(None, request.form.getlist("estimators")))}


@pages.get("")
def page() -> str:
    return render_template(
        "ask.html",
        cohort=cohort(),
        asked=form("ask.answer", configured("estimate"), keep=("ask.answer", "ask.store")),
        carried=(*QUESTION, "where_is", "level", "allow_dependent", "estimators"),
        analysis=result_of("ask.answer"),
        exploration=result_of("ask.overlap"),
        estimators=[each.name for each in surveil.list_plugins() if not each.error],
    )


@action(pages, "")
def answer() -> Job:
    db, question, method = desk().db, posted_question(), _method()

    def work(advance: Advance) -> Done:
        selection = surveil.Selection(**question)
        return Done(result=surveil.estimate(db, selection, **method, progress=advance))

    return start("Working out the answer", command("estimate", **question, **method), work)


@action(pages, "/store")
def store() -> Job:
    here, question, method = desk(), posted_question(), _method() | read("every", "each")
    order = posted_order("report-{group}" if "each" in method else "report-{run}")
    runs = url_for("runs.page", cohort=None)

    def work(advance: Advance) -> Done:
        def write(**wanted: Any) -> Sequence[surveil.Report]:
            selection = surveil.Selection(**question)
            if "each" in method:
                return surveil.report_each(here.db, selection, **method, **wanted, progress=advance)
            return [surveil.report(here.db, selection, **method, **wanted, progress=advance)]

        with here.scratch() as folder:
            done = order.fulfil(folder, write)
        then = runs if "each" in method else f"{runs}/{done.result[0].run.id}"
        return replace(done, page=then, cohort=question["cohort"])

    equivalent = command("report", **question, **method, **order.options)
    return start("Storing the run and writing its report", equivalent, work)


@action(pages, "/overlap")
def overlap() -> Job:
    db, question = desk().db, {"cohort": cohort_name(), **read("streams", "as_of")}

    def work(advance: Advance) -> Done:
        return Done(result=surveil.overlap(db, **question, progress=advance))

    return start("Comparing the streams", command("overlap", **question), work)
