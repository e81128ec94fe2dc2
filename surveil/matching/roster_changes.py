"""Keeping links true when a roster is added or undone."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
from sqlalchemy import Connection

from surveil.matching.cleaning import clean
from surveil.matching.reasons import STALE
from surveil.matching.upkeep import by_key, relink_keys
from surveil.model.mapping import DEMOGRAPHICS
from surveil.store.cohorts import Cohort, Stream, list_streams
from surveil.store.imports import active_imports
from surveil.store.links import latest_details, read_links, read_members, store_links

# People move and marry, but these change only when the roster was wrong about who someone is.
_LASTING = ("first_name", "birth_date", "ssn")


@contextmanager
def changing_roster(connection: Connection, cohort: Cohort) -> Iterator[None]:
    """Afterwards, keys are linked again, and the model's links to changed members await review."""
    accepted = _accepted_by_model(connection, cohort)
    before = _identities(connection, cohort) if accepted else None
    yield
    relink_keys(connection, cohort)
    if before is None:
        return
    same = (pl.col(name).eq(pl.col(f"{name}_right")).fill_null(True) for name in _LASTING)
    unchanged = before.join(_identities(connection, cohort), on="patient_id").filter(*same)
    for stream, links in accepted.items():
        stale = links.join(unchanged, on="patient_id", how="anti")
        doubted = stale.with_columns(status=pl.lit("review"), reason=pl.lit(STALE))
        model = latest_details(connection, stream, "model")
        store_links(connection, stream, "model", doubted, model)


def _accepted_by_model(connection: Connection, cohort: Cohort) -> dict[Stream, pl.DataFrame]:
    """For the streams that have such links. With none, the roster need not be read."""
    accepted = {}
    for stream in list_streams(connection, cohort):
        if numbers := by_key(active_imports(connection, stream)).get(()):
            accepted[stream] = read_links(connection, numbers, "model").filter(status="accepted")
    return {stream: links for stream, links in accepted.items() if links.height}


def _identities(connection: Connection, cohort: Cohort) -> pl.DataFrame:
    members = read_members(connection, cohort, DEMOGRAPHICS).unnest("details")
    return clean(members).select("patient_id", *_LASTING)
