"""Who did something, and when."""

import getpass
from datetime import UTC, datetime


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, ImportError, OSError):  # A container or a service may have no user name.
        return "unknown"
