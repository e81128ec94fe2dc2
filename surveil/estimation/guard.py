"""Running a plugin's code so that its faults stay its own."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from surveil.estimation.printing import catching_output


class FaultError(Exception):
    """A plugin broke the contract. The message completes a sentence that starts with its name."""


@contextmanager
def guarded(*, built_in: bool) -> Iterator[None]:
    """Turn whatever goes wrong in the block into a FaultError."""
    try:
        with np.errstate(), nullcontext() if built_in else _silence():
            yield
    except (FaultError, KeyboardInterrupt):
        raise
    except BaseException as error:
        cause = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
        raise FaultError(f"raised {cause.rstrip('.')}") from error


@contextmanager
def _silence() -> Iterator[None]:
    """Keep printing out of JSON and CSV results."""
    with catching_output() as printed:
        yield
    if printed.getvalue():
        raise FaultError("printed to standard output, where only results may go")
