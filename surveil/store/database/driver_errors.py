"""Turning a driver's errors, which can quote patients' rows, into messages that never do."""

import sqlite3
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sqlalchemy.exc import StatementError

from surveil.common.errors import Problem, StoreError
from surveil.common.messages import Message

# Each message completes a sentence that begins with the database's location.
_FULL = Problem("disk-full", "is out of disk space.", "Make room, and run the command again.")
_DISK = Problem(
    "disk-fault",
    "could not be read or written.",
    "Check that its disk has room and is still connected, and run the command again.",
)
_READ_ONLY = Problem(
    "database-read-only", "is read-only for you.", "Ask its owner for the right to write to it."
)
_CUT_OFF = Problem(
    "database-cut-off",
    "stopped answering.",
    "Run the command again once it is back. No file is ever stored in part, or twice.",
)
_SERVER_LIMIT = Problem(
    "server-limit", "stopped the work at one of its limits.", "Ask its administrator to raise it."
)
_DAMAGED = Problem(
    "database-damaged",
    "is damaged.",
    Message("Restore a backup, and confirm it with {surveil db check}."),
)
_NOT_UTF8 = Problem(
    "database-encoding",
    "is not in UTF-8, and cannot hold some of these characters; nothing was changed.",
    Message("Ask its administrator for a database in UTF-8, and fill it with {surveil db copy}."),
)
_STORED_NUL = Problem(
    "stored-nul",
    "holds a roster with a NUL character in it, which Postgres cannot read back.",
    "Ingest the roster's file again.",
)

_SQLITE = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: _DISK,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: Problem(
        "not-a-database",
        "is not a surveil database, or is damaged.",
        Message("Check {db}."),
        option="db",
    ),
    sqlite3.SQLITE_CANTOPEN: Problem(
        "database-unreachable",
        "cannot be opened.",
        "Check that it is a file, and that you may use it and its folder.",
    ),
}
# By SQLSTATE, or by its first two characters.
_POSTGRES = {
    "08": _CUT_OFF,
    "22P05": _NOT_UTF8,
    "25006": _READ_ONLY,
    "25P03": _SERVER_LIMIT,
    "25P04": _SERVER_LIMIT,
    "3F000": Problem(
        "no-schema", "has no schema that you may use.", "Ask its administrator for one."
    ),
    "42501": Problem(
        "no-privilege",
        "does not allow your role to do this.",
        "Ask its administrator for the privilege.",
    ),
    "53": _SERVER_LIMIT,
    "53100": _FULL,
    "55P03": _SERVER_LIMIT,
    "57": _CUT_OFF,
    "57014": _SERVER_LIMIT,
    "58": _DISK,
    "XX001": _DAMAGED,
    "XX002": _DAMAGED,
}


@contextmanager
def explained(location: object) -> Iterator[None]:
    """Raise the block's database errors as StoreError."""
    try:
        yield
    except Exception as error:
        fault = _fault(error)
        if fault is None:
            raise
        message = f"The database {location} {fault.message}"
        raise StoreError(replace(fault, message=message)) from None


def _fault(error: BaseException | None) -> Problem | None:
    if isinstance(error, StatementError):
        return _fault(error.orig) or _unexpected(type(error.orig).__name__)
    if isinstance(error, sqlite3.Error):
        code = primary_code(error)
        # These two name only tables, columns and constraints.
        safe = code in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT)
        name = getattr(error, "sqlite_errorname", type(error).__name__)
        return _SQLITE.get(code) or _unexpected(str(error) if safe else name)
    if isinstance(error, ValueError) and _raised_reading_rows(error):
        return _DAMAGED
    if "psycopg" in sys.modules:
        import psycopg

        if isinstance(error, psycopg.Error):
            if "\\u0000" in (error.diag.message_detail or ""):
                return _STORED_NUL
            lost = isinstance(error, psycopg.OperationalError)
            state = error.sqlstate or ("08" if lost else "")
            # So does the first line of these two classes; DETAIL and CONTEXT quote rows.
            safe = state.startswith(("23", "42"))
            cause = error.diag.message_primary if safe else type(error).__name__
            return _POSTGRES.get(state) or _POSTGRES.get(state[:2]) or _unexpected(cause)
    return None


def _raised_reading_rows(error: ValueError) -> bool:
    """Return True if SQLAlchemy could not parse a stored date or JSON, and so quotes it."""
    frames = traceback.extract_tb(error.__traceback__)
    return any(Path(frame.filename).match("sqlalchemy/engine/*") for frame in frames)


def primary_code(error: sqlite3.Error) -> int:
    """Return SQLite's primary result code, or 0 if Python raised the error itself."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _unexpected(cause: str | None) -> Problem:
    return Problem(
        "database-fault",
        f"refused the work ({cause}); nothing was changed.",
        Message("Run {surveil db check}. If that finds nothing, please report this message."),
    )
