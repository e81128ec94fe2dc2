"""Putting the pages together, behind their guard."""

from importlib import import_module
from importlib.resources import files
from typing import Any

from flask import Flask, g, render_template, request
from jinja2 import StrictUndefined
from werkzeug import Response
from werkzeug.exceptions import HTTPException

import surveil
from surveil.web import commands, forms, reports, uploads, wording
from surveil.web.context import ServerState, server_state, shown_job
from surveil.web.guards import Guard
from surveil.web.jobs import problems_of
from surveil.web.options import choices_for, find_option, hint_for

REVIEW_PAGES = ("work", "charts")
PAGES = (
    *REVIEW_PAGES,
    *("home", "files", "preview", "streams", "matches", "anchors", "ask", "runs", "members"),
)
_HTTP_PROBLEMS = {
    404: ("There is nothing at this address.", "It may have been stored, undone or discarded."),
    413: ("That is too large.", f"A file may have {uploads.LIMIT_GB} GB at most."),
}


def create_app(state: ServerState, guard: Guard) -> Flask:
    app = Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=uploads.LIMIT_BYTES, MAX_FORM_PARTS=20_000)
    app.extensions["state"] = state
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters.update({**surveil.REPORT_FILTERS, **wording.FILTERS})
    app.jinja_env.globals.update(
        server=state,
        form=forms.form,
        configured=forms.configured,
        command=commands.command,
        shown_job=shown_job,
        find_option=find_option,
        choices_for=choices_for,
        hint_for=hint_for,
        STYLE_OPTIONS=reports.STYLE_OPTIONS,
        FORMATS=reports.FORMATS,
        report_defaults=reports.report_defaults,
        SHELL=commands.SHELL,
        LIMIT_GB=uploads.LIMIT_GB,
        LIMIT_BYTES=uploads.LIMIT_BYTES,
    )
    guard.protect(app)
    app.url_defaults(_keep_cohort)
    app.register_error_handler(Exception, _error_page)
    app.add_url_rule("/static/report.css", "report_style", _report_style)
    for name in REVIEW_PAGES if state.review else PAGES:
        app.register_blueprint(import_module(f"surveil.web.pages.{name}").pages)
    if state.review:
        app.add_url_rule("/", "home", app.view_functions["charts.page"])
    return app


def _report_style() -> Response:
    """Serve the report's style sheet, which gives the pages their colours, type and tables."""
    return Response((files("surveil.templates") / "report.css").read_bytes(), mimetype="text/css")


def _keep_cohort(endpoint: str, values: dict[str, Any]) -> None:
    """Put the cohort in every address, not in a cookie, so that each tab keeps its own."""
    if "." in endpoint and not server_state().review:
        name = g.cohort.name if "cohort" in g else request.args.get("cohort")
        values.setdefault("cohort", name)


def _error_page(error: Exception) -> tuple[str, int]:
    """Show an error. Nothing is logged, since its text could quote a patient."""
    if isinstance(error, HTTPException):
        status = error.code or 400
        words = _HTTP_PROBLEMS.get(status, ("That request cannot be understood.", ""))
        problems: tuple[surveil.Problem, ...] = (surveil.Problem(f"http-{status}", *words),)
    else:
        problems = problems_of(error)
        status = 409 if isinstance(error, surveil.SurveilError) else 500
    if problems[0].code == "older-database" and not server_state().review:
        return render_template("upgrade.html"), 200
    return render_template("error.html", problems=problems), status
