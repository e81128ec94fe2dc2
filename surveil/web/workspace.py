"""The owner-only folder that holds uploads, and downloads while they are being made."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX = "surveil-serve-"
LOCK, LOCKED = "lock", "locked"
_LONGEST_NAME_BYTES = 200
_FORBIDDEN = r'[\x00-\x1f\x7f<>:"|?*]' if os.name == "nt" else r"[\x00-\x1f\x7f]"
_WINDOWS_DEVICE = r"(?i)(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)"


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yield a new folder, and remove it afterwards. Its lock shows that it is in use."""
    _remove_abandoned()
    folder = Path(tempfile.mkdtemp(prefix=PREFIX))
    try:
        with FileLock(folder / LOCK):
            (folder / LOCKED).touch()
            try:
                yield folder
            finally:
                _empty(folder)
    finally:
        _remove(folder)


def _remove_abandoned() -> None:
    """Remove the folders of servers that crashed. A lock is released when its process dies."""
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError):
            is_ours = os.name == "nt" or folder.lstat().st_uid == os.getuid()
            if is_ours and not folder.is_symlink() and (folder / LOCKED).exists():
                with FileLock(folder / LOCK, timeout=0):
                    _empty(folder)
                _remove(folder)


def _empty(folder: Path) -> None:
    for entry in folder.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        elif entry.name not in (LOCK, LOCKED):
            with suppress(OSError):
                entry.unlink()


def _remove(folder: Path) -> None:
    # Windows keeps a file that is open. The marker then stays too, for the next start to find.
    with suppress(OSError):
        if {entry.name for entry in folder.iterdir()} <= {LOCK, LOCKED}:
            shutil.rmtree(folder)


def plain_name(sent: str | None) -> str:
    """Return an uploaded file's name, without anything that could lead out of a folder."""
    name = re.sub(_FORBIDDEN, "_", re.split(r"[/\\]", sent or "")[-1]).strip(". ")
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return f"_{name}" if re.match(_WINDOWS_DEVICE, name) else name or "file"


def without_folder(text: str, folder: Path) -> str:
    """Remove the private folder from the paths in a text, leaving the names that the user knows."""
    return re.sub(re.escape(str(folder)) + r"(?:[/\\]\w+)?[/\\]", "", text)
