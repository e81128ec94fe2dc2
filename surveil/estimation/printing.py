"""Catching what a plugin prints, while other threads print as usual."""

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


class _Switch:
    """Stands in for `sys.stdout` while a plugin runs, and diverts that thread's writes alone."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.users = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(_thread.caught or self.stream, name)


_switching = threading.Lock()
# Kept after use, because Python may crash if `sys.stdout` is freed while a thread prints to it.
_latest_switch: list[_Switch] = []


@contextmanager
def owning_output() -> Iterator[None]:
    """Declare that only this thread writes to standard output, as in a command.

    What compiled code prints is then caught even while there are other threads, such as a progress
    bar's. That takes the process's file descriptor, which otherwise they might be using.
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
    with _descriptor_into(printed) if alone else nullcontext(), _switched():
        text = io.TextIOWrapper(printed, "utf-8", errors="replace", write_through=True)
        before, _thread.caught = _thread.caught, text
        try:
            yield printed
        finally:
            _thread.caught = before
            text.detach()


@contextmanager
def _switched() -> Iterator[None]:
    if sys.stdout is None:  # As under pythonw, where printing goes nowhere.
        yield
        return
    with _switching:
        switch = sys.stdout
        if not isinstance(switch, _Switch):
            if not _latest_switch or _latest_switch[0].stream is not sys.stdout:
                _latest_switch[:] = [_Switch(sys.stdout)]
            sys.stdout = switch = _latest_switch[0]
        switch.users += 1
    try:
        yield
    finally:
        with _switching:
            switch.users -= 1
            if not switch.users and sys.stdout is switch:
                sys.stdout = switch.stream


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
