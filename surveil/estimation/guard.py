"""Running a plugin's code so that its faults stay its own."""

import io
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout

import numpy as np

STDOUT = 1


class FaultError(Exception):
    """A plugin broke the contract. The message completes a sentence that starts with its name."""


@contextmanager
def guarded(*, built_in: bool) -> Iterator[None]:
    """Turn whatever goes wrong in the block into a FaultError."""
    try:
        # Standard output belongs to the whole process, so it is borrowed only where needed.
        with np.errstate(), nullcontext() if built_in else _silence():
            yield
    except (FaultError, KeyboardInterrupt):
        raise
    except BaseException as error:
        cause = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
        raise FaultError(f"raised {cause.rstrip('.')}") from error


@contextmanager
def _silence() -> Iterator[None]:
    """Keep printing, from Python or from compiled code, out of JSON and CSV results."""
    _flush()
    with tempfile.TemporaryFile() as file, redirect_stdout(io.StringIO()) as text:
        original = os.dup(STDOUT)
        os.dup2(file.fileno(), STDOUT)
        try:
            yield
        finally:
            _flush()
            os.dup2(original, STDOUT)
            os.close(original)
        if text.getvalue() or os.fstat(file.fileno()).st_size:
            raise FaultError("printed to standard output, where only results may go")


def _flush() -> None:
    if sys.__stdout__:
        sys.__stdout__.flush()
