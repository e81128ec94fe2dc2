import pytest

from surveil.common.errors import InputError
from surveil.model.mapping import ColumnMapping
from surveil.readers.layout import layout_fields
from surveil.readers.roster import read_roster
from tests.readers.files import CLEAN, RECORDS, problems, read_stream, records, refused, write

LAYOUT = "patient_id=1-5; result=6-13; event_date=14-23"
PADDED = "007  positive2022-05-13\nNA   negative          \nb12          2021-12-01\n"
FORMS = {
    "padded": PADDED,
    "trimmed": PADDED.replace("negative          ", "negative"),
    "Windows line ends": PADDED.replace("\n", "\r\n"),
    "UTF-16": PADDED.encode("utf-16"),
    "no last line end": PADDED.rstrip(),
    "blank lines": "\n" + PADDED.replace("\n", "\n\n"),
    "more than the layout lists": PADDED.replace("\n", " LEE, ANN\n"),
    "a line of names": "patieresult  event_date\n" + PADDED,
    "a title and a trailer": f"Cases in May\n{PADDED}Total: 3\n",
    "NULs for an empty field": PADDED.replace(" " * 10 + "\n", "\0" * 10 + "\n"),
    "delimited after all": CLEAN,
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_file_reads_by_its_layout(tmp_path, content):
    assert records(write(tmp_path, content), layout=LAYOUT) == RECORDS


@pytest.mark.parametrize("width", [0, 14])
@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_batchs_header_and_trailer_are_not_members(tmp_path, width, ending):
    lines = ["HDR20210401", *(f"0000000{n}F19500" for n in (1, 2, 3)), "TRL000003"]
    path = write(tmp_path, "\n".join(line.ljust(width) for line in lines) + ending)
    roster = read_roster(path, ColumnMapping(layout="patient_id=1-8; sex=9-9"))
    assert roster.members["patient_id"].to_list() == ["00000001", "00000002", "00000003"]
    assert "Headers and trailers were left out on 2 rows (lines 1, 5)." in roster.notes


def test_identifiers_may_start_as_a_batchs_header_does(tmp_path):
    path = write(tmp_path, "HDR00001F\nHDR00002M\nTRL00003F\n")
    assert len(read_roster(path, ColumnMapping(layout="patient_id=1-8; sex=9-9")).members) == 3


@pytest.mark.usefixtures("small_blocks")
def test_long_file_keeps_its_lines(tmp_path):
    text = "".join(f"{n:<5}positive2022-05-13\n" for n in range(1, 200))
    frame = read_stream(write(tmp_path, text), layout=LAYOUT)[1]
    assert frame.select("line", "patient_id").rows() == [(n, str(n)) for n in range(1, 200)]


NAMED = "name=1-6; patient_id=7-9; result=10-10"


@pytest.mark.parametrize(
    "content",
    [
        "Zoë   1011\nAl    1020\n".encode(),
        "Zoë  1011\nAl    1020\n".encode(),
        "Zoë   1011\nAl    1020\n".encode("cp1252"),
    ],
    ids=["characters", "bytes", "code page"],
)
def test_accents_do_not_shift_the_columns(tmp_path, content):
    assert records(write(tmp_path, content), layout=NAMED) == [
        ("101", True, None),
        ("102", False, None),
    ]


REFUSED = {
    "not certain whether": ("Zoë   1011 ab\nAl    1020 abcde\n", NAMED),
    "shorter than the others on 1 row (line 2)": (PADDED.replace("NA ", "NA") + PADDED, LAYOUT),
    "as if cut short": (PADDED.replace(" " * 10 + "\n", "2022-01-01\n")[:-4], LAYOUT),
    "one line": (PADDED.replace("\n", ""), LAYOUT),
    "a separator between its values": (CLEAN.partition("\n")[2], LAYOUT),
}


@pytest.mark.parametrize("why", REFUSED)
def test_file_that_does_not_fit_is_refused(tmp_path, why):
    content, layout = REFUSED[why]
    assert why in refused(records, write(tmp_path, content), layout=layout)


@pytest.mark.parametrize("form", ["padded", "trimmed", "UTF-16", "more than the layout lists"])
def test_file_without_its_layout_is_named_and_shows_no_patient(tmp_path, form):
    (problem,) = problems(records, write(tmp_path, FORMS[form]))
    assert (problem.code, problem.option) == ("fixed-width", "layout")
    assert "007" not in problem.text


@pytest.mark.parametrize("content", ["mrn\n101\n102\n", "101,yes,2022-05-13\n102,yes,2022-05-14\n"])
def test_other_file_with_no_known_header_is_not_called_fixed_width(tmp_path, content):
    assert "fixed-width" not in refused(records, write(tmp_path, content))


@pytest.mark.parametrize(
    "table",
    [
        "name,start,width\nname,1.0,4\nday,5E+00,８\nyear,05,4\n",
        "name,start,width\nname,1,4\nday,5,8\nyear,5,4\n",
        "Dictionary\n\nField Name;Start;End Position;Type\nname;1;4;A\nday;5;12;N\nyear;5;8;N",
    ],
)
def test_layout_table_gives_each_columns_place(tmp_path, table):
    fields = layout_fields(str(write(tmp_path, table)))
    assert fields == [("name", 1, 4), ("day", 5, 12), ("year", 5, 8)]


BAD_LAYOUTS = {
    "start on line 2 is not a whole number": "name,start,width\na,0,4\nb,4,4\n",
    "width on line 3 is not a whole number": "name,start,width\na,1,4\nb,5,\nc,9,1\n",
    '"b" ends at 12, but "c" starts at 9': "name,start,width\na,1,4\nb,5,8\nc,9,12\n",
    "do not agree": "name,start,width,end\na,1,4,5\n",
    "needs the columns": "name,start\na,1\n",
    "lists no columns": "name,start,width\n",
}


@pytest.mark.parametrize("why", BAD_LAYOUTS)
def test_bad_layout_is_refused(tmp_path, why):
    with pytest.raises(InputError, match=why):
        layout_fields(str(write(tmp_path, BAD_LAYOUTS[why])))


ALIGNED = """\
patient_id result   event_date              note
---------- -------- ----------------------- ------
007        positive 2022-05-13 00:00:00.000 a, b; and on past the rule
NA         negative NULL                    NULL
b12        NULL     2021-12-01 00:00:00.000 é
"""
ENDINGS = [
    "",
    "\n(3 rows affected)\n\n\nCompletion time: 2022-06-01T10:00:00.123-04:00\n",
    "\n(3 Zeilen betroffen)\n\nAbschlusszeit: 2022-06-01T10:00:00\n",
    "\n3 rows selected.\n",
]


@pytest.mark.parametrize("title", ["", "Changed database context to 'registry'.\n\n"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_database_clients_output_needs_no_option(tmp_path, title, ending):
    assert records(write(tmp_path, title + ALIGNED + ending)) == RECORDS


def test_several_results_with_one_header_are_one_table(tmp_path):
    head = "".join(ALIGNED.splitlines(keepends=True)[:2])
    assert (
        records(write(tmp_path, ALIGNED.replace("b12 ", f"\n(2 rows affected)\n\n{head}b12 ")))
        == RECORDS
    )


def test_row_that_is_out_of_line_is_refused(tmp_path):
    path = write(tmp_path, ALIGNED.replace("NA    ", "NA"))
    assert "do not line up with the header on 1 row (line 4)" in refused(records, path)


def test_aligned_null_is_no_stratum(tmp_path):
    path = write(tmp_path, "patient_id ward\n---------- ----\n         1 NULL\n        22 East\n")
    members = read_roster(path, ColumnMapping()).members
    assert members["patient_id"].to_list() == ["1", "22"]
    assert "NULL" not in str(members.rows())
