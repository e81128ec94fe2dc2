"""Recognising a file that has been ingested before."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from surveil.common.errors import InputError, Problem, SurveilError
from surveil.common.messages import Message, command
from surveil.model.imports import READERS_EDITION, Import
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import refusal


def already_stored(
    source: HashedFile, given: ColumnMapping, earlier: Iterable[Import], *, afresh: bool = False
) -> Import | None:
    """Return the earlier import of the same rows, if any. Refuse to read them with other options.

    An outdated import is returned whatever the options, as it may take new ones to read it right.
    """
    for old in reversed([old for old in earlier if old.sha256 == source.sha256]):
        asked = given if afresh else given.over(old.mapping)
        if asked.pad_ids == 0 and old.mapping.pad_ids:
            asked = replace(asked, pad_ids=old.mapping.pad_ids)
        if asked == old.mapping:
            return old
        if reads_other_rows(old.mapping, asked):
            continue
        if is_outdated(old):
            return old
        if old.state == "active":
            problem = Problem(
                "read-two-ways",
                f"It is already import {old.id}, read with other options, and both readings "
                "would count.",
                Message("To correct that import, first run {}.", command("imports undo", old.id)),
            )
            raise refusal(source.path, problem)
    return None


def reads_other_rows(old: ColumnMapping, new: ColumnMapping) -> bool:
    """Return True if the new options take another sheet, zip member or subset of the file."""
    # Leaving out more rows, or fewer, corrects a reading. It does not choose another subset.
    other_filter = bool(old.where) and new.kept_values != old.kept_values
    return other_filter or (new.sheet, new.zip_member) != (old.sheet, old.zip_member)


def is_outdated(old: Import) -> bool:
    """Return True if an active import was read by older readers, and so must be read afresh."""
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
        if old.kind == "roster":
            remedy = "A corrected roster will take its place."
        else:
            undo = command("imports undo", old.id)
            remedy = Message("If the file should not count at all, run {}.", undo)
        cause = f"Import {old.id} is an earlier release's reading of this file, and still counts."
        add_problems(error, Problem("old-reading-counts", cause, remedy, file=old.file_name))
        raise


def add_problems(error: SurveilError, *problems: Problem) -> None:
    """Add problems to the end of a refusal that is about to be raised again."""
    longer = SurveilError(error.message, *problems)
    error.args, error.message = longer.args, longer.message
    error.problems += problems
