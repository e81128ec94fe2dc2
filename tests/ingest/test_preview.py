import gzip
import io
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import polars as pl
import pyreadstat
import pytest

from surveil import ColumnMapping, ingest_cohort, ingest_stream, preview
from tests.readers.files import CLEAN, HEADER, RECORDS, write
from tests.readers.workbooks import WRITERS, Drawn, zipped

MEMBERS = [f"{number:05}" for number in range(100, 140)]
OWN_NAMES = (
    "Accession,Registry No,Smoker,Finding,DOB,Report Date\n"
    "S1,00100,yes,malignant,1950-02-03,5/1/2022\n"
    "S2,00101,no,benign,1951-02-03,6/2/2022\n"
    "S3,00999,no,malignant,1952-02-03,\n"
    "S4,00103,no,negative,1953-02-03,\n"
)


def codes(found):
    return [problem.code for problem in found.problems]


def test_rows_are_shown_as_they_stand_and_as_they_are_read(tmp_path):
    found = preview(write(tmp_path, "Pathology\n" + CLEAN))
    assert (found.format, found.problems, found.is_whole) == ("delimited", (), True)
    assert (found.mapping, found.guessed, found.matched) == (ColumnMapping(), (), None)
    assert found.headers == ("patient_id", "result", "event_date")
    assert [(r.line, r.cells, r.patient_id, r.result, r.event_date) for r in found.rows] == [
        (3, ("007", "positive", "2022-05-13"), "007", "positive", RECORDS[0][2]),
        (4, ("NA", "negative", ""), "NA", "negative", None),
        (5, ("b12", "", "2021-12-01"), "B12", "unknown", RECORDS[2][2]),
    ]


def test_columns_are_guessed_but_words_and_date_order_are_asked(tmp_path):
    found = preview(write(tmp_path, OWN_NAMES))
    assert found.mapping == ColumnMapping(
        id_column="Registry No", result_column="Finding", date_column="Report Date"
    )
    assert found.guessed == ("id_column", "result_column", "date_column")
    assert found.unknown_words == {"malignant": 2, "benign": 1}
    assert found.ambiguous_dates["5/1/2022"] == {
        "day-first": date(2022, 1, 5),
        "month-first": date(2022, 5, 1),
    }
    assert [row.result for row in found.rows] == [None, None, None, "negative"]


def test_nothing_is_guessed_where_no_column_stands_out(tmp_path):
    found = preview(write(tmp_path, "patient_id,smoker\n1,yes\n"))
    assert (found.guessed, [problem.option for problem in found.problems]) == (
        (),
        ["result_column"],
    )
    assert [(row.cells, row.is_read) for row in found.rows] == [(("1", "yes"), False)]


def test_roster_picks_the_identifier_and_gives_the_share_that_matches(registry, tmp_path):
    registry.roster(MEMBERS)
    found = preview(write(tmp_path, OWN_NAMES.replace("Registry No", "K")), db=registry.db)
    assert (found.mapping.id_column, found.matched) == ("K", 0.75)
    assert [row.on_roster for row in found.rows] == [True, True, False, True]


def test_remembered_options_apply_while_another_command_writes(local, tmp_path):
    local.roster(MEMBERS)
    local.stream("100,malignant,", options="--positive malignant --pad-ids")
    path = write(tmp_path, HEADER + "101,malignant,\n")
    assert codes(preview(path, db=local.db, stream="other")) == ["unknown-results", "lost-zeros"]
    with closing(sqlite3.connect(local.db)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        found = preview(path, db=local.db, stream="lab")
    assert (found.problems, found.matched, found.rows[0].result) == ((), 1, "positive")


def test_mapping_that_is_shown_reads_the_file_as_it_was_shown(local, tmp_path):
    local.roster(MEMBERS)
    local.stream("00100,yes,", options="--no-date")
    path = write(tmp_path, HEADER + "00101,yes,2022-05-13\n")
    found = preview(path, db=local.db, stream="lab")
    (stored,) = ingest_stream(local.db, path, stream="lab", mapping=found.mapping)
    assert stored.columns == found.columns
    assert "date" in found.columns


def test_first_roster_needs_no_database_and_makes_none(sqlite_db, tmp_path):
    path = write(tmp_path, "Member ID,county\n1,A\n2,B\n1,C\n")
    found = preview(path, kind="roster", db=sqlite_db, cohort="new")
    assert (found.mapping.id_column, found.problems[0].lines) == ("Member ID", (2, 4))
    assert not Path(sqlite_db).exists()


@pytest.mark.parametrize("kind", WRITERS)
def test_sheet_shows_which_rows_are_hidden(tmp_path, kind):
    rows = [["patient_id", "result"], ["1", "yes"], ["2", "no"]]
    path = write(tmp_path, WRITERS[kind](Drawn(rows, hidden=[1])))
    found = preview(path, kind="anchor")
    assert (found.format, found.hidden_rows, codes(found)) == (kind, 1, ["hidden-rows"])
    assert found.sheets == (found.sheet,)
    skipping = preview(path, mapping=ColumnMapping(hidden_rows="skip"))
    assert [(row.is_hidden, row.is_read) for row in skipping.rows] == [(True, False), (False, True)]


BAD = {
    "empty-file": b"",
    "no-rows": HEADER,
    "not-text": bytes(range(256)),
    "damaged-file": gzip.compress(CLEAN.encode())[:-20],
    "several-files": zipped({"a.csv": CLEAN, "b.csv": CLEAN}),
    "hl7-v2": "MSH|^~\\&|LAB",
    "malformed-rows": HEADER + "1,yes,,x\n2,no,\n3,no,\n",
}


@pytest.mark.parametrize("code", BAD)
def test_bad_file_has_problems_and_raises_nothing(tmp_path, code):
    assert codes(preview(write(tmp_path, BAD[code]))) == [code]
    assert codes(preview(tmp_path / "absent.csv")) == ["cannot-open"]


LONG = "patient_id,result,note\n" + "".join(f'{n},yes,"é\n{n * n}"\n' for n in range(9000))
TUMOUR = '<Patient><Item naaccrId="patientIdNumber">{}</Item><Item naaccrId="result">1</Item>'
DAMAGED_LATER = {
    "text": lambda: LONG.encode() + bytes(99),
    "UTF-16": lambda: LONG.encode("utf-16")[:-1],
    "gz": lambda: gzip.compress(LONG.encode())[:-99],
    "zip": lambda: zipped({"a.csv": LONG.encode() + bytes(99)}),
    "NAACCR": lambda: "<NaaccrData>" + "</Patient>".join(map(TUMOUR.format, range(999))),
}


@pytest.mark.parametrize("sample_bytes", range(5000, 5012, 3))
@pytest.mark.parametrize("kind", DAMAGED_LATER)
def test_only_the_start_is_read_wherever_it_stops(tmp_path, monkeypatch, kind, sample_bytes):
    monkeypatch.setattr("surveil.readers.formats.source.SAMPLE_BYTES", sample_bytes)
    found = preview(write(tmp_path, DAMAGED_LATER[kind]()), rows=3)
    assert (found.problems, found.is_whole) == ((), False)
    assert [row.patient_id for row in found.rows] == ["0", "1", "2"]


def test_only_the_first_rows_of_a_typed_file_are_read(tmp_path):
    frame = pl.DataFrame({"patient_id": range(10_001), "result": ["yes"] * 10_000 + ["odd"]})
    frame.write_parquet(content := io.BytesIO())
    pyreadstat.write_xport(frame, tmp_path / "long.xpt")
    for path in write(tmp_path, gzip.compress(content.getvalue())), tmp_path / "long.xpt":
        found = preview(path)
        assert (found.problems, found.rows_checked, found.is_whole) == ((), 10_000, False)


def test_naaccr_file_is_given_its_preset_and_checked_against_the_rosters_registry(local):
    folder = Path(__file__).parent / "misread"
    ingest_cohort(local.db, folder / "naaccr-roster.xml", cohort="study")
    found = preview(folder / "naaccr-other-registry.xml", db=local.db)
    assert (found.mapping.preset, found.guessed) == ("naaccr-recurrence", ("preset",))
    assert "registryId" in str(found.problems[0])
