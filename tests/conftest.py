"""Databases for every test, and isolation from the developer's own settings."""

import gc
import os
from contextlib import ExitStack

import click
import pytest
from hypothesis import HealthCheck, settings

from surveil.common.errors import SurveilError
from surveil.reporting.formats.pdf import has_weasyprint
from tests.machine import give_up
from tests.new_tables import migrate_from_memory
from tests.postgres import NoPostgresError, throwaway_postgres
from tests.registry import Registry
from tests.remedies import missing_options, spelt_out

settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# As in the program itself. At Python's own threshold, a fifth of the time goes on garbage.
gc.set_threshold(100_000)
# For the workers, which have a core each: OpenBLAS's idle threads would spin on the others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _no_personal_settings(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("PG", "SURVEIL_")):
                patch.delenv(name)
        patch.chdir(tmp_path_factory.mktemp("session"))
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Keep each test away from any surveil.toml or surveil.db."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _only_remedies_that_the_command_has(monkeypatch):
    invoke, missing = click.Command.invoke, []

    def checked(command, context):
        try:
            return invoke(command, context)
        except SurveilError as error:
            missing.extend(missing_options(error, context))
            raise

    monkeypatch.setattr(click.Command, "invoke", checked)
    yield
    assert not missing, "A refusal named options that its command does not have."


@pytest.fixture(autouse=True)
def _no_refusal_spells_a_flag_or_a_command(monkeypatch):
    make, texts = SurveilError.__init__, []

    def recorded(error, *reasons):
        make(error, *reasons)
        texts.extend([error.message, *(problem.otherwise for problem in error.problems)])

    monkeypatch.setattr(SurveilError, "__init__", recorded)
    yield
    assert [(spelt_out(text), text) for text in texts if spelt_out(text)] == [], "Use a Message."


@pytest.fixture(autouse=True)
def _quick_new_tables(request, monkeypatch):
    """The tests of databases and of releases run the migrations every time."""
    if request.path.parent.name not in ("database", "release"):
        monkeypatch.setattr("surveil.store.database.alembic_runner.migrate", migrate_from_memory)


@pytest.fixture(scope="session")
def _pango():
    if not has_weasyprint():
        give_up("PDF reports were not tested, because Pango could not be loaded.")


@pytest.fixture(scope="session")
def postgres():
    with ExitStack() as stack:
        try:
            server = stack.enter_context(throwaway_postgres())
        except NoPostgresError as error:
            give_up(f"Not tested on Postgres, because none could be started: {error}")
        yield server


@pytest.fixture
def postgres_db(postgres):
    """The URL of an empty Postgres database."""
    # Under one name, every test finds the statements that those before it compiled.
    with postgres.database(name="under_test") as url:
        yield url


@pytest.fixture
def sqlite_db(tmp_path):
    """The name of a SQLite file that does not exist yet."""
    return str(tmp_path / "registry.db")


@pytest.fixture(params=["sqlite", "postgres"])
def db(request):
    """A location with no schema yet, on each kind of database in turn."""
    return request.getfixturevalue(f"{request.param}_db")


@pytest.fixture
def registry(db):
    """An empty registry on each kind of database in turn."""
    return Registry(db)


@pytest.fixture
def local(sqlite_db):
    """An empty registry, for tests in which the kind of database plays no part."""
    return Registry(sqlite_db)
