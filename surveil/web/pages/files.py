"""Taking a file in, and the list of those that are stored."""

from flask import Blueprint, render_template, request, url_for

import surveil
from surveil.common.text import counted
from surveil.web.actions import action, start
from surveil.web.commands import command
from surveil.web.context import chosen_cohort, server_state
from surveil.web.jobs import Advance, Done, Job, downloads_of
from surveil.web.pages.preview import start_preview
from surveil.web.uploads import Target, Upload, receive

pages = Blueprint("files", __name__, url_prefix="/files")
IMPORTS_SHOWN = 20


@pages.get("")
def page() -> str:
    cohort = chosen_cohort()
    stored = surveil.list_imports(server_state().db, cohort=cohort.name)[::-1] if cohort else ()
    shown = stored if "all" in request.args else stored[:IMPORTS_SHOWN]
    return render_template("files.html", cohort=cohort, imports=shown, stored=len(stored))


@action(pages, "")
def drop() -> Job:
    cohort = chosen_cohort()
    upload = receive(
        request.files.get("file"), server_state().folder, cohort.name if cohort else None
    )
    server_state().uploads[upload.id] = upload
    upload.target = Target.parse(request.form.get("target", ""))
    if not upload.target.kind:
        upload.target = _likely_target(upload, cohort)
    return start_preview(upload)


def _likely_target(upload: Upload, cohort: surveil.CohortStatus | None) -> Target:
    if cohort is None:
        return Target("roster")
    if found := surveil.likely_destination(server_state().db, upload.path, cohort=cohort.name):
        return Target(*found)
    return Target() if cohort.streams else Target("stream")


@pages.get("/imports/<int(max=2147483647):number>")
def stored(number: int) -> str:
    chosen_cohort()
    return render_template("import.html", file=surveil.get_import(server_state().db, number))


@action(pages, "/imports/<int(max=2147483647):number>/undo", back=".stored")
def undo(number: int) -> Job:
    db, then = server_state().db, url_for(".page")

    def work(_: Advance) -> Done:
        undone = surveil.undo_import(db, number)
        notes = [
            *(f"Import {file.id} ({file.file_name}) counts again." for file in undone.restored),
            *(f"Import {file.id}, its corrections, is undone too." for file in undone.corrections),
            "Stored runs keep their numbers.",
        ]
        return Done(f"Import {number} ({undone.file.file_name}) is undone.", notes, page=then)

    return start("Undoing the import", command("imports undo", number), work)


@action(pages, "/imports/<int(max=2147483647):number>/unmatched", back=".stored")
def unmatched(number: int) -> Job:
    server, name = server_state(), f"unmatched-{number}.xlsx"

    def work(_: Advance) -> Done:
        with server.scratch() as folder:
            records = surveil.write_unmatched(server.db, number, folder / name)
            message = f"The list has {counted(records, 'record')}. It names patients: keep it safe."
            return Done(message, downloads=downloads_of([folder / name]))

    return start("Listing the records", command("imports show", number, unmatched=name), work)
