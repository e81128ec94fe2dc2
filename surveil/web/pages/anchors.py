"""Planning and drawing an anchor; its worklist, topping it up, and withdrawing it."""

from collections.abc import Sequence
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for

import surveil
from surveil.web.actions import action, start
from surveil.web.commands import command
from surveil.web.desk import cohort, cohort_name, desk, result_of
from surveil.web.forms import read
from surveil.web.jobs import Advance, Done, Download, Job, downloads_of
from surveil.web.pages.home import svg_address
from surveil.web.wording import counted
from surveil.web.workspace import plain_name

pages = Blueprint("anchors", __name__, url_prefix="/anchors")
PREMISES = (
    *("cases", "stream_sensitivity", "signal_sensitivity", "signal_ppv", "signal_share"),
    *("nonresponse", "level", "cohort_size", "strata", "public"),
)
KEEP_SAFE = "The worklist names patients: keep it safe."


@pages.get("")
def page() -> str:
    planned, picture = result_of("anchors.plan") or (None, None)
    return render_template("anchors.html", cohort=cohort(), plan=planned, picture=picture)


@action(pages, "/plan")
def plan() -> Job:
    here, wishes = desk(), {"cohort": cohort_name(), "margin": None, **read("margin", *PREMISES)}

    def work(advance: Advance) -> Done:
        planned = surveil.plan(here.db, **wishes, progress=advance)
        with here.scratch() as folder:
            surveil.save_plan(planned, folder / "precision.svg")
            picture = svg_address((folder / "precision.svg").read_text("utf-8"))
        return Done(result=(planned, picture))

    return start("Planning the anchor", command("plan", **wishes, output="precision.svg"), work)


@action(pages, "/draw")
def draw() -> Job:
    optional = ("size", "strata", "signal_share", "follow", "seed", "show", "split_by")
    design = read(*optional, required=("anchor", "through")) | {"cohort": cohort_name()}
    here, name = desk(), _worklist_name(design["anchor"])
    has_new_seed = not {"seed", "follow"} & design.keys()
    then = url_for(".one", anchor=" ".join(design["anchor"].split()))

    def work(advance: Advance) -> Done:
        with here.scratch() as folder:
            drawn = surveil.draw_anchor(here.db, **design, worklist=folder / name, progress=advance)
            files = _downloads(drawn.worklists)
        notes = [f"{counted(drawn.carried, 'known case')} need no review."] * bool(drawn.carried)
        return Done(
            f"Anchor “{drawn.anchor}” is drawn, with {counted(drawn.size, 'member')}.",
            [*notes, KEEP_SAFE],
            drawn.cautions,
            files,
            page=then,
            command=f"{equivalent} --seed {drawn.seed}" if has_new_seed else None,
        )

    equivalent = command("anchor draw", **design, output=name)
    return start("Drawing the anchor", equivalent, work)


@pages.get("/anchor")
def one() -> str:
    chosen = cohort()
    named = (each for each in chosen.anchors if each.name == request.args.get("anchor"))
    return render_template("anchor.html", cohort=chosen, anchor=next(named, None) or abort(404))


@action(pages, "/worklist", back=".one")
def worklist() -> Job:
    here, which = desk(), _which() | read("show", "split_by")
    name = _worklist_name(which["anchor"])

    def work(_: Advance) -> Done:
        with here.scratch() as folder:
            written = surveil.write_worklists(here.db, folder / name, **which)
            charts = counted(sum(each.members for each in written), "chart")
            return Done(f"{charts} to review.", [KEEP_SAFE], downloads=_downloads(written))

    return start("Writing the worklist", command("anchor worklist", **which, output=name), work)


@action(pages, "/top-up", back=".one")
def top_up() -> Job:
    here, design = desk(), _which() | read(required=("size",))
    name = _worklist_name(f"{design['anchor']}-top-up")

    def work(advance: Advance) -> Done:
        with here.scratch() as folder:
            drawn = surveil.extend_anchor(
                here.db, **design, worklist=folder / name, progress=advance
            )
            message = f"Drew {drawn.added:,} more, which makes {counted(drawn.size, 'member')}."
            return Done(message, [KEEP_SAFE], drawn.cautions, _downloads(drawn.worklists))

    return start("Topping the anchor up", command("anchor extend", **design, output=name), work)


@action(pages, "/withdraw", back=".one")
def withdraw() -> Job:
    db, which, then = desk().db, _which(), url_for(".page")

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
