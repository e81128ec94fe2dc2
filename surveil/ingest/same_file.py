"""Knowing a file that has been ingested before."""

from collections.abc import Iterable
from dataclasses import replace

from surveil.errors import Problem
from surveil.imports import Import
from surveil.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import refusal


def already_stored(
    source: HashedFile, given: ColumnMapping, earlier: Iterable[Import], *, afresh: bool = False
) -> Import | None:
    """The import of these very rows, if there is one. Reading them a second way is refused."""
    for old in reversed([old for old in earlier if old.sha256 == source.sha256]):
        asked = given if afresh else given.over(old.mapping)
        if asked.pad_ids == 0 and old.mapping.pad_ids:
            asked = replace(asked, pad_ids=old.mapping.pad_ids)
        if asked == old.mapping:
            return old
        other_rows = (
            asked.sheet != old.mapping.sheet
            or asked.zip_member != old.mapping.zip_member
            or (old.mapping.where and asked.where != old.mapping.where)
        )
        if old.state == "active" and not other_rows:
            raise refusal(
                source.path,
                Problem(
                    "read-two-ways",
                    f"It is already import {old.id}, read with other options, and both readings "
                    "would count.",
                    f"To correct that import, first run: surveil imports undo {old.id}",
                ),
            )
    return None
