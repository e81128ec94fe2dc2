"""Synthetic files whose format or layout release 1.0 misread, through the real commands."""

import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.readers.files import FAULTS
from tests.readers.workbooks import WRITERS, Drawn


@pytest.fixture(autouse=True)
def _files(tmp_path, local):
    shutil.copytree(Path(__file__).parent / "misread", tmp_path, dirs_exist_ok=True)
    local.run("ingest cohort roster.csv --cohort study")


def counts(registry, command):
    found = registry.json(f"ingest {command}")["imports"][0]["counts"]
    return {name: count for name, count in found.items() if count and name != "rows"}


@pytest.mark.parametrize(
    "name",
    [
        "merged-ids.xlsx",
        "two-row-header.xlsx",
        "parts-at-root.xlsx",
        "nul-for-empty.csv",
        "second-table.csv",
        "web-page.xls",
    ],
)
def test_file_flags_its_four_members(local, name):
    local.run(f"ingest stream {name} --stream lab")
    assert local.cells() == {"n37": 8, "n4": 4}


def test_second_table_has_a_note(local):
    assert "second table" in local.run("ingest stream second-table.csv --stream lab").output


def test_unused_column_with_an_offset_is_no_damage(local):
    assert counts(local, "stream offset.parquet --stream lab --allow-unmatched")


def test_fixed_width_layout_is_named(local):
    message = local.refusal("ingest cohort naaccr-fixed-width.txt --cohort other")
    assert "fixed-width layout" in message
    assert "Convert it to NAACCR XML" in message


def test_filtered_rows_stop_the_ingest_until_it_is_told(local):
    command = "stream filtered.xlsx --all-positive --stream"
    assert "--hidden-rows read" in local.refusal(f"ingest {command} a")
    assert counts(local, f"{command} a --hidden-rows read") == {"positive": 6}
    assert counts(local, f"{command} b --hidden-rows skip") == {"positive": 2, "skipped": 4}


@pytest.mark.parametrize("kind", WRITERS)
def test_stream_remembers_what_to_do_with_hidden_rows(local, kind):
    local.run("ingest stream filtered.xlsx --all-positive --stream lab --hidden-rows skip")
    rows = [["patient_id", "ward"], ["004100", "A"], [None, "B"], ["004107", "C"], ["004114", "D"]]
    Path("next").write_bytes(WRITERS[kind](Drawn(rows, hidden=[1, 4], merges=[(1, 0, 2, 0)])))
    assert counts(local, "stream next --stream lab") == {"positive": 2, "skipped": 2}


def test_hidden_rows_stop_a_roster_and_an_anchor_too(local):
    rows = [["patient_id", "result", "event_date"], ["004100", "yes"], ["004107", "no"]]
    Path("sheet").write_bytes(WRITERS["xlsx"](Drawn(rows, hidden=[2])))
    for command in "cohort sheet --cohort other", "anchor sheet --anchor a --through 2022-05-01":
        assert "hidden, by a filter or by hand, on 1 row (line 3)" in local.refusal(
            f"ingest {command}"
        )


def test_hidden_rows_without_data_need_no_choice(local):
    rows = [["Cases"], ["patient_id", "result"], ["004100", "yes"], [], ["004107", "yes"]]
    Path("sheet").write_bytes(WRITERS["xlsx"](Drawn(rows, hidden=[0, 3, 9])))
    assert counts(local, "stream sheet --stream lab") == {"positive": 2}


@pytest.mark.parametrize(
    ("header", "option"),
    [("result", ""), ("result", "--hidden-rows skip"), ("Finding", "--result-column finding")],
)
def test_worklist_is_read_whole_though_filtered_and_widened(local, header, option):
    local.run("anchor draw --anchor a --through 2022-05-01 --size 5 -o list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    sheet = book.active
    result = [cell.value for cell in sheet[1]].index("result") + 1
    sheet.cell(1, 1, "Patient ID")
    sheet.cell(1, result, header)
    sheet.cell(1, sheet.max_column + 1, "Reviewer")
    for row in range(2, 7):
        sheet.cell(row, result, "negative")
        sheet.row_dimensions[row].hidden = row < 5
    book.save("list.xlsx")
    assert counts(local, f"anchor list.xlsx --anchor a {option}") == {"negative": 5}


def test_panic_in_a_library_is_a_message(local, monkeypatch):
    def panic(*_args, **_options):
        raise type("PanicException", (BaseException,), {})("at 004100")

    monkeypatch.setattr("polars.read_csv", panic)
    assert "damaged" in local.refusal("ingest stream second-table.csv --stream lab")
    monkeypatch.setattr("surveil.status", panic)
    assert "fault of its own (PanicException)" in local.invoke("status").stderr


@pytest.mark.skipif(sys.platform == "win32", reason="A console there is not a plain descriptor")
def test_program_shows_its_refusal_but_not_what_compiled_code_prints(tmp_path):
    program = """
import os, surveil, surveil.__main__
def status(*_args, **_options):
    os.write(2, b"thread panicked at 004100")
    raise surveil.SurveilError("It is damaged.")
surveil.status = status
surveil.__main__.run()
"""
    command = [sys.executable, "-c", program, "status"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert done.stderr == "Error: It is damaged.\n"


@pytest.fixture
def faults(tmp_path, local):
    """The files that release 1.1 misread, with their roster as the cohort."""
    shutil.copytree(FAULTS, tmp_path, dirs_exist_ok=True)
    local.run("ingest cohort roster.csv --cohort study")
    return local


AS_ANCHOR = "--anchor a --through 2022-12-31"
READ = {
    "cohort sheetjs.xlsb --cohort b --keep hospital,result": {"members": 2},
    "cohort indented.ods --cohort b --keep hospital,result": {"members": 2},
    "cohort qualtrics-roster-de.csv --cohort b --id-column ResponseId": {"members": 9},
    f"anchor redcap-checklabel.csv {AS_ANCHOR} --result-column outcome___1 "
    "--date-column outcome_date --positive Recurrence": {
        "positive": 1,
        "negative": 2,
        "unknown": 1,
    },
    f"anchor qualtrics.csv {AS_ANCHOR} --id-column Q1 --result-column Q2 --date-column Q3": {
        "positive": 1,
        "negative": 2,
    },
    "stream repeat-header.csv --stream s": {"positive": 2, "negative": 1},
    "stream ssms.rpt --stream s": {"positive": 1, "negative": 1},
    "stream nul-in-note.csv --stream s": {"positive": 1, "negative": 1},
}
REFUSED = {
    "stream float-id.dta --stream s": "rounded",
    "stream cclf-fixed.txt --stream s": "fixed-width",
    f"anchor cp1251.csv {AS_ANCHOR} --result-column Итог --positive да --negative нет": (
        "--encoding, such as cp1251"
    ),
}


@pytest.mark.parametrize("command", READ, ids=lambda command: command.split()[1])
def test_file_that_release_1_1_misread_is_read(faults, command):
    assert counts(faults, command) == READ[command]


@pytest.mark.parametrize("command", REFUSED, ids=lambda command: command.split()[1])
def test_file_that_release_1_1_misread_is_refused(faults, command):
    assert REFUSED[command] in faults.refusal(f"ingest {command}")


def test_stream_remembers_a_layouts_columns_and_not_its_file(faults):
    options = "--layout cclf-layout.csv --code-column dx --codes C78"
    assert counts(faults, f"stream cclf-fixed.txt --stream s {options}") == {
        "positive": 1,
        "skipped": 1,
    }
    Path("cclf-layout.csv").unlink()
    Path("next.txt").write_text(Path("cclf-fixed.txt").read_text().replace("I10 ", "C781"))
    assert counts(faults, "stream next.txt --stream s") == {"positive": 2}
