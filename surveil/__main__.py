"""The `surveil` program. `python -m surveil` runs it where the command is not on the PATH."""

import atexit
import gc
import os
import sys
from pathlib import Path

from surveil.cli import main


def run() -> None:
    # A command's libraries are some 150,000 lasting objects, which Python would search for garbage
    # again and again as they load. Only the server lives long enough to need prompt collection.
    if "serve" not in sys.argv:
        gc.set_threshold(250_000)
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
