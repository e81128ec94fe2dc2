"""Ending a dry run, which has done all that a real one does and so cannot disagree with it."""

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
