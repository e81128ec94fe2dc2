"""Options kept in surveil.toml."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from surveil.cli import main
from tests.registry import CRISP


def configure(text, encoding="utf-8"):
    Path("surveil.toml").write_text(text, encoding=encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_scheduled_report_needs_no_options(local, encoding):
    local.load_table(CRISP)
    configure(
        f"db = '{local.db}'\nlevel = 0.9\n[report]\noutput = ['out-{{as_of}}.json']\n"
        "as_of = 2021-12-31\npublic = true\n",
        encoding,
    )
    result = CliRunner().invoke(main, ["report"])
    assert "out-2021-12-31.json (public)" in result.stdout
    assert local.json("runs show 1")["level"] == 0.9
    assert local.json("estimate --level 0.8")["level"] == 0.8
    assert "(internal)" in local.run("report --internal").stdout


def test_option_beats_environment_beats_file():
    configure("db = 'file.db'")

    def database(arguments, env):
        result = CliRunner().invoke(main, [*arguments, "status", "--format", "json"], env=env)
        return json.loads(result.stdout)["database"]

    assert database([], {}) == "file.db"
    assert database([], {"SURVEIL_DB": "env.db"}) == "env.db"
    assert database(["--db", "typed.db"], {"SURVEIL_DB": "env.db"}) == "typed.db"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[report]\npublik = true", '"publik" means nothing under [report]'),
        ("public = true", '"public" means nothing at the top'),
        ("[report]\nevery = 'week'", "every cannot be used"),
        ("[report]\ntitle = ['a', 'b']", "title takes one value"),
        ("\ndb = C:\\data", "line 2"),
    ],
)
def test_mistake_is_refused_rather_than_ignored(local, text, expected):
    configure(text)
    assert expected in local.refusal("status")
