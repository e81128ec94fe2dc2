"""One new field gives the commands, surveil.toml and the pages an option."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import surveil.model.selection
from surveil.common.messages import Message
from surveil.common.options import declare


def test_new_field_of_a_question_appears_on_the_commands_and_the_page(demo_db):
    """In a new process, since the commands and the pages read the fields when they are loaded."""
    script = f"import tests.web.test_new_option as test; test.add_an_option_and_use_it({demo_db!r})"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)


def add_an_option_and_use_it(db):
    asked = []

    @dataclass(frozen=True, kw_only=True)
    class Selection(surveil.model.selection.Selection):
        adjust_for: tuple[str, ...] = declare(
            "Adjust for", Message("With {by}, columns to adjust for."), "list", offers="groupable"
        )

        def __post_init__(self):
            asked.append(self.adjust_for)

    surveil.model.selection.Selection = Selection
    from tests.registry import Registry
    from tests.web.visitor import Visitor, without_database

    commands = Registry(db)
    for name in ("link", "estimate", "report", "explain"):
        assert "--adjust-for COLUMN" in commands.run(f"{name} --help").stdout
    Path("surveil.toml").write_text("[link]\nadjust_for = ['age_group']")
    commands.run("link")
    assert asked[0] == ("age_group",)

    visitor = Visitor(db, Path("private"), Path())
    page = visitor.open("/ask")
    assert "With “Group by”, columns to adjust for." in page.text
    assert 'name="adjust_for" value="hospital"' in page.html
    page = visitor.press("Show the answer", adjust_for="hospital")
    assert ("hospital",) in asked
    assert page.filled("Store the run")[1]["adjust_for"] == "hospital"
    asked.clear()
    commands.run(without_database(page.commands[0]))
    assert asked[0] == ("hospital",)
