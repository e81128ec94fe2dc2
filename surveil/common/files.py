"""Writing files atomically, and so that only their owner can read them."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from surveil.common.errors import SurveilError

StrPath = str | os.PathLike[str]


def create_file(path: Path, *, private: bool) -> None:
    """Create an empty file. On Windows the folder's permissions apply whatever `private` says."""
    os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600 if private else 0o666))


@contextmanager
def atomic_path(path: StrPath, *, private: bool = True) -> Iterator[Path]:
    """Yield an empty scratch file, which takes the place of `path` if the block succeeds."""
    target = Path(path)
    scratch = _scratch_beside(target)
    try:
        create_file(scratch, private=private)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise _not_written(target, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def vacated(path: Path) -> Iterator[None]:
    """Move a file aside while the block writes a new one, and restore it if the block fails.

    On Windows a file that is open in a viewer cannot be replaced. This finds that out first.
    """
    old = _scratch_beside(path)
    try:
        with suppress(FileNotFoundError):
            path.replace(old)
    except OSError as error:
        raise _not_written(path, error) from None
    try:
        yield
    except BaseException:
        with suppress(OSError):
            path.unlink(missing_ok=True)
            old.replace(path)
        raise
    with suppress(OSError):
        old.unlink()


def _scratch_beside(target: Path) -> Path:
    return target.parent / f".{target.name}.{secrets.token_hex(4)}.tmp"


def _not_written(target: Path, error: OSError) -> SurveilError:
    return SurveilError.because(
        "not-written",
        f"{target} could not be written: {error.strerror or error}.",
        "Check that its folder exists and has room, and that no other program has it open.",
        file=target.name,
    )
