"""A dropped file as it will be read: settling its problems, and storing it."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, cast

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

import surveil
from surveil.web.actions import action, start
from surveil.web.commands import command
from surveil.web.desk import chosen_cohort, desk, result_of, shown_job, state
from surveil.web.forms import form, read
from surveil.web.jobs import Advance, Done, Job, downloads_of
from surveil.web.mapping_form import READING, edited, options_of
from surveil.web.uploads import Target, Upload

pages = Blueprint("preview", __name__, url_prefix="/files/<number>")
ROWS_SHOWN = 8
BAD_ROWS = "bad-rows.xlsx"
STORING = {
    "roster": ("outcome",),
    "stream": ("replace", "allow_unmatched", "skip_bad_rows"),
    "anchor": ("through", "strata", "roster", "same_results"),
}
"""The controls that do not change how a file is read."""
NAMED_BY = {"roster": "cohort", "stream": "stream", "anchor": "anchor"}


def _upload(number: str) -> Upload:
    return desk().uploads.get(number) or abort(404)


def _kind(upload: Upload) -> Literal["roster", "stream", "anchor"]:
    return cast(Literal["roster", "stream", "anchor"], upload.target.kind or "stream")


def _preview(db: str, upload: Upload) -> surveil.Preview:
    kind, name = _kind(upload), upload.target.name
    is_newer_roster = kind == "roster" and name and upload.mapping is None
    return surveil.preview(
        upload.path,
        kind=kind,
        mapping=_as_the_last_roster(db, name) if is_newer_roster else upload.mapping,
        db=db,
        cohort=name if kind == "roster" else upload.cohort,
        # Once edited, the form holds every option, and a cleared one must stay cleared.
        stream=name if kind == "stream" and upload.mapping is None else None,
        anchor=name if kind == "anchor" else None,
        rows=ROWS_SHOWN,
    )


def _as_the_last_roster(db: str, cohort: str | None) -> surveil.ColumnMapping | None:
    """Or a newer one would lose its index dates, and store the columns that were left out."""
    files = surveil.list_imports(db, cohort=cohort)
    rosters = [file for file in files if file.kind == "roster" and file.state != "withdrawn"]
    return surveil.ColumnMapping().over(rosters[-1].mapping) if rosters else None


def look_at(upload: Upload, *, was_changed: bool = False) -> Job:
    """A job, because a workbook is read whole."""
    db, upload.preview = desk().db, None
    then = url_for("preview.page", number=upload.id, changed=1 if was_changed else None)

    def work(_: Advance) -> Done:
        upload.preview = _preview(db, upload)
        return Done(page=then)

    return start(f"Reading {upload.path.name}", "", work)


@pages.get("")
def page(number: str) -> ResponseReturnValue:
    if number not in desk().uploads:
        # Going back leads here, once the file is stored or discarded.
        return redirect(url_for("files.page"))
    upload, cohort, job = _upload(number), chosen_cohort(), shown_job()
    found, kind = upload.preview or _preview(desk().db, upload), _kind(upload)
    first = options_of(found.mapping, kind) | upload.options
    problems = job.problems if job and job.problems and not job.cancelled else found.problems
    is_checked = result_of("preview.submit") is not None
    return render_template(
        "preview.html",
        cohort=cohort,
        upload=upload,
        kind=kind,
        preview=found,
        f=replace(form("preview.submit", first, number=number), problems=problems),
        problems=() if is_checked else problems,
        offered=(*READING[kind], *STORING[kind]),
        demographics=surveil.DEMOGRAPHICS,
        presets=surveil.PRESETS,
        equivalent=_command(upload, _arguments(upload, found.mapping)),
    )


@action(pages, "")
def submit(number: str) -> Job:
    upload = _upload(number)
    target, kind = _posted_target(), _kind(upload)
    if target != upload.target:
        upload.target, upload.mapping, upload.options = target, None, {}
        return look_at(upload)
    upload.options = read(*STORING[kind], *([] if target.name else [NAMED_BY[kind]]))
    shown = (upload.preview or _preview(desk().db, upload)).mapping
    wish = request.form.get("wish")
    if mapping := edited(shown, kind):
        # Nothing is stored under a reading that the user has not seen.
        upload.mapping = mapping
        return look_at(upload, was_changed=wish != "look")
    if wish not in ("store", "check"):
        return look_at(upload)
    if not target.kind:
        raise surveil.SurveilError(surveil.Problem("no-target", "Choose what the file is."))
    if not target.name:
        read(required=(NAMED_BY[kind],))
    return _ingest(upload, _arguments(upload, shown) | {"dry_run": wish == "check"})


def _posted_target() -> Target:
    """A new name that is not new stands for the stream, anchor or cohort that has it."""
    target, cohort = Target.parse(request.form.get("target", "")), chosen_cohort()
    if target.name or not target.kind or cohort is None:
        return target
    typed = request.form.get(NAMED_BY[target.kind], "").casefold().split()
    existing: Any = {"roster": state().cohorts, "stream": cohort.streams, "anchor": cohort.anchors}
    names = (each.name for each in existing[target.kind])
    return replace(target, name=next((n for n in names if n.casefold().split() == typed), None))


def _arguments(upload: Upload, mapping: surveil.ColumnMapping) -> dict[str, Any]:
    kind, name = _kind(upload), upload.target.name
    arguments = {"cohort": upload.cohort, NAMED_BY[kind]: name or "NAME", **upload.options}
    if kind == "stream" and name and upload.mapping is not None:
        arguments["forget_mapping"] = True
    return arguments | {"mapping": mapping}


def _command(upload: Upload, arguments: dict[str, Any]) -> str:
    kind = _kind(upload)
    options = arguments | options_of(arguments["mapping"], kind) | {"mapping": None}
    if options.get("skip_bad_rows"):
        options["skip_bad_rows"] = BAD_ROWS
    return command(f"ingest {NAMED_BY[kind]}", upload.path.name, **options)


def _ingest(upload: Upload, arguments: dict[str, Any]) -> Job:
    here, kind = desk(), _kind(upload)
    then = url_for("files.page", cohort=None)

    def work(advance: Advance) -> Done:
        with here.scratch() as folder:
            result = _store(here.db, upload.path, kind, arguments | {"progress": advance}, folder)
            bad_rows = downloads_of(folder.glob(BAD_ROWS))
        done = Done(_told(result), result.file.notes, result.cautions, bad_rows, result)
        if result.outcome == "dry-run":
            return done
        here.uploads.pop(upload.id, None)
        upload.remove()
        return replace(done, page=then, cohort=result.file.cohort)

    title = "Checking" if arguments["dry_run"] else "Storing"
    return start(f"{title} {upload.path.name}", _command(upload, arguments), work)


def _store(
    db: str, file: Path, kind: str, arguments: dict[str, Any], folder: Path
) -> surveil.Ingested:
    if kind == "roster":
        return surveil.ingest_cohort(db, file, **arguments)
    if kind == "anchor":
        return surveil.ingest_anchor(db, file, **arguments)
    bad_rows = folder / BAD_ROWS if arguments.get("skip_bad_rows") else None
    return surveil.ingest_stream(db, file, **arguments | {"skip_bad_rows": bad_rows})[0]


def _told(result: surveil.Ingested) -> str:
    file = result.file
    if result.outcome == "unchanged":
        since = " It has since been replaced, and does not count." * (file.state == "superseded")
        return f"That file is already stored, as import {file.id}, so nothing was added.{since}"
    place = f"{'the roster of' if file.kind == 'roster' else file.kind} “{file.name}”"
    if result.outcome == "dry-run":
        return f"The whole file can be read into {place}. Nothing is stored yet."
    return f"{file.file_name} is stored in {place}."


@action(pages, "/discard")
def discard(number: str) -> str:
    if upload := desk().uploads.pop(number, None):
        upload.remove()
    return url_for("files.page")
