"""Installing a plugin into a folder of its own, where no other test finds it."""

import os
import subprocess
import sys


def install(source, target):
    flags = ["--quiet", "--no-index", "--no-build-isolation", "--no-deps", "--no-cache-dir"]
    python_module(target, "pip", "install", *flags, "--target", target, source)


def python_module(site, *arguments):
    """What `python -m ...` prints with the folder on its path. It must succeed."""
    done = subprocess.run(
        [sys.executable, "-m", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": str(site), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
