"""A run of matching in three steps, so that the database is free while the model works."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec
import polars as pl
from sqlalchemy import Connection

from surveil.analysis.dependence import import_cautions
from surveil.cautions import Caution
from surveil.common.errors import MissingDependencyError, Problem
from surveil.common.progress import Progress, between
from surveil.matching.model import Model
from surveil.matching.upkeep import (
    by_key,
    carry_decisions,
    count_awaiting,
    link_keys,
    matchable_imports,
    require_keys,
)
from surveil.model.mapping import DEMOGRAPHICS
from surveil.store.cohorts import Cohort, Stream
from surveil.store.links import latest_details, read_links, read_members, read_records, store_links

ModelSource = Literal["trained", "kept", "default"]


@dataclass(frozen=True, kw_only=True)
class Matching:
    """How a stream's records stand after `run_matching`."""

    stream: str
    model: ModelSource | None
    """None for a stream that links on a key."""
    accepted: int
    review: int
    unmatched: int
    decided: int
    """Of the accepted and unmatched records, those that a person decided."""
    changed: int
    """Records whose link is new or different."""
    set_aside: int = 0
    """Doubtful links that need no review, since their records' results can never count."""
    cautions: tuple[Caution, ...] = ()


class ModelInput(NamedTuple):
    records: pl.DataFrame
    members: pl.DataFrame
    kept: Model | None


class ModelLinks(NamedTuple):
    links: pl.DataFrame
    source: ModelSource
    details: Mapping[str, Any]


def read_for_model(
    connection: Connection, cohort: Cohort, stream: Stream, progress: Progress
) -> ModelInput | None:
    """None if all the stream's imports link on keys."""
    imports = by_key(matchable_imports(connection, stream))
    require_keys(connection, cohort, imports)
    if () not in imports:
        return None
    records = read_records(connection, imports[()], DEMOGRAPHICS)
    members = read_members(connection, cohort, DEMOGRAPHICS, progress=between(progress, 0.1))
    kept = msgspec.convert(latest_details(connection, stream, "model").get("model"), Model | None)
    return ModelInput(records.unnest("details"), members.unnest("details"), kept)


def run_model(given: ModelInput, progress: Progress) -> ModelLinks:
    try:
        from surveil.matching.demographics import match_demographics
    except ImportError as error:
        raise MissingDependencyError(
            Problem(
                "missing-extra",
                f"Matching by name and birth date needs {error.name}, which is not installed.",
                'In the folder that surveil was installed from, run: pip install ".[match]"',
            )
        ) from None
    links, trained = match_demographics(*given, progress)
    source: ModelSource = "trained" if trained else "kept" if given.kept else "default"
    model = msgspec.to_builtins(trained or given.kept)
    return ModelLinks(links, source, {"source": source, "model": model})


def store_matching(
    connection: Connection, cohort: Cohort, stream: Stream, found: ModelLinks | None
) -> Matching:
    changed = carry_decisions(connection, stream) + link_keys(connection, cohort, stream)
    if found:
        changed += store_links(connection, stream, "model", found.links, found.details)
    imports = [file.id for file in matchable_imports(connection, stream)]
    standing = read_links(connection, imports)
    statuses = dict(standing["status"].value_counts().rows())
    awaiting = count_awaiting(connection, stream)
    return Matching(
        stream=stream.name,
        model=found.source if found else None,
        accepted=statuses.get("accepted", 0),
        review=awaiting,
        unmatched=statuses.get("unmatched", 0),
        decided=standing.filter(method="review").height,
        changed=changed,
        set_aside=statuses.get("review", 0) - awaiting,
        cautions=import_cautions(connection, cohort, imports),
    )
