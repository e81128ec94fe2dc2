"""Running a plugin's code so that a fault in it cannot stop the program or spoil its output."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from surveil.common.captured_output import catching_output


class ContractError(Exception):
    """A plugin broke the contract. The message completes a sentence that starts with its name."""


@contextmanager
def guarded(*, built_in: bool) -> Iterator[None]:
    """Turn any error in the block into a ContractError."""
    try:
        with np.errstate(), nullcontext() if built_in else _no_printing():
            yield
    except (ContractError, KeyboardInterrupt):
        raise
    except BaseException as error:
        cause = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
        raise ContractError(f"raised {cause.rstrip('.')}") from error


@contextmanager
def _no_printing() -> Iterator[None]:
    """Treat printing as a fault, since it would corrupt JSON and CSV results."""
    with catching_output() as printed:
        yield
    if printed.getvalue():
        raise ContractError("printed to standard output, where only results may go")
