from datetime import date

import pytest

from surveil.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from surveil.readers.roster import read_roster
from tests.readers.files import read_stream, refused, write

RAW = """\
record_id,redcap_repeat_instrument,redcap_repeat_instance,patient_id,site,intake_complete,\
recurred___1,event_date,review_complete
1,,,P1,breast,2,,,
1,review,1,,,,0,,2
1,review,2,,,,1,2021-03-04,2
2,,,P2,breast,2,,,
2,review,1,,,,0,,0
3,,,P3,colon,2,,,
3,review,1,,,,0,,2
4,,,P4,breast,0,,,
"""
LABELLED = """\
Record ID,Repeat Instrument,Repeat Instance,Patient ID,Site,Complete?,\
Recurred (choice=Yes),Event date,Complete?
1,,,P1,breast,Complete,,,
1,Review,1,,,,Unchecked,,Complete
1,Review,2,,,,Checked,2021-03-04,Complete
2,,,P2,breast,Complete,,,
2,Review,1,,,,Unchecked,,Unverified
3,,,P3,colon,Complete,,,
3,Review,1,,,,Unchecked,,Complete
4,,,P4,breast,Incomplete,,,
"""
BOTH = pytest.mark.parametrize(
    ("text", "result"),
    [(RAW, "recurred___1"), (LABELLED, "Recurred (choice=Yes)")],
    ids=["raw", "labelled"],
)


def outcomes(path, **options):
    return read_anchor(path, ColumnMapping(**options)).results["positive"].to_list()


@BOTH
def test_unreviewed_chart_is_nonresponse_and_repeats_fold(tmp_path, text, result):
    results = read_anchor(write(tmp_path, text), ColumnMapping(result_column=result)).results
    assert results.select("patient_id", "positive", "event_date").rows() == [
        ("P1", True, date(2021, 3, 4)),
        ("P2", None, None),
        ("P3", False, None),
        ("P4", None, None),
    ]


@BOTH
def test_repeating_rows_take_their_records_identifier_and_filter(tmp_path, text, result):
    file, frame = read_stream(
        write(tmp_path, text), result_column=result, where={"site": ("breast",)}
    )
    assert frame.select("patient_id", "positive").rows() == [
        ("P1", False),
        ("P1", True),
        ("P2", None),
    ]
    assert file.skipped == 5


@BOTH
def test_roster_has_one_member_per_record(tmp_path, text, result):
    file = read_roster(write(tmp_path, text), ColumnMapping())
    sites = file.attributes["site"].to_list()
    assert (sites, file.skipped) == (["breast", "breast", "colon", "breast"], 4)


def test_two_records_of_one_patient_are_duplicates(tmp_path):
    assert "duplicate" in refused(read_roster, write(tmp_path, RAW.replace("P4", "P3")))


def test_two_records_of_one_patient_may_not_contradict_each_other(tmp_path):
    path = write(tmp_path, RAW.replace("P3", "P1"))
    assert "contradicting" in refused(read_anchor, path, result_column="recurred___1")


def test_later_event_belongs_to_its_record(tmp_path):
    text = (
        "study_no,redcap_event_name,patient_id,intake_complete,result,review_complete\n"
        "1,baseline,P1,2,,\n1,year_1,,,1,2\n"
    )
    assert outcomes(write(tmp_path, text)) == [True]


def test_form_status_is_recognised_without_other_signs_of_redcap(tmp_path):
    path = write(tmp_path, "patient_id,result,review_complete\n1,0,2\n2,0,0\n")
    assert outcomes(path) == [False, None]


def test_column_that_may_or_may_not_be_a_form_status_must_be_settled(tmp_path):
    path = write(tmp_path, "patient_id,result,therapy_complete\n1,0,1\n2,1,0\n")
    assert "--complete-column none" in refused(read_anchor, path)
    assert outcomes(path, complete_column="none") == [False, True]


def test_checkbox_without_its_forms_status_is_refused(tmp_path):
    path = write(tmp_path, "record_id,recurred___1\n1,0\n")
    assert "nobody has reviewed" in refused(read_anchor, path, result_column="recurred___1")


def test_positive_on_an_unfinished_form_keeps_a_member_from_being_negative(tmp_path):
    text = "record_id,redcap_event_name,recur___1,review_complete\n"
    text += "1,y1,0,2\n1,y2,1,1\n2,y1,0,2\n2,y2,0,0\n3,y1,1,2\n3,y2,1,1\n"
    anchor = read_anchor(write(tmp_path, text), ColumnMapping(result_column="recur___1"))
    found = dict(anchor.results.select("patient_id", "positive").rows())
    assert found == {"1": None, "2": False, "3": True}
