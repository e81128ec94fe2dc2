"""The manual says what the program does."""

import re
import shlex
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import surveil
from surveil.cli import main
from tests.docs import warnings
from tests.docs.commands import PAGE, every_command, reference

DOCS = PAGE.parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def run(line):
    result = CliRunner().invoke(main, shlex.split(line)[1:])
    assert result.exit_code == 0, f"{line}\n{result.output}"
    return result.stdout


@pytest.mark.usefixtures("_in_demo")
@pytest.mark.slow
def test_commands_lead_to_a_second_years_report():
    start, *steps = blocks("terminal.md", "console")
    assert start == "surveil demo\ncd surveil-demo\n"
    Path("surveil.toml").write_text(*blocks("terminal.md", "toml"), "utf-8")
    printed = "".join(run(line) for line in "".join(steps).splitlines())
    (promised,) = blocks("terminal.md", "text")
    assert promised in printed
    assert surveil.get_run("terminal.db", 2).change is not None
    assert Path("bulletin.html").exists()


@pytest.mark.usefixtures("_in_demo")
@pytest.mark.slow
def test_claims_extract_leads_to_a_report_of_signalled_cases():
    lines = "".join(blocks("claims.md", "console")).replace("\\\n", " ").splitlines()
    printed = "".join(map(run, lines))
    (promised,) = blocks("claims.md", "text")
    assert promised in printed
    assert "signal-adjusted" in Path("claims.html").read_text("utf-8")


@pytest.mark.usefixtures("_in_demo")
@pytest.mark.slow
def test_python_examples_print_what_they_promise(capsys):
    exec("".join(blocks("python.md", "python")), {})
    assert "".join(blocks("python.md", "text")) == capsys.readouterr().out


def test_python_page_lists_every_public_name():
    assert set(surveil.__all__) <= set(
        re.findall(r"`(\w+)`", (DOCS / "python.md").read_text("utf-8"))
    )


def test_readme_lists_every_page():
    _, table = PAGES[0].read_text("utf-8").split("## Manual")
    assert set(re.findall(r"\(docs/(.*?)\)", table)) == {page.name for page in PAGES[1:]}


def test_tables_of_warnings_are_up_to_date():
    assert warnings.PAGE.read_text("utf-8") == warnings.page(), "Run: make generated"


def test_command_reference_is_up_to_date():
    assert PAGE.read_text("utf-8") == reference(), "Run: make generated"


@pytest.mark.parametrize("context", list(every_command()), ids=lambda context: context.command_path)
def test_help_has_an_example(context):
    assert re.search(rf"Examples?:\n +{context.command_path}\b", context.get_help())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_shown_have_real_options(page):
    known = {context.command_path: context for context in every_command()}
    code = "".join(blocks(page, r"\w*")).replace("\\\n", " ")
    for line in re.findall(r"^ *(surveil .*)", code, re.MULTILINE):
        line = re.sub(r" --db \S+| +#.*| &&.*", "", line)
        path = max((name for name in known if f"{line} ".startswith(f"{name} ")), key=len)
        command = known[path].command
        if not isinstance(command, click.Group):
            flags = {flag for each in command.params for flag in each.opts + each.secondary_opts}
            assert set(re.findall(r" (--?[a-z][a-z-]*)", line)) <= flags, line


@pytest.mark.parametrize("page", [*PAGES, DOCS.parent / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, fragment in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if fragment:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert fragment in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
