"""Writing files so that a reader never sees half of one, and only their owner sees patients."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from surveil.errors import Problem, SurveilError

StrPath = str | os.PathLike[str]


def create_file(path: Path, *, private: bool) -> None:
    """Create an empty file. On Windows the folder's permissions apply whatever `private` says."""
    os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600 if private else 0o666))


@contextmanager
def atomic_path(path: StrPath, *, private: bool = True) -> Iterator[Path]:
    """Yield an empty scratch file, which takes the place of `path` if the block succeeds."""
    target = Path(path)
    scratch = target.parent / f".{target.name}.{secrets.token_hex(4)}.tmp"
    try:
        create_file(scratch, private=private)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise SurveilError(
            Problem(
                "not-written",
                f"{target} could not be written: {error.strerror or error}.",
                "Check that its folder exists and has room, and that no other program has it open.",
                file=target.name,
            )
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
