"""The `surveil` program. `python -m surveil` runs it where the command is not on the PATH."""

import atexit
import gc
import os
import sys
from pathlib import Path

from surveil.cli import main


def run() -> None:
    # Loading libraries makes objects that last, which Python would search for garbage every 700.
    gc.set_threshold(100_000)
    # Searching SciPy's objects for garbage on the way out takes a seventh of a short command.
    atexit.register(gc.freeze)
    _mute_compiled_code()
    main(prog_name="surveil")


def _mute_compiled_code() -> None:
    """Rust prints a panic before Python can catch it, and the text may quote a patient's row."""
    # On Windows, click knows the console by this very descriptor.
    if os.name != "posix" or sys.stderr is None:
        return
    descriptor = sys.stderr.fileno()
    sys.stderr = os.fdopen(os.dup(descriptor), "w", buffering=1, errors="backslashreplace")
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)


if __name__ == "__main__":
    run()
