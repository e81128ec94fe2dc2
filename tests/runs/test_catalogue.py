"""The catalogue of warnings agrees with the checks that raise them."""

import ast
from pathlib import Path

import surveil
from surveil.cautions import CATALOGUE

SOURCE = Path(surveil.__file__).parent


def calls(name, *folders):
    for path in (path for folder in folders for path in (SOURCE / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == name:
                yield path.name, node


def codes_raised(*folders, without=""):
    return {call.args[0].value for name, call in calls("caution", *folders) if name != without}


def test_every_entry_is_raised_and_every_warning_has_an_entry():
    assert codes_raised(".") == set(CATALOGUE)


def test_warnings_are_made_only_by_the_catalogue():
    assert {name for name, _ in calls("Caution", ".")} == {"cautions.py"}


def test_every_warning_of_a_run_has_words_for_the_public():
    in_runs = codes_raised("analysis", "tabulation", without="stream_summaries.py")
    assert {code for code in in_runs if not CATALOGUE[code].meaning} == set()
