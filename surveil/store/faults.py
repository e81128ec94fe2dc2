"""Turning a driver's errors, which can quote patients' rows, into messages that never do."""

import sqlite3
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import StatementError

from surveil.errors import StoreError

_FULL = "is out of disk space.\n  Make room, and run the command again."
_DISK = (
    "could not be read or written.\n"
    "  Check that its disk has room and is still connected, and run the command again."
)
_READ_ONLY = "is read-only for you.\n  Ask its owner for the right to write to it."
_CUT_OFF = (
    "stopped answering.\n"
    "  Run the command again once it is back. No file is ever stored in part, or twice."
)
_SERVER_LIMIT = "stopped the work at one of its limits.\n  Ask its administrator to raise it."
_DAMAGED = "is damaged.\n  Restore a backup, and confirm it with `surveil db check`."

_SQLITE = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: _DISK,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: "is not a surveil database, or is damaged.\n  Check --db.",
    sqlite3.SQLITE_CANTOPEN: (
        "cannot be opened.\n  Check that it is a file, and that you may use it and its folder."
    ),
}
# By SQLSTATE, or by its first two characters.
_POSTGRES = {
    "08": _CUT_OFF,
    "25006": _READ_ONLY,
    "3F000": "has no schema that you may use.\n  Ask its administrator for one.",
    "42501": "does not allow your role to do this.\n  Ask its administrator for the privilege.",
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
        raise StoreError(f"The database {location} {fault}") from None


def _fault(error: BaseException | None) -> str | None:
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
            lost = isinstance(error, psycopg.OperationalError)
            state = error.sqlstate or ("08" if lost else "")
            # So does the first line of these two classes; DETAIL and CONTEXT quote rows.
            safe = state.startswith(("23", "42"))
            cause = error.diag.message_primary if safe else type(error).__name__
            return _POSTGRES.get(state) or _POSTGRES.get(state[:2]) or _unexpected(cause)
    return None


def _raised_reading_rows(error: ValueError) -> bool:
    """SQLite keeps dates and JSON as text, and SQLAlchemy's parsers quote what they cannot read."""
    frames = traceback.extract_tb(error.__traceback__)
    return any(Path(frame.filename).match("sqlalchemy/engine/*") for frame in frames)


def primary_code(error: sqlite3.Error) -> int:
    """SQLite's result code without its extension; 0 if Python raised the error itself."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _unexpected(cause: str | None) -> str:
    return (
        f"refused the work ({cause}); nothing was changed.\n"
        "  Run `surveil db check`. If that finds nothing, please report this message."
    )
