"""Knowing a file that has been ingested before."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from surveil.common.errors import InputError, Problem
from surveil.model.imports import READERS_EDITION, Import
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import refusal


def already_stored(
    source: HashedFile, given: ColumnMapping, earlier: Iterable[Import], *, afresh: bool = False
) -> Import | None:
    """The import of these very rows, if there is one. Reading them a second way is refused.

    One that `is_outdated` is given whatever the options, as it may take new ones to read it right.
    """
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
        if is_outdated(old) and not other_rows:
            return old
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


def is_outdated(old: Import) -> bool:
    """Whether it still counts as older readers read it, so that its file must be read afresh."""
    return old.state == "active" and old.edition < READERS_EDITION


def afresh_note(old: Import) -> str:
    return (
        f"The file was read afresh, and supersedes import {old.id}: an earlier release read it, "
        "and may have misread it."
    )


@contextmanager
def reading_afresh(old: Import | None) -> Iterator[None]:
    """If a file that has an outdated import is refused, say that the old reading still counts."""
    try:
        yield
    except InputError as error:
        if old is None:
            raise
        remedy = (
            "A corrected roster will take its place."
            if old.kind == "roster"
            else f"If the file should not count at all, run: surveil imports undo {old.id}"
        )
        standing = Problem(
            "old-reading-counts",
            f"Import {old.id} is an earlier release's reading of this file, and still counts.",
            remedy,
            file=old.file_name,
        )
        both = InputError(str(error), standing)
        both.problems = (*error.problems, standing)
        raise both from None
