from datetime import date

import pytest

from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from surveil.readers.roster import read_roster
from tests.readers.files import problems, read_stream, records, refused, write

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


@pytest.mark.parametrize(
    "header",
    [
        "recur___1,recur___nask,chart_review_complete",
        "Recur (choice=Yes),Recur (choice=Not asked),Complete?",
        "Recur (choice=Yes),Recur (choice=Not asked (NASK)),Complete?.1",
        "Recur 1,Recur Nask,Chart Review Complete",
        "RECUR___1,RECUR___ASKU,ChartReviewComplete",
        "recur_choice_yes,recur_choice_no_information,complete_2",
    ],
)
def test_status_and_missing_box_are_found_however_the_headers_are_spelled(tmp_path, header):
    path = write(tmp_path, f"patient_id,{header}\n1,1,0,2\n2,0,0,2\n3,0,1,2\n4,0,0,0\n5,1,1,2\n")
    assert outcomes(path, result_column=header.split(",")[0]) == [True, False, None, None, True]


def test_box_for_a_projects_own_code_must_be_placed(tmp_path):
    text = "record_id,r___1,r___2,r____99,review_complete\n1,0,1,0,2\n2,0,0,1,2\n"
    path = write(tmp_path, text)
    (problem,) = problems(read_anchor, path, result_column="r___1")
    assert (problem.values, problem.lines) == ({"-99": 1}, (3,))
    assert outcomes(path, result_column="r___1", unknown=("-99",)) == [False, None]
    assert outcomes(path, result_column="r___1", negative=("-99",)) == [False, False]


def test_missing_data_codes_and_labels_mean_that_only_in_redcap(tmp_path):
    rows = "1,NI,\n2,Not asked,\n3,1,NAVU\n4,1,Asked but unknown\n"
    path = write(tmp_path, f"record_id,result,event_date\n{rows}")
    assert [row[1:] for row in records(path)] == [(None, None)] * 2 + [(True, None)] * 2
    assert len(problems(records, write(tmp_path, f"patient_id,result,event_date\n{rows}"))) == 2


@pytest.mark.parametrize("values", [("Yes", "No", "No"), ("", "", ""), ("3", "4", "2")])
def test_field_whose_values_are_no_status_is_passed_over(tmp_path, values):
    text = (
        "record_id,result,chemo_complete,site,review_complete\n1,1,{},a,2\n2,0,{},a,2\n3,0,{},a,0"
    )
    assert outcomes(write(tmp_path, text.format(*values) + "\n")) == [True, False, None]


@pytest.mark.parametrize("values", ["010", "122", "002", "022"])
def test_field_whose_values_could_be_a_status_is_asked_about(tmp_path, values):
    text = (
        "record_id,result,chemo_complete,site,review_complete\n1,1,{},a,2\n2,0,{},a,2\n3,0,{},a,2"
    )
    (problem,) = problems(read_anchor, write(tmp_path, text.format(*values) + "\n"))
    assert problem.choices == ("chemo_complete", "review_complete", "none")


def test_later_forms_status_is_no_rival_of_the_results_own(tmp_path):
    text = "record_id,result,review_complete,site,other_complete\n1,1,2,a,0\n2,0,2,a,2\n3,,0,a,2\n"
    assert outcomes(write(tmp_path, text)) == [True, False, None]


@pytest.mark.parametrize("form", ["chart_review", "recurrence"])
@pytest.mark.parametrize("between", ["", "site,"])
def test_status_that_is_named_as_a_form_is_taken_while_a_later_form_is_ahead(
    tmp_path, form, between
):
    text = f"record_id,recur,{form}_complete,{between}follow_up_complete\n"
    text += f"1,1,2,{between}2\n2,0,1,{between}2\n3,0,0,{between}2\n"
    assert outcomes(write(tmp_path, text), result_column="recur") == [True, None, None]


@pytest.mark.parametrize(
    "headers",
    [
        "path_review_complete,abstraction_complete",
        "recur_workup_complete,follow_up_complete",
        "Staging Complete,site",
    ],
)
def test_name_that_may_be_a_fields_is_still_asked_about(tmp_path, headers):
    path = write(tmp_path, f"patient_id,recur,{headers}\n1,1,2,2\n2,0,1,2\n3,0,0,2\n")
    (problem,) = problems(read_anchor, path, result_column="recur")
    assert problem.code == "doubtful-form-status"


@pytest.mark.parametrize("blank", ["", "NA", "."])
def test_export_reads_the_same_when_a_tool_has_filled_its_empty_cells(tmp_path, blank):
    text = """record_id,redcap_event_name,site,intake_complete,result,event_date,review_complete
1,baseline,_,2,_,_,_
1,year_1,_,_,1,2021-03-04,2
2,baseline,north,2,_,_,_
2,year_1,_,_,0,_,0
3,year_1,_,_,0,_,2
3,baseline,south,2,_,_,_
"""
    path = write(tmp_path, text.replace(",_", f",{blank}"))
    assert outcomes(path) == [True, None, False]
    sites = read_roster(path, ColumnMapping(keep=("site",))).attributes["site"]
    assert sites.to_list() == [None, "north", "south"]
    path = write(tmp_path, path.read_text().replace("result", "side"))
    assert [row[:2] for row in records(path, all_positive=True)] == [
        ("1", True),
        ("2", None),
        ("3", True),
    ]


REPEATS = "record_id,redcap_repeat_instrument,redcap_repeat_instance"


def test_result_takes_the_earliest_date_of_a_repeating_form(tmp_path):
    text = f"""{REPEATS},result,review_complete,event_date,episode_complete
1,,,1,2,,
1,episode,1,,,1/13/2022,2
1,episode,2,,,12/30/2021,2
1,episode,3,,,UNK,2
2,,,1,2,,
"""
    expected = [("1", True, date(2021, 12, 30)), ("2", True, None)]
    assert records(write(tmp_path, text)) == expected
    results = read_anchor(write(tmp_path, text), ColumnMapping()).results
    assert results.select("patient_id", "positive", "event_date").rows() == expected


def test_repeating_result_takes_the_date_of_its_own_event(tmp_path):
    text = f"""{REPEATS},redcap_event_name,event_date,visit_complete,result,scan_complete
1,,,y1,2020-01-05,2,,
1,scan,1,y1,,,0,2
1,,,y2,2021-01-05,2,,
1,scan,1,y2,,,1,2
1,,,y3,,0,,
1,scan,1,y3,,,1,2
"""
    assert [row[1:] for row in records(write(tmp_path, text))] == [
        (False, date(2020, 1, 5)),
        (True, date(2021, 1, 5)),
        (True, None),
    ]


def test_cases_are_the_rows_of_the_dates_instrument_even_without_statuses(tmp_path):
    text = f"{REPEATS},event_date\n1,,,\n1,relapse,1,2021-03-04\n2,,,\n2,drug,1,\n3,relapse,1,\n"
    file, frame = read_stream(write(tmp_path, text), all_positive=True)
    assert frame["patient_id"].to_list() == ["1", "3"]
    assert "not on 3 rows" in file.notes[0]


def test_form_that_nobody_filled_in_is_no_case(tmp_path):
    path = write(tmp_path, "record_id,event_date,relapse_complete\n1,2021-03-04,0\n2,,0\n3,,2\n")
    assert [row[1] for row in records(path, all_positive=True)] == [True, None, True]
    assert all(row[1] for row in records(path, all_positive=True, complete_column="none"))


def test_row_with_a_listed_code_takes_its_date_from_another_form(tmp_path):
    text = f"{REPEATS},event_date,visit_complete,dx,coding_complete\n"
    text += "1,,,2021-03-04,2,,\n1,coding,1,,,C787,2\n2,,,2021-05-06,2,,\n"
    found = records(write(tmp_path, text), code_column=("dx",), codes=("C78",))
    assert found == [("1", True, date(2021, 3, 4))]


def test_repeats_are_told_by_their_instance_when_the_instrument_is_left_out(tmp_path):
    text = "record_id,redcap_repeat_instance,result,review_complete,event_date,episode_complete\n"
    path = write(tmp_path, text + "1,,1,2,,\n1,1,,,2021-03-04,2\n")
    assert records(path) == [("1", True, date(2021, 3, 4))]


BOX_LABELS = """\
record_id,outcome___1,outcome___2,outcome___3,review_complete
1,Recurrence,,,Complete
2,,Clear,,Complete
3,,,Unknown,Complete
4,,,,Incomplete
"""


def test_box_exported_as_a_label_is_unticked_when_blank(tmp_path):
    path = write(tmp_path, BOX_LABELS)
    found = records(path, result_column="outcome___1", positive=("Recurrence",))
    assert [row[1] for row in found] == [True, False, None, None]


def test_unticked_box_of_a_negative_answer_is_not_negative(tmp_path):
    found = records(write(tmp_path, BOX_LABELS), result_column="outcome___2", negative=("Clear",))
    assert [row[1] for row in found] == [None, False, None, None]
