"""Workbooks, SAS, Parquet and archives."""

import gzip
import io
import sys
from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from surveil.common.errors import MissingDependencyError
from surveil.model.mapping import ColumnMapping
from surveil.readers.roster import read_roster
from tests.readers.files import CLEAN, RECORDS, read_stream, records, refused, write
from tests.readers.workbooks import zipped

HEADERS = ["patient_id", "result", "event_date"]
ROWS = [
    HEADERS,
    ["007", "positive", date(2022, 5, 13)],
    ["NA", "negative", None],
    ["b12", None, date(2021, 12, 1)],
]


def xlsx(sheets, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d/m/yy", **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return content.getvalue()


def xls(rows, *, date_1904=False):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = date_1904
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, *([as_date] if isinstance(cell, date) else []))
    book.save(content)
    return content.getvalue()


def parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


def xpt(folder, frame):
    pyreadstat.write_xport(frame, folder / "made.xpt")
    return (folder / "made.xpt").read_bytes()


FRAME = pl.DataFrame(ROWS[1:], schema=HEADERS, orient="row")
FORMATS = {
    "csv": lambda folder: CLEAN.encode(),
    "xlsx": lambda folder: xlsx({"Data": ROWS}),
    "xlsx 1904": lambda folder: xlsx({"Data": ROWS}, date_1904=True),
    "xls": lambda folder: xls(ROWS),
    "xls 1904": lambda folder: xls(ROWS, date_1904=True),
    "parquet": lambda folder: parquet(FRAME),
    "xpt": lambda folder: xpt(folder, FRAME),
}
PACKINGS = {
    "plain": lambda content: content,
    "gz": gzip.compress,
    "zip": lambda content: zipped({"README.txt": "", "__MACOSX/._a": "", "may/a": content}),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_gives_the_same_records_whatever_its_name(tmp_path, kind, packing):
    assert records(write(tmp_path, PACKINGS[packing](FORMATS[kind](tmp_path)))) == RECORDS


@pytest.mark.parametrize(
    ("kind", "packing"),
    [("xlsx", "plain"), ("parquet", "plain"), ("xpt", "plain"), ("csv", "gz"), ("csv", "zip")],
)
def test_truncated_file_is_refused(tmp_path, kind, packing):
    content = PACKINGS[packing](FORMATS[kind](tmp_path))
    assert "cut short" in refused(records, write(tmp_path, content[:-30]))


def test_truncated_xls_is_refused(tmp_path):
    content = xls([HEADERS, *([number, "positive"] for number in range(2000))])
    assert "cut short" in refused(records, write(tmp_path, content[: len(content) // 2]))


def test_transport_file_cut_between_cards_is_refused(tmp_path):
    content = xpt(
        tmp_path,
        pl.DataFrame({"patient_id": ["1234567"] * 99, "result": ["yes"] * 99}).with_columns(n=1.0),
    )
    assert "cut short" in refused(records, write(tmp_path, content[:-160]))


def test_sas_file_without_the_extra_says_how_to_get_it(tmp_path, monkeypatch):
    path = write(tmp_path, xpt(tmp_path, FRAME))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(MissingDependencyError, match="`sas` extra"):
        records(path)


def test_zip_of_several_files_needs_a_choice(tmp_path):
    path = write(tmp_path, zipped({"a.csv": "x", "in/b.csv": CLEAN}), "both.zip")
    assert "--zip-member" in refused(records, path)
    assert records(path, zip_member="b.csv") == RECORDS


def test_numeric_identifiers_have_no_decimal_point(tmp_path):
    numbers = [1234, 2147483648, 123456789012345]
    frame = pl.DataFrame({"patient_id": pl.Series(numbers, dtype=pl.Float64)})
    rows = [["patient_id"], *frame.rows()]
    for content in xlsx({"Data": rows}), xls(rows), parquet(frame), xpt(tmp_path, frame):
        members = read_roster(write(tmp_path, content), ColumnMapping()).members
        assert members["patient_id"].to_list() == list(map(str, numbers))


def test_number_that_has_lost_digits_is_refused_but_the_same_text_is_not(tmp_path):
    rows = [["patient_id"], ["9910000000000000"], [9.91e15]]
    assert "9.91E+15, on 1 row (line 3)" in refused(read_roster, write(tmp_path, xlsx({"D": rows})))
    floats = parquet(pl.DataFrame({"patient_id": [1.0, 9.91e15]}))
    assert "9.91E+15, on 1 row (line 2)" in refused(read_roster, write(tmp_path, floats))


def test_unformatted_day_counts_use_the_files_own_epoch(tmp_path):
    def day(content):
        return records(write(tmp_path, content))[0][2]

    assert day(xlsx({"D": [HEADERS, [1, "y", 44682]]})) == date(2022, 5, 1)
    assert day(xlsx({"D": [HEADERS, [1, "y", 43220]]}, date_1904=True)) == date(2022, 5, 1)
    assert day(xls([HEADERS, [1, "y", 43220]], date_1904=True)) == date(2022, 5, 1)
    frame = pl.DataFrame([["1", "y", 22766.0]], schema=HEADERS, orient="row")
    assert day(xpt(tmp_path, frame)) == date(2022, 5, 1)


def test_dates_that_excel_converted_only_where_it_could_swap_them_are_refused(tmp_path):
    def book(*days):
        rows = [["patient_id", "result", "event_date"], *(["A", "yes", day] for day in days)]
        return write(tmp_path, xlsx({"a": rows}))

    mixed = (date(2022, 6, 1), date(2022, 11, 3), "13/01/2022")
    assert "swapped day and month on 2 rows" in refused(records, book(*mixed))
    assert len(records(book(*mixed, date(2022, 6, 21)))) == 4


def test_parquet_moment_keeps_its_local_day(tmp_path):
    late = datetime(2022, 5, 1, 23, 30, tzinfo=ZoneInfo("America/New_York"))
    moments = pl.Series([late]).dt.convert_time_zone("America/New_York")
    frame = pl.DataFrame({"patient_id": [1], "result": [True], "event_date": moments, "x": [[1]]})
    path = write(tmp_path, parquet(frame))
    assert records(path) == [("1", True, date(2022, 5, 1))]
    assert read_roster(path, ColumnMapping()).members.height == 1


@pytest.mark.usefixtures("small_blocks")
def test_typed_formats_number_their_rows_across_batches(tmp_path):
    frame = pl.DataFrame({"patient_id": list(map(str, range(1, 41))), "result": "yes"})
    for content in parquet(frame), xpt(tmp_path, frame):
        _, found = read_stream(write(tmp_path, content))
        assert found.select("patient_id", "line").rows() == [(str(n), n) for n in range(1, 41)]


def test_sheet_rows_keep_their_numbers_between_titles_and_notes(tmp_path):
    rows = [[], ["Pathology"], *ROWS, ["Checked"], [None, "by the registry"]]
    _, frame = read_stream(write(tmp_path, xlsx({"Data": rows})))
    assert frame["line"].to_list() == [4, 5, 6]


def test_failed_formula_is_not_taken_for_a_blank(tmp_path):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row("B1", HEADERS)
        sheet.write_row("B2", ["1", "positive"])
        sheet.write_formula("D2", "=NA()", None, "#N/A")
    assert "as dates on 1 row (line 2)" in refused(records, write(tmp_path, content.getvalue()))


def test_the_one_sheet_with_identifiers_is_read_and_named(tmp_path):
    path = write(tmp_path, xlsx({"About": [["Made in May"]], "Data": ROWS, "Empty": []}))
    file, frame = read_stream(path)
    assert frame.height == 3
    assert file.notes == ('Only sheet "Data" was read, not "About".',)


def test_several_data_sheets_need_a_choice(tmp_path):
    path = write(tmp_path, xlsx({"April": ROWS[:2], "May": ROWS}))
    assert '"April", "May".\n  Choose one with --sheet.' in refused(records, path)
    assert records(path, sheet="may") == records(path, sheet="2") == RECORDS
    assert 'no sheet "June"' in refused(records, path, sheet="June")


def test_remembered_sheet_is_used_where_it_exists_and_ignored_elsewhere(tmp_path):
    mapping = ColumnMapping().over(ColumnMapping(sheet="May"))
    file, frame = read_stream(write(tmp_path, xlsx({"May": ROWS, "June": ROWS[:2]})), mapping)
    assert (frame.height, file.notes) == (3, ('Only sheet "May" was read, not "June".',))
    assert records(write(tmp_path, xlsx({"June": ROWS})), mapping) == RECORDS
    assert records(write(tmp_path, CLEAN), mapping) == RECORDS
