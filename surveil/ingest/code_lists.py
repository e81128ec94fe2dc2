"""How a file's code list relates to those of the stream's earlier imports."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from surveil.common.errors import InputError
from surveil.common.messages import Message
from surveil.common.text import joined, listed
from surveil.model.imports import Import
from surveil.model.mapping import ColumnMapping
from surveil.readers.code_list import readings_of
from surveil.readers.hashed_file import HashedFile
from surveil.readers.stream import StreamFile
from surveil.readers.values.code_systems import EXACT, PREFIX

FIRST_EDITION_WITH_SYSTEMS = 3


def other_list_notes(mapping: ColumnMapping, active: Sequence[Import]) -> list[str]:
    others = [
        old.id for old in active if old.mapping.codes and _entries(old.mapping) != _entries(mapping)
    ]
    if not others:
        return []
    return [
        f"Import {listed(others, 10)} was read with other codes, and stays as it was. To use one "
        "list throughout, ingest all the files together, replacing the earlier imports."
    ]


def as_release_1_1_read(
    source: HashedFile, mapping: ColumnMapping, earlier: Sequence[Import]
) -> tuple[ColumnMapping, list[str]]:
    """Return the options to read a file with, and a warning if they had to change.

    A list that release 1.1 stored has no system. Where that leaves a doubt, it is read as it was
    then, so that a scheduled job goes on.
    """
    old = [
        each.mapping
        for each in earlier
        if each.edition < FIRST_EDITION_WITH_SYSTEMS and _entries(each.mapping) == _entries(mapping)
    ]
    if not (mapping.codes and old) or mapping.code_system:
        return mapping, []
    systems = [reading.system for reading in readings_of(mapping)]
    has_letters = any(entry != entry.lower() for entry in mapping.codes)
    if EXACT in systems and has_letters and any(each.codes == mapping.codes for each in old):
        doubt = "must be given again, since the case of its letters was not kept"
    elif len(systems) > 1 and _is_ambiguous(source, mapping):
        doubt = f"fits {joined(system.name for system in systems)}, which flag different rows"
    else:
        return mapping, []
    warning = Message(
        "Warning: The code list is from an earlier release, and {}. It was read as prefix, as it "
        "was then. Name its system with {code_system}.",
        doubt,
    )
    return replace(mapping, code_system=PREFIX.name), [warning]


def _entries(mapping: ColumnMapping) -> list[set[str]]:
    lists = mapping.codes, mapping.except_codes
    return [{entry.upper().replace(".", "") for entry in entries} for entries in lists]


def _is_ambiguous(source: HashedFile, mapping: ColumnMapping) -> bool:
    try:
        deque(StreamFile(source.path, mapping).batches(), maxlen=0)
    except InputError as error:
        return any(problem.code == "ambiguous-code-system" for problem in error.problems)
    return False
