"""Each declared table reaches the terminal, the page, the report and the workbook."""

import json
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

import surveil
from surveil.cli.results import show_answer
from surveil.reporting.sections.contents import SECTIONS, answer_tables
from surveil.reporting.sections.table import Column, ReportTable
from tests.reporting.formats import as_page, as_workbook
from tests.web.visitor import Visitor

# Between them, these give every table some rows.
RUNS = (2, 3, 4, "review")
SHEETS = Path(__file__).with_name("sheets.json")


@pytest.fixture(scope="module")
def runs(study):
    method = {
        "estimators": ["imperfect-review"],
        "options": {"imperfect-review": {"sensitivity": 0.9}},
    }
    found = {number: surveil.get_run(study.db, number) for number in RUNS[:-1]}
    review = surveil.estimate(study.db, **method)
    some_left_out = replace(review.linkage, left_out=surveil.LeftOut(removed=12))
    return found | {"review": replace(found[2], analysis=replace(review, linkage=some_left_out))}


@pytest.fixture(scope="module")
def visitor(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    return Visitor(study.db, folder / "private", folder)


def faces(run, visitor, capsys, monkeypatch):
    """The text of the terminal, the page and the report, and the workbook's values."""
    show_answer(run.analysis, run)
    monkeypatch.setattr(surveil, "get_run", lambda db, number: run)
    report = as_page(run)
    texts = [capsys.readouterr().out, visitor.open(f"/runs/{run.id}").text]
    texts.append(report.text_of(*SECTIONS))
    values = [value for sheet in as_workbook(run) for row in sheet.values for value in row]
    return [" ".join(text.replace("−", "-").split()) for text in texts], values


def test_the_runs_fill_every_table(runs):
    def has_rows(table):
        return table or any(
            value is not None for c in table.sheet_columns or () for value in c.values
        )

    tables = [answer_tables(run) for run in runs.values()]
    assert len(tables[0]) == sum(map(len, SECTIONS.values())), "Two functions share a name."
    assert [name for name in tables[0] if not any(has_rows(one[name]) for one in tables)] == []


@pytest.mark.parametrize("name", RUNS)
def test_every_figure_of_every_table_reaches_each_face(runs, name, visitor, capsys, monkeypatch):
    (terminal, page, report), workbook = faces(runs[name], visitor, capsys, monkeypatch)
    numbers = {f"{value:.9g}" for value in workbook if isinstance(value, int | float)}
    rows = [row for table in answer_tables(runs[name]).values() for row in table.rows]
    cells = [cell for row in rows for cell in row if not isinstance(cell.value, date | None)]
    assert len(cells) > 50
    for cell in (cell for cell in cells if not cell.missing):
        value = cell.figure.value if cell.figure else cell.value
        text = f"{cell.text} {cell.limits}".strip().replace("−", "-")
        assert text in page
        if cell.column.heading not in ("Sensitivity", "Specificity", "Values"):  # A grid's axes.
            assert text in report
        if cell.column.kind == "cases":
            assert f"{cell.figure.interval[1] if cell.only_interval else value:,.1f}" in terminal
        else:
            assert text in terminal.replace("(", "").replace(")", "") or text in terminal
        assert isinstance(value, str) or f"{value:.9g}" in numbers


@pytest.mark.parametrize("section", SECTIONS)
def test_a_new_table_needs_only_its_declaration(crisp, section, visitor, capsys, monkeypatch):
    def novelty(report):
        figure = surveil.Figure(0.123, (0.045, 0.678))
        columns = [Column("Who", "text", ["Someone"]), Column("How many", "share", [figure])]
        return ReportTable("A novelty", columns, row_notes=[["Take care."]])

    monkeypatch.setitem(SECTIONS, section, [*SECTIONS[section], novelty])
    texts, workbook = faces(replace(crisp, id=2, timeline=()), visitor, capsys, monkeypatch)
    for text in texts:
        for words in ("A novelty", "How many", "12.3%", "4.5% to 67.8%"):
            assert words in text
        assert re.search(r"Someone \[?a\b.*\ba\]? Take care\.", text)
    assert {"How many", "How many, upper", "Someone", 0.123, 0.678} <= set(workbook)


def test_the_sheets_of_release_one_point_one_keep_their_headers(runs):
    for name, sheets in json.loads(SHEETS.read_text("utf-8")).items():
        book = as_workbook(runs[int(name) if name.isdigit() else name])
        for title, released in sheets.items():
            first = book[title]["A"] if title == "Summary" else book[title][1]
            headers = [cell.value for cell in first]
            assert [
                header for header in headers if header in released.split("|")
            ] == released.split("|")


def test_a_narrow_terminal_gets_a_wide_table_in_parts(runs, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")
    show_answer(runs[3].analysis)
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 80
    for stream in runs[3].analysis.confirmations:
        low, high = stream.share.interval
        assert f"{stream.share.value:.1%} ({low:.1%} to {high:.1%})" in shown
