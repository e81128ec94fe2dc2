import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from surveil.model.mapping import ColumnMapping
from surveil.readers.roster import read_roster
from surveil.readers.small_table import read_small_table
from tests.readers.files import CLEAN, HEADER, RECORDS, read_stream, records, refused, write

ORDINARY = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("007", "007\xa0").encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "titles": "Pathology, May 2022\nPatient ID:,all\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "notes": CLEAN + "\nSource: pathology, east wing, 2022, final\nConfidential\n",
    "padded notes": CLEAN + ",,\nExported by:,Registry,\n",
    "total": CLEAN + "Total,3,\n",
    "database client": CLEAN.replace("date\n", "date\n---,---,---\n") + "(3 rows affected)",
    "headers": CLEAN.replace(HEADER, "Patient ID, RESULT ,EventDate\n"),
    "spaces": CLEAN.replace(",", " \xa0, "),
    "spaces around quotes": CLEAN.replace("positive", ' "positive" '),
    "spare separators": HEADER + CLEAN.removeprefix(HEADER).replace("\n", ",\n"),
    "formula that keeps zeros": CLEAN.replace("007", '="007"'),
    "NUL for empty": CLEAN.replace(",\n", ",\0\n").replace(",,", ",\0,"),
    "header on two rows": CLEAN.replace(HEADER, "patient_id,Biopsy,\n,result,event_date\n"),
    "labels under the header": CLEAN.replace(HEADER, HEADER + "Patient ID,Finding,Date seen\n"),
    "questions under the header": CLEAN.replace(HEADER, HEADER + "Registry no,1. Recur?,When?\n"),
    "labels in another language": CLEAN.replace(HEADER, HEADER + "Kennung,Befund,Datum\n"),
    "hashtags under the header": CLEAN.replace(HEADER, HEADER + "#id,#status,#date+event\n"),
    "joined with a byte-order mark": CLEAN.replace(
        "NA,", '\ufeff"patient_id",RESULT,event_date\nNA,'
    ),
    "pages with a title": f"Cases\n{CLEAN}".replace("NA,", f"Cases\n{HEADER}NA,"),
    "wrapped header": CLEAN.replace(HEADER, "Patient,,Event\nID,Result,Date\n"),
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_file_reads_as_the_clean_one(tmp_path, content):
    assert records(write(tmp_path, content)) == RECORDS


def test_titles_and_notes_are_reported_by_line(tmp_path):
    file, _ = read_stream(write(tmp_path, f"Pathology\n{CLEAN}\nFor internal use\n"))
    assert file.notes == (
        "Text above the header was left out on 1 row (line 1).",
        "Text below the data was left out on 1 row (line 7).",
    )


@pytest.mark.parametrize("gap", ["", "\n"])
def test_lines_count_titles_blank_rows_and_quoted_breaks(tmp_path, gap):
    text = f'Title\npatient_id,result,note\n1,pos,"a\nb\nc"\n{gap}2,neg,x\n'
    _, frame = read_stream(write(tmp_path, text))
    assert frame.select("row", "line").rows() == [(1, 3), (2, 6 + len(gap))]


@pytest.mark.parametrize("last", ["104,", "A-7,", "NA,", "\n104,"])
def test_last_member_with_blank_attributes_is_not_a_note(tmp_path, last):
    path = write(tmp_path, f"patient_id,hospital\n101,A\n102,B\n{last}\n")
    assert read_roster(path, ColumnMapping()).members.height == 3


def test_note_under_a_single_column_is_not_a_member(tmp_path):
    path = write(tmp_path, "patient_id\n101\n102\nExported 1 May 2022\n")
    assert read_roster(path, ColumnMapping()).members["patient_id"].to_list() == ["101", "102"]


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("last", ["P", "P10", "P1099,posi", 'P1099,positive,"20', "P1099,y,2022"])
def test_file_cut_in_its_last_row_is_refused_even_when_skipping(tmp_path, last, skip):
    body = "".join(f"P10{n:02},positive,2022-05-13\n" for n in range(12))
    path = write(tmp_path, HEADER + body + last)
    message = refused(lambda p, m: records(p, m, skip_bad_rows=skip), path)
    assert "part of the way through line 14" in message


def test_roster_cut_in_its_last_label_is_refused_and_before_it_is_reported(tmp_path):
    body = "patient_id,age\n" + "".join(f"{number},under 50\n" for number in range(12))
    assert "cut short" in refused(read_roster, write(tmp_path, body + "12,under 5"))
    assert "whole" in read_roster(write(tmp_path, body + "12,"), ColumnMapping()).notes[0]


def test_ragged_rows_are_refused_though_their_separators_add_up(tmp_path):
    text = HEADER + "1,positive\n2,positive,,x\n3,negative,\n4,negative,\n"
    message = refused(records, write(tmp_path, text))
    assert "fewer fields than the header has on 1 row (line 2)" in message
    assert "more fields than the header has on 1 row (line 3)" in message


def test_unclosed_quote_does_not_swallow_the_next_row(tmp_path):
    text = 'patient_id,result,note\n1,pos,"open\n2,pos,"shut" up\n3,pos,x\n'
    assert "not closed on 1 row (line 2)" in refused(records, write(tmp_path, text))


def test_quote_inside_a_field_is_text(tmp_path):
    text = "patient_id,result,height\n1,pos,5'10\"\n2,pos,6'1\"\n3,neg,\n"
    assert [row[0] for row in records(write(tmp_path, text))] == ["1", "2", "3"]


def test_rows_between_two_ditto_marks_are_refused(tmp_path):
    text = 'patient_id,result,ward\n1,pos,"\n2,pos,east\n3,pos,"\n4,neg,west\n'
    assert "takes in the rows below it on 1 row (line 2)" in refused(records, write(tmp_path, text))


def test_quoted_prose_with_the_commas_of_a_row_is_read_with_a_note(tmp_path):
    text = 'patient_id,result,note\n1,pos,"Seen.\nLeft, upper, outer"\n4,neg,west\n'
    file, _ = read_stream(write(tmp_path, text))
    assert any("line 2 looks like whole rows" in note for note in file.notes)


@pytest.mark.parametrize("content", ["", "\n\n", "\ufeff", HEADER])
def test_empty_file_is_refused(tmp_path, content):
    assert "empty" in refused(records, write(tmp_path, content))


def test_missing_file_and_folder_are_refused(tmp_path):
    assert "cannot be opened" in refused(records, tmp_path / "absent.csv")
    assert "folder" in refused(records, tmp_path)


def test_zeroed_bytes_are_refused_with_their_line(tmp_path):
    assert "Line 5 is not text" in refused(records, write(tmp_path, CLEAN + "\0" * 8))


def filler(count):
    return "".join(f"{number},positive,\n" for number in range(count))


@pytest.mark.usefixtures("small_blocks")
def test_code_page_is_noticed_late_in_a_file(tmp_path):
    path = write(tmp_path, (HEADER + filler(100) + "é1,positive,\n").encode("cp1252"))
    assert records(path)[-1][0] == "É1"


@pytest.mark.usefixtures("small_blocks")
def test_stray_byte_late_in_utf8_is_refused_with_its_line(tmp_path):
    content = (HEADER + "é1,positive,\n" + filler(100)).encode() + b"\xe92,positive,\n"
    assert "Line 103 has a character that is not UTF-8" in refused(
        records, write(tmp_path, content)
    )


@pytest.mark.parametrize("actual", ["cp1251", "utf-8", "utf-8-sig", "utf-16"])
def test_named_code_page_yields_to_unicode(tmp_path, actual):
    path = write(tmp_path, (HEADER + "Ж1,positive,\n").encode(actual))
    assert records(path, encoding="cp1251")[0][0] == "Ж1"


def test_unknown_encoding_is_refused(tmp_path):
    assert "not an encoding" in refused(records, write(tmp_path, CLEAN), encoding="klingon")


@pytest.mark.usefixtures("small_blocks")
@settings(derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    notes=st.lists(st.text('ab,;"\né', max_size=12), min_size=1, max_size=60),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_reads_back_across_blocks(
    tmp_path, notes, separator, line_end, quoting
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerow(["number", "note", "end"])
    expected = []
    for number, note in enumerate(notes):
        line = text.getvalue().count("\n") + 1
        writer.writerow([number, note, "x"])
        expected.append((line, {"number": str(number), "note": note.strip(), "end": "x"}))
    assert read_small_table(write(tmp_path, text.getvalue())).rows == expected


SECOND_TABLES = {
    "report totals": "Textbox9\n123\n",
    "report totals, padded": "Textbox9,,\n123,,\n",
    "one count": "TotalCount\n3\n",
    "report boxes": "Textbox1,Textbox2\nEast,1\nWest,2\n",
    "counts": "finding,count\npositive,1\nnegative,1\n",
    "as wide": "year,cases,share\n2021,1,0.5\n2022,1,0.5\n",
    "wider, with a title": "By ward\nward,a,b,c\nEast,1,2,3\n",
    "long": "ward,cases\n" + "East,1\n" * 500,
}


@pytest.mark.parametrize("second", SECOND_TABLES.values(), ids=SECOND_TABLES)
def test_second_table_is_left_out_with_a_note(tmp_path, second):
    path = write(tmp_path, f"{CLEAN}\n{second}")
    assert records(path) == RECORDS
    rows = second.count("\n")
    assert read_stream(path)[0].notes == (
        f"A second table was left out: {rows} rows, from line 6.",
    )


def test_second_table_of_patients_is_refused(tmp_path):
    path = write(tmp_path, f"{CLEAN}\nresult,sex,event_date,patient_id\nyes,F,,008\n")
    assert "second table of patients, with other columns, starts on line 6" in refused(
        records, path
    )


@pytest.mark.parametrize("member", ["103,C", "X-1,A", "X-1,C"])
def test_members_under_a_heading_are_not_a_second_table(tmp_path, member):
    path = write(tmp_path, f"patient_id,ward\n101,A\n102,B\n\nLate additions,May\n{member}\n")
    assert "a heading" in refused(read_roster, path)


def test_members_after_a_blank_line_are_not_a_second_table(tmp_path):
    path = write(tmp_path, "patient_id,name,ward\nP8,Al,A\nP9,Bo,A\n\nP10,Cy,\nP11,Di,\n")
    assert read_roster(path, ColumnMapping()).members.height == 4


def test_first_row_without_an_identifier_is_not_part_of_the_header(tmp_path):
    path = write(tmp_path, "patient_id,result,\n,positive,late\n1,positive,\n")
    assert read_stream(path)[1]["line"].to_list() == [2, 3]


def test_many_nuls_for_empty_fields_are_not_utf16(tmp_path):
    path = write(tmp_path, "patient_id,result,a,b,c,d,e,f\n" + "1,y,\0,\0,\0,\0,\0,\0\n" * 99)
    assert len(records(path)) == 99


NAMED = {
    "HL7 v2": "MSH|^~\\&|LAB|EAST|REG||202203151430||ORU^R01|1|P|2.5.1\rPID|1||007\r",
    "of HL7 v2": "\ufeffFHS|^~\\&|LAB\r\nBHS|^~\\&|LAB\r\n",
    "FHIR": '{\n  "resourceType": "Bundle",\n  "entry": []\n}',
    "FHIR resources": '{"id":"1","resourceType":"Patient"}\n{"id":"2","resourceType":"Patient"}\n',
    "of FHIR": '<?xml version="1.0"?>\n<!-- May -->\n<Bundle xmlns="http://hl7.org/fhir"/>',
    "JSON": '[{"patient_id": "007"}]',
    "fixed-width": f"A1{'160':>17}{'00004100':>30}{'':22775}\n",
}


@pytest.mark.parametrize("name", NAMED)
def test_format_that_is_not_read_is_named(tmp_path, name):
    assert name in refused(records, write(tmp_path, NAMED[name]))


@pytest.mark.usefixtures("small_blocks")
def test_joined_files_lose_their_repeated_headers(tmp_path):
    file, frame = read_stream(write(tmp_path, (HEADER + filler(30)) * 3))
    assert frame.height == 90
    assert file.notes == ("The header is repeated, and was left out on 2 rows (lines 32, 63).",)


def test_joined_file_with_its_columns_in_another_order_is_refused(tmp_path):
    path = write(tmp_path, f"{CLEAN}patient_id,event_date,result\n8,,\n")
    assert "second table of patients, with other columns, starts on line 5" in refused(
        records, path
    )


@pytest.mark.parametrize("first", ["SMITH,East,40", "SMITH,West,unknown", "NA,West,adult"])
def test_first_member_with_no_digit_is_not_a_row_of_labels(tmp_path, first):
    path = write(tmp_path, f"patient_id,ward,age\n{first}\nP2,East,50\nP3,East,60\n")
    assert read_roster(path, ColumnMapping()).members.height == 3


@pytest.mark.parametrize("note", ["seen\0", "se\0en", "seen" + "\0" * 200, '"a,\0b"'])
def test_nul_is_dropped_from_a_note_and_refused_in_a_column_that_counts(tmp_path, note):
    path = write(tmp_path, f"patient_id,result,note\n1,yes,{note}\n2,no,\n")
    assert records(path) == [("1", True, None), ("2", False, None)]
    assert "\u2400" not in str(read_roster(path, ColumnMapping()).members.rows())
    assert 'Column "note" has a NUL on line 2' in refused(records, path, id_column="note")


def test_zeroed_sector_is_refused_even_in_a_note(tmp_path):
    path = write(tmp_path, "patient_id,result,note\n1,yes,se" + "\0" * 512 + "en\n")
    assert "Line 2 is not text" in refused(records, path)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1251", "да"), ("cp1253", "ναι"), ("cp1250", "zjištěn"), ("cp850", "bestätigt")],
)
def test_word_that_another_code_page_garbles_is_refused_with_the_option(tmp_path, encoding, word):
    path = write(tmp_path, f"patient_id,result\n1,{word}\n".encode(encoding))
    assert "--encoding" in refused(records, path, positive=(word,))
    assert records(path, positive=(word,), encoding=encoding) == [("1", True, None)]


def test_another_script_matters_only_in_a_column_that_is_stored(tmp_path):
    path = write(tmp_path, "patient_id,result,ward\n1,yes,Северная\n".encode("cp1251"))
    assert records(path) == [("1", True, None)]
    assert "--encoding" in refused(read_roster, path)
