"""Synthetic files whose values release 1.0 misread, through the real commands."""

import shutil
from datetime import date
from pathlib import Path

import pytest

from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from surveil.readers.roster import read_roster
from tests.readers.files import problems, records

SAS_COLUMNS = {"id_column": "ID", "date_column": "DT", "all_positive": True}
NAACCR = "--stream registry --preset naaccr-recurrence"


@pytest.fixture(autouse=True)
def _files(tmp_path):
    shutil.copytree(Path(__file__).parent / "misread", tmp_path, dirs_exist_ok=True)


def counts(registry):
    return registry.json("imports list")["imports"][-1]["counts"]


@pytest.mark.parametrize(
    ("name", "options", "days"),
    [
        ("sas-seconds.xpt", SAS_COLUMNS, "2021-03-14 2023-06-14 2024-06-14"),
        ("sas-seconds.csv", {"date_format": "sas"}, "2021-03-14"),
        ("sas-dtdate.xpt", SAS_COLUMNS, "2021-03-14 2024-06-14"),
        ("timestamps.csv", {}, "2021-03-14 2021-03-15 2022-03-15"),
    ],
)
def test_date_times_are_read_as_their_days(name, options, days):
    assert [str(row[2]) for row in records(name, **options)] == days.split()


def test_sas_birth_dates_without_a_format_are_days_from_1960():
    born = read_roster("sas-birth-dates.xpt", ColumnMapping()).attributes
    assert list(born["birth_date"]) == ["1950-03-04", "1961-05-06", "1975-07-08", "1990-01-02"]


def test_event_after_today_is_warned_of_by_line(local):
    local.run("ingest cohort roster.csv --cohort study")
    summary = local.run("ingest stream future-date.csv --stream lab").stdout
    assert "after today on 1 row (line 3)" in " ".join(summary.split())


def test_box_for_unknown_makes_nonresponse():
    anchor = read_anchor("redcap-unknown-checkbox.csv", ColumnMapping(result_column="recur___1"))
    assert list(anchor.results["positive"]) == [True, False, None, None]


@pytest.mark.parametrize("unknown", [(), ("UNK",)])
def test_missing_data_codes_are_unknown_and_undated(unknown):
    options = {"result_column": "recur", "date_column": "recur_date", "unknown": unknown}
    assert [row[1:] for row in records("redcap-missing-dates.csv", **options)] == [
        (True, date(2021, 3, 14)),
        (False, None),
        (None, None),
        (True, None),
    ]


def test_only_rows_of_the_dates_form_are_cases():
    found = records("redcap-repeats.csv", all_positive=True, date_column="recur_date")
    assert found == [("004100", True, date(2023, 6, 14))]


def test_field_that_ends_in_complete_is_not_taken_for_the_status():
    name = "redcap-two-completes.csv"
    options = {"result_column": "recurrence", "date_column": "recurrence_date"}
    (problem,) = problems(read_anchor, name, **options)
    assert problem.option == "complete_column"
    assert problem.choices == ("chemo_complete", "review_complete", "none")
    anchor = read_anchor(name, ColumnMapping(**options, complete_column="review_complete"))
    assert list(anchor.results["positive"]) == [True, False, False, True, None]


def test_one_number_on_two_people_is_a_duplicate():
    (problem,) = problems(read_roster, "naaccr-reused-id.xml")
    assert (problem.code, problem.lines) == ("duplicate-identifiers", (4, 6))


def test_filler_record_numbers_and_facilities_link_nobody(local):
    local.run("ingest cohort naaccr-roster.xml --cohort study")
    options = "--link-on mrn,facility --allow-unmatched"
    local.run(f"ingest stream naaccr-filler-keys.xml {NAACCR} {options}")
    assert (counts(local)["positive"], counts(local)["unmatched"]) == (0, 4)


@pytest.mark.parametrize("kept", ["", "--keep facility"])
@pytest.mark.parametrize(
    "command",
    [
        f"stream naaccr-other-registry.xml {NAACCR} --allow-unmatched",
        "anchor naaccr-other-registry.xml --anchor review --preset naaccr-recurrence",
    ],
)
def test_another_registrys_patient_numbers_are_refused(local, kept, command):
    local.run(f"ingest cohort naaccr-roster.xml --cohort study {kept}")
    assert "another registry (registryId)" in local.refusal(f"ingest {command}")


def test_same_registrys_patient_numbers_link_however_it_is_padded(local):
    local.run("ingest cohort naaccr-roster.xml --cohort study")
    file = Path("naaccr-other-registry.xml")
    file.write_text(file.read_text().replace("0000001522", "1501"))
    local.run(f"ingest stream {file} {NAACCR}")
    assert counts(local)["positive"] == 3


def test_another_registrys_roster_is_no_new_version(local):
    local.run("ingest cohort naaccr-roster.xml --cohort study")
    assert "another registry" in local.refusal("ingest cohort naaccr-other-registry.xml")


def test_snomed_codes_are_listed_with_their_counts():
    (problem,) = problems(records, "result-codes.csv")
    assert problem.values == {"260373001": 6, "260415000": 6}
    assert '"260373001" on 6 rows' in problem.message
