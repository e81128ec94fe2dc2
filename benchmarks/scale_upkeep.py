"""Upgrading a large registry, and ingesting into one from which patients have been erased."""

import secrets
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.processes import Finished, surveil
from benchmarks.scale_measures import Measure, NewDatabase, in_turns
from surveil.readers.values.erased_identifiers import Fingerprint
from surveil.store.database.connection import existing, reading, writing
from surveil.store.database.copies import copy_format
from surveil.store.erasures import add_fingerprint

ERASED = 100


def upkeep(new_database: NewDatabase, roster: Path, stream: Path, size: int) -> Iterator[Measure]:
    db, old, erased = new_database(), new_database(), new_database()
    ingest = surveil("--db", db, "ingest", "cohort", roster, "--cohort", "registry")
    surveil(
        *("--db", db, "anchor", "draw", "--anchor", "drawn", "--size", min(5_000, size // 10)),
        *("--through", "2024-12-31", "-o", roster.with_name(f"{secrets.token_hex(4)}.csv")),
    )
    with reading(db) as source:
        copy_format(source, existing(db), old, 1)
    upgrade = surveil("--db", old, "db", "upgrade")
    work = f"`db upgrade` of {size:,} members from format 1"
    yield Measure(work, upgrade.seconds, "ingesting them", ingest.seconds, 1)

    first, *others = pl.read_csv(roster, infer_schema=False, n_rows=ERASED)["patient_id"]
    surveil("--db", erased, "ingest", "cohort", roster, "--cohort", "registry")
    erasure = surveil("--db", erased, "erase", first, "--yes")
    yield Measure("`erase` one of them", erasure.seconds, "ingesting them", ingest.seconds, None)
    # An ingest sees only the fingerprints, and each whole erasure would rewrite the file.
    with writing(erased) as connection:
        for other in others:
            add_fingerprint(connection, None, Fingerprint.of(other, any_zeros=True, registry=None))

    def trial(db: str) -> Finished:
        return surveil("--db", db, "ingest", "stream", stream, "--stream", "claims", "--dry-run")

    ours, theirs = in_turns(lambda: trial(erased), lambda: trial(db))
    yield Measure(f"Ingest {size:,} records after {ERASED} erasures", ours, "none", theirs, 1.2)
