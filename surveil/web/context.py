"""What every page works with: the server's state, the database's status and the chosen cohort."""

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flask import abort, current_app, g, redirect, request, url_for

import surveil
from surveil.web.jobs import Job, Jobs
from surveil.web.uploads import Upload

STATUS_WAIT_SECONDS = 2


@dataclass(frozen=True, kw_only=True)
class ServerState:
    """One server's state. Unlike the request, it may be used from a job's thread."""

    db: str = field(repr=False)
    folder: Path
    cohort: str | None = None
    """The cohort to show until another is chosen."""
    review: str | None = None
    """For a chart reviewer: the only anchor whose charts are served."""
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The options that surveil.toml gives each command."""
    jobs: Jobs = field(default_factory=Jobs)
    uploads: dict[str, Upload] = field(default_factory=dict)
    decisions: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By cohort, the import and row of each match decided here, so that Undo can go back."""

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with TemporaryDirectory(dir=self.folder) as name:
            yield Path(name)


def server_state() -> ServerState:
    found: ServerState = current_app.extensions["state"]
    return found


def shown_job() -> Job | None:
    """Return the finished job whose outcome the page is to show."""
    job = server_state().jobs.get(request.args.get("job", ""))
    return job if job and job.finished.is_set() else None


def result_of(*actions: str) -> Any:
    """Return the shown job's result, if one of these actions started the job."""
    job = shown_job()
    return job.done.result if job and job.done and job.action in actions else None


def database_status() -> surveil.Status:
    if "status" not in g:
        running = server_state().jobs.running()
        g.status = _status_during(running[0]) if running else surveil.status(server_state().db)
    found: surveil.Status = g.status
    return found


def _status_during(job: Job) -> surveil.Status:
    """Read the status, or go to the job's page if its write keeps SQLite locked."""
    db, answer = server_state().db, Future[surveil.Status]()

    def ask() -> None:
        try:
            answer.set_result(surveil.status(db))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        return answer.result(STATUS_WAIT_SECONDS if request.method == "GET" else None)
    except TimeoutError:
        abort(redirect(url_for("work.page", number=job.id)))


def chosen_cohort() -> surveil.CohortStatus | None:
    """Return the cohort that the address names, or else the first, if there is any."""
    cohorts = {each.name: each for each in database_status().cohorts}
    name = request.args.get("cohort") or server_state().cohort or next(iter(cohorts), None)
    if name is None:
        return None
    if name not in cohorts:
        abort(404)
    g.cohort = cohorts[name]
    return cohorts[name]


def cohort() -> surveil.CohortStatus:
    """Return the chosen cohort, or go to the home page if there is none."""
    return chosen_cohort() or abort(redirect(url_for("home.page")))


def cohort_name() -> str:
    """Return the chosen cohort's name. A form's address has it, which saves reading the status."""
    return request.args.get("cohort") or cohort().name
