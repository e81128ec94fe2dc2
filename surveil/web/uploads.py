"""A file that was dropped on the page, until it is stored or discarded."""

import secrets
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from werkzeug.datastructures import FileStorage

import surveil
from surveil.web.workspace import plain_name

LIMIT_GB = 4
LIMIT_BYTES = LIMIT_GB * 10**9
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Target:
    """What a file is to be stored as."""

    kind: str = ""
    """`roster`, `stream` or `anchor`; empty until it is chosen."""
    name: str | None = None
    """The cohort, stream or anchor. None for a new one."""

    @classmethod
    def parse(cls, text: str) -> "Target":
        kind, _, name = text.partition(":")
        return cls(kind, name or None) if kind in ("roster", "stream", "anchor") else cls()

    def __str__(self) -> str:
        return f"{self.kind}:{self.name or ''}" if self.kind else ""


@dataclass(kw_only=True)
class Upload:
    id: str
    path: Path
    cohort: str | None
    target: Target = field(default_factory=Target)
    mapping: surveil.ColumnMapping | None = None
    """The user's own reading of the file. None while it is all remembered or guessed."""
    options: dict[str, Any] = field(default_factory=dict)
    """The ingest's other arguments."""
    preview: surveil.Preview | None = None
    """The reading that is shown. It is the only one that may be stored."""

    def remove(self) -> None:
        shutil.rmtree(self.path.parent, ignore_errors=True)


def receive(file: FileStorage | None, folder: Path, cohort: str | None) -> Upload:
    if file is None or not file.filename:
        raise surveil.InputError.because("no-file", "No file was chosen.", "Choose one.")
    number = secrets.token_hex(8)
    (folder / number).mkdir(mode=0o700)
    upload = Upload(id=number, path=folder / number / plain_name(file.filename), cohort=cohort)
    try:
        upload.path.touch(mode=0o600)
        file.save(upload.path, _CHUNK_BYTES)
    except OSError as error:
        upload.remove()
        message = f"The file could not be taken in: {error.strerror}."
        remedy = "Check that the disk has room."
        raise surveil.InputError.because("not-received", message, remedy) from None
    return upload
