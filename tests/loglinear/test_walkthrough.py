"""docs/plugins.md, followed as a reader would."""

import re
import shlex
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

from surveil import plugin
from tests.loglinear.installing import install, python_module
from tests.registry import CRISP, Registry


@pytest.fixture
def page(pytestconfig):
    return (pytestconfig.rootpath / "docs/plugins.md").read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.mark.slow
def test_walkthrough_leads_from_an_empty_folder_to_a_report(page, tmp_path):
    files = re.findall(r"^`([\w.]+)` [^\n]*:\n\n```\w+\n(.*?)```", page, re.DOTALL | re.MULTILINE)
    for name, content in files:
        Path(name).write_text(content, "utf-8")
    Registry("surveil.db").load_table(CRISP)
    first, *commands = "".join(blocks(page, "console")).splitlines()

    assert first == "pip install . pytest"
    install(tmp_path, tmp_path / "site")
    Path("surveil_bailey.py").unlink()  # Only the installed copy may answer.
    printed = "".join(python_module(tmp_path / "site", *shlex.split(line)) for line in commands)

    assert "1 passed" in printed
    assert "surveil-bailey" in printed
    (promised,) = blocks(page, "text")
    assert promised in printed
    report = Path("bailey.html").read_text("utf-8")
    assert "bailey" in report
    assert f"{64 * 32 / 13:.1f}" in report


def test_reference_names_every_type_and_field_of_the_contract(page, pytestconfig):
    assert "(linking.md#the-cells)" in page
    linking = (pytestconfig.rootpath / "docs/linking.md").read_text("utf-8")
    counts = linking.partition("## The cells")[2].partition("\n## ")[0]
    code = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page + counts))))
    types = [getattr(plugin, name) for name in plugin.__all__]
    for kind in filter(is_dataclass, types):
        assert {kind.__name__, *(field.name for field in fields(kind))} <= code
