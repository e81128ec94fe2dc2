"""Storing runs, and reading them back exactly as they were."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec
from sqlalchemy import Connection

from surveil.analysis.change import counts_every_case
from surveil.analysis.derived import with_derived_figures
from surveil.analysis.model import Run
from surveil.common.errors import Problem, StoreError, SurveilError
from surveil.common.messages import from_json, to_json
from surveil.store.cohorts import Cohort
from surveil.store.runs import begin_run, comparison_keys, finish_run, run_document, run_numbers

ADVICE = "advice_references"
"""The key under which a run keeps the options and commands that its warnings refer to."""


def add_run(connection: Connection, cohort: Cohort, run: Run, comparison_key: str) -> Run:
    """Store a run, and return it with its number."""
    number = begin_run(connection, cohort, run.created_at, comparison_key)
    document = msgspec.to_builtins(replace(run, id=number), enc_hook=str)
    document[ADVICE] = [to_json(caution.advice) for caution in run.analysis.cautions]
    finish_run(connection, number, document, (source.id for source in run.imports))
    # Read back, so that the first rendering starts from just what later ones will.
    return load_run(connection, number)


def load_run(connection: Connection, number: int) -> Run:
    document: Any = run_document(connection, number)
    if document is None:
        raise SurveilError(
            Problem("no-such-run", f"There is no run {number}.", "See: surveil runs list")
        )
    try:
        run = msgspec.convert(document, Run)
    except msgspec.ValidationError:
        raise StoreError(
            Problem(
                "damaged-run",
                f"Run {number} is damaged.",
                "Look for more with `surveil db check`, and restore a backup.",
            )
        ) from None
    if run.edition < 3:  # Releases 1.0 and 1.1 stored neither these figures nor references.
        return replace(run, analysis=with_derived_figures(run.analysis))
    pairs = zip(run.analysis.cautions, document[ADVICE], strict=True)
    cautions = tuple(replace(caution, advice=from_json(parts)) for caution, parts in pairs)
    return replace(run, analysis=replace(run.analysis, cautions=cautions))


def newest_runs(
    connection: Connection, cohort: Cohort | None = None, comparison_key: str | None = None
) -> Iterator[Run]:
    """Runs one at a time, the newest first."""
    for number in run_numbers(connection, cohort, comparison_key):
        yield load_run(connection, number)


def latest_run(connection: Connection, cohort: Cohort) -> Run | None:
    return next(newest_runs(connection, cohort), None)


def leading_run(connection: Connection, cohort: Cohort, latest: Run | None = None) -> Run | None:
    """The run that speaks for a cohort: its latest of all cases, or failing that its latest.

    One hospital's run, or one period's, does not displace it. `latest` spares loading that again.
    """
    keys = comparison_keys(connection, cohort)
    if not keys:
        return None
    number = next((number for number, key in keys.items() if counts_every_case(key)), max(keys))
    return latest if latest and latest.id == number else load_run(connection, number)
