"""The `surveil` program. `python -m surveil` runs it where the command is not on the PATH."""

import atexit
import gc

from surveil.cli import main


def run() -> None:
    # Searching SciPy's objects for garbage on the way out takes a seventh of a short command.
    atexit.register(gc.freeze)
    main(prog_name="surveil")


if __name__ == "__main__":
    run()
