"""Timing whole processes, start-up included."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_megabytes: float
    output: str


def run(*arguments: object) -> Finished:
    """Run a program, and stop the benchmark if it fails."""
    command = list(map(str, arguments))
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        watched = psutil.Process(child.pid)
        while True:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                output, errors = child.communicate(timeout=0.02)
                break
    seconds = time.perf_counter() - started
    if child.returncode:
        sys.exit(errors.decode(errors="replace"))
    return Finished(seconds, peak / 1e6, output.decode())


def python(*arguments: object) -> Finished:
    return run(sys.executable, *arguments)


def surveil(*arguments: object) -> Finished:
    return python("-m", "surveil", *arguments)
