"""Where the cohort stands, and the one next step; or else how to begin."""

import base64
from datetime import datetime
from functools import lru_cache

from flask import Blueprint, render_template

import surveil
from surveil.web.actions import action, start
from surveil.web.commands import command
from surveil.web.desk import chosen_cohort, desk
from surveil.web.jobs import Advance, Done, Job

pages = Blueprint("home", __name__)


def svg_address(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


@lru_cache(maxsize=16)
def trend_picture(db: str, run: int, _made: datetime) -> str | None:
    """A run never changes. Its time tells it from one of a database that was replaced."""
    svg = surveil.trend_chart(db, run)
    return svg and svg_address(svg)


@pages.get("/")
def page() -> str:
    cohort = chosen_cohort()
    if cohort is None:
        return render_template("welcome.html")
    figures = cohort.figures
    trend = figures and trend_picture(desk().db, figures.run, figures.created_at)
    return render_template("home.html", cohort=cohort, figures=figures, trend=trend)


@action(pages, "/demo")
def demo() -> Job:
    here = desk()

    def work(advance: Advance) -> Done:
        with here.scratch() as folder:
            surveil.load_demo(here.db, folder, progress=advance)
        surveil.report(here.db, outputs=[])
        return Done("The demo is loaded. Its patients are invented, so try anything.")

    return start("Loading the demo", "surveil demo", work)


@action(pages, "/upgrade")
def upgrade() -> Job:
    db = desk().db

    def work(advance: Advance) -> Done:
        backup = surveil.upgrade_database(db, progress=advance).backup
        notes = [f"The database as it was is kept in {backup}."] if backup else []
        return Done("The database is up to date.", notes)

    return start("Upgrading the database", command("db upgrade"), work)
