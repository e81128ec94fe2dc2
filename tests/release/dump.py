"""Write a populated database of the current format as text: `python -m tests.release.dump`."""

import os
import sqlite3
from contextlib import chdir, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from surveil.store.formats import latest_format
from tests.registry import Registry
from tests.release.history import live_through_two_years

if __name__ == "__main__":
    target = Path(__file__).resolve().with_name(f"format-{latest_format():04}.sql")
    os.environ["LOGNAME"] = "registrar"
    with TemporaryDirectory() as folder, chdir(folder):
        live_through_two_years(Registry("registry.db"))
        with closing(sqlite3.connect("registry.db")) as connection:
            lines = [f"{line}\n" for line in connection.iterdump()]
    with target.open("x", encoding="utf-8", newline="\n") as file:
        file.writelines(lines)
