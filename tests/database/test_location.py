import traceback
from pathlib import Path
from urllib.parse import quote

import pytest

from surveil.common.errors import StoreError
from surveil.store.database.connection import NoDatabaseError, describe, reading, writing
from surveil.store.database.location import locate
from tests.postgres import free_port


@pytest.mark.parametrize(
    "template",
    [
        "postgresql://ana:hush@{address}/registry",
        "postgres://ana:hush@{address}/registry",
        "postgresql+psycopg://ana:hush@{address}/registry",
        "postgresql://ana:hush@hush/hush:hush#hush?hush@{address}/registry",
        "postgresql://ana:hush%zz@{address}/registry",
        "postgresql://ana:hush?hush=hush@{address}/registry",
        "postgresql://ana@{address}/registry?password=hush@hush",
        "postgresql://ana@{address}/registry?sslmode=disable&password=hush&hush",
        "postgresql://ana@{address}/registry?pwd=hush",
        "postgresql://ana@{address}/registry&password=hush",
        "postgresql://ana:hush/registry",
        "postgresql:/ana:hush@{address}/registry",
        "postgresql//ana:hush@{address}/registry",
        "ana:hush@{address}/registry",
        "mysql://ana:hush@{address}/registry",
        "host=127.0.0.1 user=ana password=hush",
    ],
)
def test_password_is_never_shown_or_made_a_file_name(template):
    url = template.format(address=f"127.0.0.1:{free_port()}")
    with pytest.raises(StoreError) as refusal, writing(url, create=True):
        pass
    assert "hush" not in describe(url) + "".join(traceback.format_exception(refusal.value))
    assert not list(Path().iterdir())


def test_unreachable_server_is_named_with_the_cause():
    address = f"127.0.0.1:{free_port()}"
    expected = f"postgresql://ana@{address}/registry cannot be reached: .*(refused|timeout)"
    with pytest.raises(StoreError, match=expected), reading(f"postgres://ana:x@{address}/registry"):
        pass


def test_wrong_password_is_said_to_be_wrong(postgres, postgres_db):
    url = postgres_db.replace(postgres.password, "hush")
    with pytest.raises(StoreError, match="password authentication failed"), reading(url):
        pass


def test_password_may_be_typed_plainly_or_escaped(postgres, postgres_db):
    password = "p@ss/w:rd#"
    postgres.execute(f"CREATE ROLE typist LOGIN PASSWORD '{password}'")
    address = postgres_db.partition("@")[2]
    for url in (
        f"postgres://typist:{password}@{address}",
        f"postgresql://typist:{quote(password, safe='')}@{address}",
        f"postgresql://typist@{address}?password={password}",
    ):
        with pytest.raises(NoDatabaseError), reading(url):
            pass


@pytest.mark.parametrize(
    "name", [r"C:\Users\ana@registry\surveil.db", r"\\share\a b\surveil.db", "postgres.db", "a?b#c"]
)
def test_unusual_file_names_are_files(name):
    assert locate(name) == Path(name)
