"""What every page works with: the database, the private folder, and the chosen cohort."""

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

PATIENCE_SECONDS = 2


@dataclass(frozen=True, kw_only=True)
class Desk:
    """One server's state. Unlike the request, it may be used from a job's thread."""

    db: str = field(repr=False)
    folder: Path
    cohort: str | None = None
    """The cohort to show until another is chosen."""
    review: str | None = None
    """The anchor whose charts are all that is served."""
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The options that surveil.toml gives each command."""
    jobs: Jobs = field(default_factory=Jobs)
    uploads: dict[str, Upload] = field(default_factory=dict)
    decisions: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By cohort, the import and row of each match that was decided here, for undoing in turn."""

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with TemporaryDirectory(dir=self.folder) as name:
            yield Path(name)


def desk() -> Desk:
    found: Desk = current_app.extensions["desk"]
    return found


def shown_job() -> Job | None:
    """The finished job whose outcome the page is to show."""
    job = desk().jobs.get(request.args.get("job", ""))
    return job if job and job.finished.is_set() else None


def result_of(*actions: str) -> Any:
    """What the shown job returned, if it was one of these."""
    job = shown_job()
    return job.done.result if job and job.done and job.action in actions else None


def state() -> surveil.Status:
    if "state" not in g:
        running = desk().jobs.running()
        g.state = _status_beside(running[0]) if running else surveil.status(desk().db)
    found: surveil.Status = g.state
    return found


def _status_beside(job: Job) -> surveil.Status:
    """SQLite lets nobody read during a large write. Then show the job, and not a frozen page."""
    db, answer = desk().db, Future[surveil.Status]()

    def ask() -> None:
        try:
            answer.set_result(surveil.status(db))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        return answer.result(PATIENCE_SECONDS if request.method == "GET" else None)
    except TimeoutError:
        abort(redirect(url_for("work.page", number=job.id)))


def chosen_cohort() -> surveil.CohortStatus | None:
    """The one that the address names, or else the first. None in an empty database."""
    cohorts = {each.name: each for each in state().cohorts}
    name = request.args.get("cohort") or desk().cohort or next(iter(cohorts), None)
    if name is None:
        return None
    if name not in cohorts:
        abort(404)
    g.cohort = cohorts[name]
    return cohorts[name]


def cohort() -> surveil.CohortStatus:
    """For a page that has nothing to show without one."""
    return chosen_cohort() or abort(redirect(url_for("home.page")))


def cohort_name() -> str:
    """For an action. Every form's address names its cohort, which spares reading the status."""
    return request.args.get("cohort") or cohort().name
