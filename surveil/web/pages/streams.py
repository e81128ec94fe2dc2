"""Each stream's rule."""

from flask import Blueprint, render_template, request, url_for

import surveil
from surveil.web.actions import action, awaited, start
from surveil.web.commands import command
from surveil.web.desk import cohort, cohort_name, desk
from surveil.web.forms import read
from surveil.web.jobs import Advance, Done, Job

pages = Blueprint("streams", __name__, url_prefix="/streams")


@pages.get("")
def page() -> str:
    db, name = desk().db, cohort().name
    streams = awaited(
        "Counting each stream’s members",
        command("streams list", cohort=name),
        lambda advance: surveil.list_streams(db, cohort=name, progress=advance),
        otherwise=url_for("files.page"),
    )
    chosen = [each for each in streams if each.name == request.args.get("stream")] or streams
    return render_template("streams.html", streams=streams, stream=next(iter(chosen), None))


@action(pages, "")
def set_rule() -> Job:
    db, stream = desk().db, request.args["stream"]
    rule = {"cohort": cohort_name(), "clear_rule": True, **read("from_day", "days", "apart")}
    signal = bool(read("signal"))

    def work(advance: Advance) -> Done:
        summary = surveil.set_stream(db, stream, signal=signal, **rule, progress=advance)
        return Done(f"The rule of “{summary.name}” is saved.", ["Stored runs keep their numbers."])

    equivalent = command("streams set", stream, **rule, signal=signal, trusted=not signal)
    return start("Applying the rule", equivalent, work)
