"""Where a database is: a SQLite file or a Postgres URL, whose password is kept apart."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlencode

from surveil.common.errors import StoreError
from surveil.common.files import StrPath
from surveil.common.messages import Message

URL_FORM = "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"

# Mistyped URLs match too. Taken for a file's name, they would put a password on the disk.
_NOT_A_PATH = re.compile(r"://|^postgres(ql)?(\+\w+)?(:|//)|^[^/\\]{2,}:.*@|password\s*=", re.I)
# The options that are safe to show. libpq may gain new ones that are secret.
_OPEN_OPTIONS = (
    *("host", "hostaddr", "port", "dbname", "user", "service", "passfile", "options"),
    *("sslmode", "sslrootcert", "sslcert", "sslkey", "gssencmode", "channel_binding"),
)
_SCHEME = re.compile(r"postgres(ql)?(\+\w+)?://", re.I)
_QUERY = re.compile(r"\?(?=\w+=)")
_ADDRESS = re.compile(r"((\[[^\]]*\]|[^:/,]*)(:\d*)?,?)(,(\[[^\]]*\]|[^:/,]*)(:\d*)?)*(/[^:]*)?")


@dataclass(frozen=True)
class Server:
    """A Postgres database."""

    url: str
    """Without password or options, and so safe to print."""
    options: dict[str, str] = field(repr=False, hash=False)

    def __str__(self) -> str:
        return self.url

    @property
    def url_with_options(self) -> str:
        """The URL with the options needed to connect, but with no password or other secret."""
        kept = {key: text for key, text in self.options.items() if key in _OPEN_OPTIONS}
        return self.url + (f"?{urlencode(kept, quote_via=quote)}" if kept else "")


def locate(db: StrPath) -> Path | Server:
    """Parse a database's location into a file's path or a Postgres server."""
    given = os.fspath(db).strip().removeprefix("sqlite:///")
    if not given:
        raise StoreError.because(
            "no-database-named",
            "No database was named.",
            Message("Give {db} a file's name or {}.", URL_FORM),
            option="db",
        )
    if not _NOT_A_PATH.search(given):
        return Path(given).expanduser()
    scheme = _SCHEME.match(given)
    if scheme:
        # Splitting at the last @ lets a password hold @, / and : as people type them.
        rest, *query = _QUERY.split(given[scheme.end() :], maxsplit=1)
        login, _, address = rest.rpartition("@")
        user, _, password = login.partition(":")
        pairs = [pair.partition("=") for pair in "".join(query).split("&") if pair]
        if _ADDRESS.fullmatch(address) and not re.search(r"[=?\s]", user + address):
            options = {unquote(key): unquote(value) for key, _, value in pairs}
            if password:
                options["password"] = unquote(password)
            return Server(f"postgresql://{user}{'@' if user else ''}{address}", options)
    raise malformed_url()


def malformed_url() -> StoreError:
    """Return the refusal of a bad URL. It quotes nothing, as any part might be the password."""
    return StoreError.because(
        "malformed-url",
        "The database's URL cannot be understood.",
        f"Write it as {URL_FORM}, or give the name of a SQLite file.\n"
        "In a password, write ? as %3F, & as %26 and % as %25.",
    )
