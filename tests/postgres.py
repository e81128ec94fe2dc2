"""A throwaway Postgres on loopback, for tests and benchmarks."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg

FOLDERS = (
    ("/usr/lib/postgresql", "*/bin"),
    ("/usr", "pgsql-*/bin"),
    ("/opt/homebrew/opt", "postgresql*/bin"),
    ("/usr/local/opt", "postgresql*/bin"),
    ("/Applications/Postgres.app/Contents/Versions", "*/bin"),
    ("C:/Program Files/PostgreSQL", "*/bin"),
)


class NoPostgresError(Exception):
    """No server could be started."""


@dataclass(frozen=True)
class Postgres:
    port: int
    password: str

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://registry:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement: str) -> None:
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    @contextmanager
    def database(self) -> Iterator[str]:
        """The URL of a new, empty database."""
        name = f"db_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name}")
        try:
            yield self.url(name)
        finally:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def throwaway_postgres(*, durable: bool = False) -> Iterator[Postgres]:
    """Start a server, and remove it afterwards. Only a `durable` one waits for the disk."""
    programs = _programs()
    # Postgres refuses to run as root.
    user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    server = Postgres(free_port(), secrets.token_hex(12))
    with tempfile.TemporaryDirectory(prefix="surveil-postgres-") as name:
        folder = Path(name)
        log = folder / "log"

        def run(program: str, *arguments: str) -> None:
            # To a file, because on Windows the server would keep a pipe open.
            with log.open("ab") as output:
                command = [str(programs / program), "-D", "data", *arguments]
                done = subprocess.run(command, cwd=folder, user=user, stdout=output, stderr=output)
            if done.returncode:
                raise NoPostgresError(f"{program} failed: {log.read_text('utf-8', 'replace')}")

        (folder / "password").write_text(server.password, "utf-8")
        if user:
            for path in (folder, folder / "password"):
                shutil.chown(path, user)
        login = ["--username=registry", "--pwfile=password", "--auth=password"]
        run("initdb", *login, "--encoding=UTF8", "--no-locale", "--no-sync")
        with (folder / "data" / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(f"port = {server.port}\nlisten_addresses = '127.0.0.1'\n")
            settings.write("unix_socket_directories = ''\n")
            if not durable:
                settings.write("fsync = off\nfull_page_writes = off\n")
        run("pg_ctl", "--wait", "start")
        try:
            yield server
        finally:
            run("pg_ctl", "--wait", "--mode=immediate", "stop")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _programs() -> Path:
    installed = [folder for root, pattern in FOLDERS for folder in Path(root).glob(pattern)]
    installed.sort(key=lambda folder: [int(n) for n in re.findall(r"\d+", str(folder))])
    for folder in [*reversed(installed), *map(Path, os.get_exec_path())]:
        # A client-only installation has initdb but no server.
        if shutil.which("initdb", path=folder) and shutil.which("postgres", path=folder):
            return folder
    raise NoPostgresError("its programs (initdb, postgres) are not installed")
