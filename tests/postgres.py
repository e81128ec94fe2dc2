"""A throwaway Postgres on loopback, for tests and benchmarks."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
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
    def database(self, options: str = "", name: str | None = None) -> Iterator[str]:
        """The URL of a new, empty database."""
        name = name or f"db_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield self.url(name)
        finally:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def throwaway_postgres(*, durable: bool = False) -> Iterator[Postgres]:
    """Start a server, and remove it afterwards. Only a `durable` one waits for the disk."""
    programs = _programs()
    user = _server_user()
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
        # SCRAM is slow on purpose, and the tests connect thousands of times.
        login = ["--username=registry", "--pwfile=password", "--auth=md5"]
        run("initdb", *login, "--encoding=UTF8", "--no-locale", "--no-sync")
        with (folder / "data" / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(f"port = {server.port}\nlisten_addresses = '127.0.0.1'\n")
            settings.write("unix_socket_directories = ''\n")
            if not durable:
                settings.write("fsync = off\nfull_page_writes = off\nshared_buffers = 16MB\n")
        run("pg_ctl", "--wait", "start")
        try:
            yield server
        finally:
            run("pg_ctl", "--wait", "--mode=immediate", "stop")


@contextmanager
def pgbouncer(server: Postgres) -> Iterator[Postgres]:
    """The same server, through a pool of one connection that changes hands at each commit."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if program is None:
        raise NoPostgresError("pgbouncer is not installed")
    pooler = Postgres(free_port(), server.password)
    with tempfile.TemporaryDirectory(prefix="surveil-pgbouncer-") as name:
        Path(name, "users").write_text(f'"registry" "{server.password}"\n', "utf-8")
        Path(name, "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={server.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {pooler.port}\n"
            "unix_socket_dir =\nauth_type = plain\nauth_file = users\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n",
            "utf-8",
        )
        if user := _server_user():
            shutil.chown(name, user)
        with subprocess.Popen([program, "-q", "pool.ini"], cwd=name, user=user) as process:
            try:
                while process.poll() is None and not _listens(pooler.port):
                    time.sleep(0.05)
                yield pooler
            finally:
                process.kill()


def _listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def _server_user() -> str | None:
    """Neither server will run as root."""
    return "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None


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
