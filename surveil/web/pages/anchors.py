"""Planning and drawing an anchor; its worklist, topping it up, and withdrawing it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for

import surveil
from surveil.common.options import OptionSpecs
from surveil.common.text import counted, listed
from surveil.model.requests import DrawRequest, PlanRequest, TopUpRequest, WorklistRequest
from surveil.web.actions import action, start
from surveil.web.commands import command
from surveil.web.context import cohort, cohort_name, result_of, server_state
from surveil.web.forms import read
from surveil.web.jobs import Advance, Done, Download, Job, downloads_of
from surveil.web.options import page_options
from surveil.web.pages.home import svg_address
from surveil.web.workspace import plain_name

pages = Blueprint("anchors", __name__, url_prefix="/anchors")
PLAN = page_options(PlanRequest)
DRAW = page_options(DrawRequest, WorklistRequest)
WORKLIST = page_options(WorklistRequest)
TOP_UP = page_options(TopUpRequest)
ENTRANTS = {"entrants": replace(TOP_UP.pop("entrants"), required=True)}
# It may be left out only for an allocation file, which a page cannot name.
TOP_UP["size"] = replace(TOP_UP["size"], required=True)
KEEP_SAFE = "The worklist names patients: keep it safe."


@pages.get("")
def page() -> str:
    planned, picture = result_of("anchors.plan") or (None, None)
    return render_template(
        "anchors.html", cohort=cohort(), plan=planned, picture=picture, PLAN=PLAN, DRAW=DRAW
    )


@action(pages, "/plan")
def plan() -> Job:
    server, goal = server_state(), {"cohort": cohort_name(), "margin": None, **_design(PLAN)}

    def work(advance: Advance) -> Done:
        planned = surveil.plan(server.db, **goal, progress=advance)
        with server.scratch() as folder:
            surveil.save_plan(planned, folder / "precision.svg")
            picture = svg_address((folder / "precision.svg").read_text("utf-8"))
        return Done(result=(planned, picture))

    return start("Planning the anchor", command("plan", **goal, output="precision.svg"), work)


@action(pages, "/draw")
def draw() -> Job:
    design = _design(DRAW) | {"cohort": cohort_name()}
    server, name = server_state(), _worklist_name(design["anchor"])
    then = url_for(".one", anchor=" ".join(design["anchor"].split()))

    def work(advance: Advance) -> Done:
        with server.scratch() as folder:
            drawn = surveil.draw_anchor(
                server.db, **design, worklist=folder / name, progress=advance
            )
            files = _downloads(drawn.worklists)
        has_new_seed = "seed" not in design and (drawn.entrants_drawn or not drawn.follows)
        return Done(
            f"Anchor “{drawn.anchor}” is drawn, with {counted(drawn.size, 'member')}.",
            [*_notes(drawn), KEEP_SAFE],
            drawn.cautions,
            files,
            page=then,
            command=f"{equivalent} --seed {drawn.seed}" if has_new_seed else None,
        )

    equivalent = command("anchor draw", **design, output=name)
    return start("Drawing the anchor", equivalent, work)


def _design(options: OptionSpecs) -> dict[str, Any]:
    """Read a form. The columns that the page ticked by itself give way to another design."""
    given = read(options)
    is_other = any(given.get(name) for name in ("follow", "strata", "signal_share"))
    if is_other and set(given.get("risk", ())) == set(cohort().suggested_risk):
        given.pop("risk", None)
    return given


def _notes(drawn: surveil.Draw) -> Iterator[str]:
    if drawn.risk and not drawn.follows:
        yield f"It was drawn by risk, fitted from {listed(drawn.risk, 30)}."
    if drawn.passed_over:
        yield f"It passes over {counted(drawn.passed_over, 'member')} who joined after its date."
    if drawn.entrants_drawn:
        yield f"It includes {drawn.entrants_drawn:,} of {counted(drawn.entrants, 'entrant')}."
    if drawn.carried:
        yield f"Carried forward, with no need of review: {drawn.carried_in_words}."


@pages.get("/anchor")
def one() -> str:
    chosen = cohort()
    named = (each for each in chosen.anchors if each.name == request.args.get("anchor"))
    anchor = next(named, None) or abort(404)
    return render_template(
        "anchor.html",
        cohort=chosen,
        anchor=anchor,
        WORKLIST=WORKLIST,
        TOP_UP=TOP_UP,
        ENTRANTS=ENTRANTS,
    )


@action(pages, "/worklist", back=".one")
def worklist() -> Job:
    server, which = server_state(), _which() | read(WORKLIST)
    name = _worklist_name(which["anchor"])

    def work(_: Advance) -> Done:
        with server.scratch() as folder:
            written = surveil.write_worklists(server.db, folder / name, **which)
            charts = counted(sum(each.members for each in written), "chart")
            return Done(f"{charts} to review.", [KEEP_SAFE], downloads=_downloads(written))

    return start("Writing the worklist", command("anchor worklist", **which, output=name), work)


@action(pages, "/top-up", back=".one")
def top_up() -> Job:
    return _extend(read(TOP_UP), "top-up")


@action(pages, "/entrants", back=".one")
def add_entrants() -> Job:
    return _extend(read(ENTRANTS), "entrants")


def _extend(more: dict[str, Any], suffix: str) -> Job:
    server, design = server_state(), _which() | more
    name = _worklist_name(f"{design['anchor']}-{suffix}")

    def work(advance: Advance) -> Done:
        with server.scratch() as folder:
            drawn = surveil.extend_anchor(
                server.db, **design, worklist=folder / name, progress=advance
            )
            message = f"Drew {drawn.added:,} more, which makes {counted(drawn.size, 'member')}."
            return Done(message, [KEEP_SAFE], drawn.cautions, _downloads(drawn.worklists))

    return start("Topping the anchor up", command("anchor extend", **design, output=name), work)


@action(pages, "/withdraw", back=".one")
def withdraw() -> Job:
    db, which, then = server_state().db, _which(), url_for(".page")

    def work(_: Advance) -> Done:
        imports = counted(len(surveil.withdraw_anchor(db, **which)), "import")
        return Done(f"Anchor “{which['anchor']}” is withdrawn, with {imports}.", page=then)

    return start("Withdrawing the anchor", command("anchor withdraw", **which), work)


def _which() -> dict[str, Any]:
    return {"anchor": request.args["anchor"], "cohort": cohort_name()}


def _worklist_name(anchor: str) -> str:
    return plain_name("worklist-{}.xlsx".format(anchor.replace("/", "-").replace("\\", "-")))


def _downloads(worklists: Sequence[surveil.Worklist]) -> tuple[Download, ...]:
    return downloads_of(each.file for each in worklists)
