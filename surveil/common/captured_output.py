"""Catching what a plugin or a library prints, while other threads print as usual.

Python's `print` is caught by replacing `sys.stdout` with an object that diverts only this thread.
Compiled code writes to the file descriptor, which all threads share. So that is redirected only
when no other thread could be using it.
"""

import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, TextIO

STDOUT = 1


class _ThisThread(threading.local):
    caught: TextIO | None = None
    owns_output = False


_thread = _ThisThread()


class _StdoutProxy:
    """Replaces `sys.stdout`, and diverts the writes of threads that are catching output."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.users = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(_thread.caught or self.stream, name)


_proxy_lock = threading.Lock()
# Kept after use, because Python may crash if `sys.stdout` is freed while a thread prints to it.
_latest_proxy: list[_StdoutProxy] = []


@contextmanager
def owning_output() -> Iterator[None]:
    """Declare that only this thread writes to standard output, as in a command.

    What compiled code prints is then caught even while there are other threads, such as a progress
    bar's.
    """
    before, _thread.owns_output = _thread.owns_output, True
    try:
        yield
    finally:
        _thread.owns_output = before


@contextmanager
def catching_output() -> Iterator[io.BytesIO]:
    """Yield a buffer that holds, after the block, whatever the block printed."""
    printed = io.BytesIO()
    alone = _thread.owns_output or threading.active_count() == 1
    with _descriptor_into(printed) if alone else nullcontext(), _proxy_installed():
        text = io.TextIOWrapper(printed, "utf-8", errors="replace", write_through=True)
        before, _thread.caught = _thread.caught, text
        try:
            yield printed
        finally:
            _thread.caught = before
            text.detach()


@contextmanager
def _proxy_installed() -> Iterator[None]:
    if sys.stdout is None:  # As under pythonw, where printing goes nowhere.
        yield
        return
    with _proxy_lock:
        proxy = sys.stdout
        if not isinstance(proxy, _StdoutProxy):
            if not _latest_proxy or _latest_proxy[0].stream is not sys.stdout:
                _latest_proxy[:] = [_StdoutProxy(sys.stdout)]
            sys.stdout = proxy = _latest_proxy[0]
        proxy.users += 1
    try:
        yield
    finally:
        with _proxy_lock:
            proxy.users -= 1
            if not proxy.users and sys.stdout is proxy:
                sys.stdout = proxy.stream


@contextmanager
def _descriptor_into(printed: io.BytesIO) -> Iterator[None]:
    _flush()
    with tempfile.TemporaryFile() as file:
        original = os.dup(STDOUT)
        os.dup2(file.fileno(), STDOUT)
        try:
            yield
        finally:
            _flush()
            os.dup2(original, STDOUT)
            os.close(original)
        file.seek(0)
        printed.write(file.read())


def _flush() -> None:
    if sys.__stdout__:
        sys.__stdout__.flush()
