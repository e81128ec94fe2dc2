"""The `surveil` command, as a process that says how far an ingest is and waits to commit it."""

import signal
import sys

from sqlalchemy import Engine, event

from surveil.__main__ import run
from surveil.store.database import engines


@event.listens_for(Engine, "after_cursor_execute")
def announce(connection, cursor, statement, *rest):
    if statement.startswith("INSERT INTO imports"):
        print("writing", flush=True)
        event.listen(connection, "commit", pause)


def pause(connection):
    print("uncommitted", flush=True)
    sys.stdin.readline()


if __name__ == "__main__":
    # A background job inherits an ignored Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # So that a small file, like a large one, reaches the database's file before the commit.
    engines._CACHE_KIB = 64
    run()
