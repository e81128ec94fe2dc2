"""Rolling back a dry run. It does all that a real ingest does, so the two cannot disagree."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import Connection

from surveil.model.imports import Ingested


def rolled_back(connection: Connection, results: Iterable[Ingested]) -> list[Ingested]:
    connection.rollback()
    return [
        replace(result, outcome="dry-run", file=replace(result.file, id=0))
        if result.outcome == "stored"
        else result
        for result in results
    ]
