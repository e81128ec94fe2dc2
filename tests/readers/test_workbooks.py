"""What a sheet shows is what is read, in every format that holds sheets."""

import io
import re
from datetime import date, datetime

import openpyxl
import pytest

from surveil.common.errors import InputError
from surveil.model.mapping import ColumnMapping
from surveil.readers.roster import read_roster
from surveil.readers.small_table import read_small_table
from tests.readers.files import RECORDS, read_stream, records, refused, write
from tests.readers.workbooks import (
    CLEAN,
    FAILED,
    FRAMESET,
    HEADERS,
    JUNE,
    MAY,
    WRITERS,
    Drawn,
    Packed,
    Shared,
    as_html,
    as_ods,
    as_xlsb,
    as_xlsx,
    edited,
)


@pytest.fixture(params=WRITERS)
def sheet(request, tmp_path):
    return lambda *args, **marks: write(tmp_path, WRITERS[request.param](Drawn(*args, **marks)))


def test_sheet_reads_as_the_clean_file_and_keeps_its_row_numbers(sheet):
    path = sheet([[], [None, "Pathology"], *([None, *row] for row in CLEAN), [], [None, "By us"]])
    assert records(path) == RECORDS
    assert read_stream(path)[1]["line"].to_list() == [4, 5, 6]


def test_number_is_its_digits(sheet):
    path = sheet([["patient_id"], [1234], [123456789012345]])
    members = read_roster(path, ColumnMapping()).members
    assert members["patient_id"].to_list() == ["1234", "123456789012345"]


def test_failed_formula_is_not_a_blank(sheet):
    path = sheet([HEADERS, ["1", "positive", MAY], ["2", "positive", FAILED]])
    assert read_small_table(path).rows[1][1]["event_date"] in ("#ERROR!", "#N/A")


def test_merged_value_belongs_to_every_row_that_it_spans_in_any_column(sheet):
    rows = [HEADERS, ["1", "no", MAY], [None, "yes", None], ["2", None, JUNE], ["3", "no", JUNE]]
    path = sheet(rows, merges=[(1, 0, 2, 0), (2, 1, 3, 1), (1, 2, 2, 2)])
    assert records(path) == [
        ("1", False, MAY),
        ("1", True, MAY),
        ("2", True, JUNE),
        ("3", False, JUNE),
    ]


def test_value_that_a_merged_cell_covers_is_not_read(sheet):
    path = sheet([HEADERS, ["1", "yes", MAY], ["2", "no", JUNE]], merges=[(1, 1, 2, 1)])
    assert records(path) == [("1", True, MAY), ("2", True, JUNE)]


def test_member_whose_every_cell_is_two_rows_high_is_one_member(sheet):
    rows = [["patient_id", "county"], ["1", "North"], [None, None], ["2", "South"]]
    path = sheet(rows, merges=[(1, 0, 2, 0), (1, 1, 2, 1)])
    assert read_roster(path, ColumnMapping()).members.height == 2


def test_value_merged_across_goes_only_into_columns_of_its_kind(sheet):
    rows = [["patient_id", "local", "result", "event_date"], ["1", "no", "yes", MAY]]
    rows += [["2", "yes", None, JUNE], ["3", "no", None, None]]
    path = sheet(rows, merges=[(2, 1, 2, 2), (3, 1, 3, 3)])
    assert records(path) == [("1", True, MAY), ("2", True, JUNE), ("3", False, None)]


def test_header_on_two_rows_is_read(sheet):
    rows = [["patient_id", "Biopsy", None], [None, "result", "event_date"], *CLEAN[1:]]
    file, _ = read_stream(path := sheet(rows, merges=[(0, 0, 1, 0), (0, 1, 0, 2)]))
    assert (records(path), file.notes) == (RECORDS, ())


def test_column_that_two_groups_have_takes_its_groups_name(sheet):
    rows = [["patient_id", "Scan", None, "Biopsy", None], [None, *["result", "date"] * 2]]
    rows += [["1", "no", MAY, "yes", JUNE]]
    path = sheet(rows, merges=[(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 4)])
    assert "Scan result, Scan date, Biopsy result" in refused(records, path)
    assert records(path, result_column="Biopsy result", date_column="Biopsy date") == [
        ("1", True, JUNE)
    ]


def test_small_table_with_hidden_rows_is_refused_unless_it_is_ours(sheet):
    path = sheet([["stratum", "n"], ["A", 1], ["B", 2]], hidden=[1])
    assert len(read_small_table(path, is_ours=True).rows) == 2
    with pytest.raises(InputError, match="Show those rows again") as caught:
        read_small_table(path)
    assert [(p.code, p.lines, p.option) for p in caught.value.problems] == [
        ("hidden-rows", (2,), None)
    ]


def test_workbook_cut_short_is_refused(sheet):
    path = sheet([HEADERS, *([str(number), "positive"] for number in range(300))])
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert "cut short" in refused(records, path)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb", "ods", "spreadsheetml"])
def test_columns_that_were_stored_as_numbers_are_known(tmp_path, kind):
    rows = [["code", "label", "day"], [42, "042", MAY], ["C50", "1", JUNE]]
    assert read_small_table(write(tmp_path, WRITERS[kind](Drawn(rows)))).numeric == {"code"}


def test_parts_may_have_any_names(tmp_path):
    def renamed(text):
        for old, new in ("xl/", "book/"), ("worksheets/", ""), ("s.xml", "s2.xml"):
            text = text.replace(old, new)
        return text

    assert records(write(tmp_path, edited(as_xlsx(Drawn(CLEAN)), renamed))) == RECORDS


@pytest.mark.parametrize("hiding", ["hidden='true'", 'hidden = "1"', 'ht="0" customHeight="1"'])
def test_hidden_row_is_found_however_the_xml_spells_it(tmp_path, hiding):
    content = edited(as_xlsx(Drawn(CLEAN, hidden=[2])), lambda t: t.replace('hidden="1"', hiding))
    with pytest.raises(InputError, match=r"hidden.* \(line 3\)"):
        read_small_table(write(tmp_path, content))


def test_formula_never_calculated_is_an_error_but_one_that_gives_no_text_is_blank(tmp_path):
    book = openpyxl.Workbook()
    for row in ["a", "b"], ["1", '=""'], ["2", "=A1"]:
        book.active.append(row)
    book.save(content := io.BytesIO())
    calculated = edited(content.getvalue(), lambda t: t.replace('r="B2"', 'r="B2" t="str"'))
    rows = read_small_table(write(tmp_path, calculated)).rows
    assert [row["b"] for _, row in rows] == ["", "#ERROR!"]


def test_nul_in_a_cell_is_dropped(tmp_path):
    path = write(tmp_path, as_xlsx(Drawn([["a", "b"], ["North\0\0", "\0"]])))
    assert read_small_table(path).rows == [(2, {"a": "North", "b": ""})]


def test_remedy_for_several_sheets_is_one_that_a_small_tables_caller_has(tmp_path):
    book = openpyxl.Workbook()
    for each in book.active, book.create_sheet("More"):
        each.append(["stratum", "n"])
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match="as a file of its own") as caught:
        read_small_table(tmp_path / "two.xlsx")
    assert "--" not in str(caught.value)


PAGE = as_html(Drawn(CLEAN)).decode()
TABLE = PAGE[PAGE.index("<table") : PAGE.index("</body")]
PAGES = {
    "a bare table": TABLE,
    "a style first": f"<style>.text {{ mso-number-format:\\@; }}</style><div>{TABLE}</div>",
    "a title first": f"Cases in May<br>{TABLE}",
    "XHTML": f'<?xml version="1.0"?>\n<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0//EN">{PAGE}',
    "capitals": PAGE.replace("<t", "<T").replace("html>", "HTML>"),
    "UTF-16": PAGE.encode("utf-16"),
    "a false charset": f'<meta charset="utf-8">{PAGE}'.replace("&nbsp;", "\xa0").encode("cp1252"),
    "a table for layout": f"<table><tr><td>Cases</td></tr><tr><td>{TABLE}</td></tr></table>",
    "wrapped values": PAGE.replace("007", "<table><tr><td><b>0</b>07</td></tr></table>"),
    "a note": PAGE.replace("007", '<a class="comment-indicator"></a><comment>ask</comment>007'),
    "a key to sort by": PAGE.replace("007", "0<span hidden><span>1</span>2</span>0<input hidden>7"),
    "a hidden value": PAGE.replace("007", '<span style="display: none">007</span>'),
    "text formulas": PAGE.replace("007", '="007"'),
    "two pages": (as_html(Drawn(CLEAN[:2])) + as_html(Drawn([HEADERS, *CLEAN[2:]]))),
}


@pytest.mark.parametrize("content", PAGES.values(), ids=PAGES)
def test_web_page_reads_as_the_clean_file(tmp_path, content):
    assert records(write(tmp_path, content, "export.xls")) == RECORDS


def test_web_page_is_read_in_the_code_page_that_it_declares(tmp_path):
    page = f'<meta content="text/html; charset=windows-1251">{PAGE}'.replace("007", "Ж1")
    assert records(write(tmp_path, page.encode("cp1251")))[0][0] == "Ж1"


def test_page_of_frames_names_the_file_that_has_the_data(tmp_path):
    assert "other files: cases_files/sheet001.htm." in refused(records, write(tmp_path, FRAMESET))


def test_web_archive_has_its_sheets_names(tmp_path):
    assert records(write(tmp_path, WRITERS["mhtml"](Drawn(CLEAN))), sheet="data") == RECORDS


def test_page_without_a_table_is_named(tmp_path):
    assert "web page with no table" in refused(records, write(tmp_path, "<html><p>Log in</html>"))


def test_stray_cell_far_away_is_a_note(tmp_path):
    far = '<row r="1000000"><c r="XFD1000000" t="inlineStr"><is><t>x</t></is></c></row></sheetData>'
    content = edited(as_xlsx(Drawn(CLEAN)), lambda text: text.replace("</sheetData>", far))
    assert records(path := write(tmp_path, content)) == RECORDS
    assert "line 1000000" in read_stream(path)[0].notes[0]


def test_header_that_comes_again_is_left_out(sheet):
    path = sheet([*CLEAN[:2], HEADERS, *CLEAN[2:]])
    assert records(path) == RECORDS
    assert "header is repeated" in read_stream(path)[0].notes[0]


def prefixed(text):
    if "spreadsheetml/2006/main" not in text:
        return text
    return re.sub(r"<(/?)(?=\w+[ />])", r"<\1x:", text).replace(" xmlns=", " xmlns:x=")


def prefixed_links(text):
    return re.sub("<(/?)Rel", r"<\1n:Rel", text).replace("ships xmlns=", "ships xmlns:n=")


OTHER_WRITERS = {
    "prefixes": prefixed,
    "prefixed links": prefixed_links,
    "unnamed rows": lambda text: re.sub(r'<row r="\d+"', "<row", text),
    "unnamed cells": lambda text: re.sub(r'<c r="[AB]\d+"', "<c", text),
    "single quotes": lambda text: text.replace('"', "'"),
    "indented": lambda text: text.replace("><", ">\n  <"),
    "a false size": lambda text: text.replace('ref="A1:C4"', 'ref="A1"'),
    "no counts": lambda text: re.sub(r' (uniqueC|c)ount="\d+"', "", text),
    "runs of text": lambda text: text.replace(
        "<t>007</t>", "<r><t>0</t></r><r><t>07</t></r><rPh><t>zero</t></rPh>"
    ),
    "no list of types": lambda text: text.replace("[Content_Types].xml", "types.xml"),
}


@pytest.mark.parametrize("change", OTHER_WRITERS.values(), ids=OTHER_WRITERS)
def test_xlsx_reads_however_its_writer_spells_it(tmp_path, change):
    assert records(write(tmp_path, edited(as_xlsx(Drawn(CLEAN)), change))) == RECORDS


def test_both_readers_of_xlsx_agree(tmp_path):
    values = [
        1.5,
        -2,
        10**16,
        True,
        MAY,
        datetime(2022, 5, 1, 9, 30),
        date(1900, 1, 1),
        "a\rb",
        FAILED,
    ]
    rows = [["n", "value"], *([n, value] for n, value in enumerate(values))]
    content = as_xlsx(Drawn(rows, hidden=[2], merges=[(4, 0, 5, 0)]))
    quick, slow = (
        read_small_table(write(tmp_path, each), is_ours=True)
        for each in (content, edited(content, prefixed))
    )
    assert quick == slow
    assert [row["value"] for _, row in slow.rows] == [
        *("1.5", "-2", "1.000000E+16", "true", "2022-05-13", "2022-05-01 09:30:00"),
        *("1900-01-01", "a\rb", "#ERROR!"),
    ]


def test_ods_text_leaves_out_indentation_and_comments(tmp_path):
    comment = "<office:annotation><text:p>ask</text:p></office:annotation>"
    spans = f'{comment}\n <text:p>A<text:s text:c="2"/><text:span>B</text:span></text:p><text:p>C'
    content = edited(as_ods(Drawn([["a"], ["X"]])), lambda text: text.replace("<text:p>X", spans))
    assert read_small_table(write(tmp_path, content)).rows == [(2, {"a": "A  B\nC"})]


def test_xlsb_packed_numbers_and_shared_texts(tmp_path):
    # 1234 as an integer, 174.9 in hundredths, and 0.5 as the top of a double.
    packed = [Packed(1234 << 2 | 2), Packed(17490 << 2 | 3), Packed(0x3FE00000), Shared(1)]
    content = as_xlsb(Drawn([["a", "b", "c", "d"], packed]), strings=["no", "yes"])
    assert read_small_table(write(tmp_path, content)).rows == [
        (2, {"a": "1234", "b": "174.9", "c": "0.5", "d": "yes"})
    ]
