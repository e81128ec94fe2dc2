"""Linking the records of streams that do not carry the roster's identifier."""

from dataclasses import dataclass
from typing import Literal

import msgspec

from surveil.files import StrPath
from surveil.mapping import DEMOGRAPHICS
from surveil.matching.model import Model
from surveil.matching.upkeep import (
    by_key,
    carry_decisions,
    link_keys,
    matchable_imports,
    require_keys,
)
from surveil.store.catalog import (
    find_cohort,
    find_stream,
)
from surveil.store.connection import reading, writing
from surveil.store.links import (
    latest_details,
    read_links,
    read_members,
    read_records,
    store_links,
)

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


def run_matching(db: StrPath, *, stream: str, cohort: str | None = None) -> Matching:
    """Link a stream's records to members. Decisions made in review stand."""
    with reading(db) as connection:
        its_cohort = find_cohort(connection, cohort)
        its_stream = find_stream(connection, its_cohort, stream)
        imports = by_key(matchable_imports(connection, its_stream))
        require_keys(connection, its_cohort, imports)
        if () in imports:
            records = read_records(connection, imports[()], DEMOGRAPHICS).unnest("details")
            members = read_members(connection, its_cohort, DEMOGRAPHICS).unnest("details")
            kept = latest_details(connection, its_stream, "model").get("model")

    # The model takes minutes on a large roster, so it runs while the database is free.
    source: ModelSource | None = None
    if () in imports:
        from surveil.matching.demographics import match_demographics

        fallback = msgspec.convert(kept, Model | None)
        links, trained = match_demographics(records, members, fallback)
        source = "trained" if trained else "kept" if fallback else "default"
        details = {"source": source, "model": msgspec.to_builtins(trained or fallback)}

    with writing(db) as connection:
        changed = carry_decisions(connection, its_stream)
        changed += link_keys(connection, its_cohort, its_stream)
        if source:
            changed += store_links(connection, its_stream, "model", links, details)
        standing = read_links(connection, [n for numbers in imports.values() for n in numbers])
    statuses = dict(standing["status"].value_counts().rows())
    return Matching(
        stream=its_stream.name,
        model=source,
        accepted=statuses.get("accepted", 0),
        review=statuses.get("review", 0),
        unmatched=statuses.get("unmatched", 0),
        decided=standing.filter(method="review").height,
        changed=changed,
    )
