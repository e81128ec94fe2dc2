from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pytest

import surveil
from surveil import export_matches, review_matches
from tests.matching.registry import BY_KEY, Registry, keyed, write

MEMBERS = keyed("001 1 N", "002 2 N", "003 2 N", "004 4 N")
RECORDS = keyed("1 N", "2 N", "8 N")
UNDECIDED = ["accepted 001", "review 002", "unmatched"]


def filled(registry):
    registry.roster(MEMBERS)
    registry.stream(RECORDS, BY_KEY)
    return registry


@pytest.fixture
def lab(registry):
    return filled(registry)


def test_decisions_outrank_matching_and_survive_it(either_registry):
    lab = filled(either_registry)
    first, second, third = lab.sheet()
    done = lab.review(
        [
            first | {"decision": "Reject"},
            second | {"decision": "accept"},
            third | {"decision": "accept", "patient_id": "004"},
        ]
    )
    assert (done.accepted, done.rejected, done.awaiting_review) == (2, 1, 0)
    assert (lab.run().changed, lab.run().decided) == (0, 3)
    assert lab.links() == ["unmatched", "accepted 002", "accepted 004"]
    assert lab.flagged() == 2


def test_later_decision_replaces_an_earlier_and_a_repeat_changes_nothing(lab):
    lab.decide(1, "accept")
    assert lab.decide(1, "accept").changed == 0
    assert lab.decide(1, "accept", patient_id="003").changed == 1
    assert lab.links()[1] == "accepted 003"


def test_confirming_a_link_keeps_it_when_the_roster_changes(lab):
    lab.decide(0, "accept")
    lab.roster(keyed("001 77 N"))
    assert lab.links()[0] == "accepted 001"


def test_workbook_lists_review_first_and_comes_back(lab):
    export_matches(lab.db, stream="lab", output="review.xlsx")
    book = openpyxl.load_workbook("review.xlsx")
    header, *lines = book.active.values
    assert [line[header.index("row")] for line in lines] == [2, 1, 3]
    book.active.cell(2, header.index("decision") + 1, "accept")
    book.save("review.xlsx")
    review_matches(lab.db, "review.xlsx")
    assert lab.links() == ["accepted 001", "accepted 002", "unmatched"]


def test_export_can_be_limited_to_one_status(lab):
    assert [line["row"] for line in lab.sheet(status="review")] == ["2"]


def through_excel(line):
    return {name: text.lstrip("0") if text.isdigit() else text for name, text in line.items()}


def test_sheet_survives_sorting_deleting_and_lost_zeros(lab):
    _, second, third = lab.sheet()
    lines = [third | {"decision": "accept", "patient_id": "004"}, second | {"decision": "accept"}]
    lab.review([through_excel(line) for line in lines])
    assert lab.links() == ["accepted 001", "accepted 002", "accepted 004"]


def test_identifier_that_came_back_as_a_decimal_number_is_found(lab):
    lab.review([lab.sheet()[2] | {"decision": "accept", "patient_id": "4.0"}])
    assert lab.links()[2] == "accepted 004"


def test_lost_zeros_that_leave_two_members_possible_are_refused(lab):
    lab.roster([*MEMBERS, *keyed("2 5 N")])
    line = lab.sheet()[1] | {"decision": "accept"}
    with pytest.raises(surveil.InputError, match=r"Export to \.xlsx"):
        lab.review([through_excel(line)])
    lab.review([line | {"patient_id": "2"}])
    assert lab.links()[1] == "accepted 2"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decision": "Okafor"}, "not accept, reject or blank"),
        ({"decision": "accept"}, "blank or not on the roster"),
        ({"decision": "accept", "patient_id": "Okafor"}, "not on the roster"),
        ({"decision": "accept", "patient_id": "9.91E+15"}, "spreadsheet has changed"),
        ({"decision": "reject", "row": "1"}, "fit no record"),
        ({"decision": "reject", "import": "1"}, "fit no record"),
        ({"decision": "reject", "check": ""}, "fit no record"),
    ],
)
def test_one_bad_line_refuses_the_sheet_without_quoting_it(lab, change, message):
    _, second, third = lab.sheet()
    with pytest.raises(surveil.InputError, match=rf"{message}.*\(line 3\)") as refusal:
        lab.review([second | {"decision": "accept"}, third | change])
    assert "okafor" not in str(refusal.value).lower()
    assert lab.links() == UNDECIDED


def test_two_decisions_on_one_record_are_refused(lab):
    line = lab.sheet()[1]
    with pytest.raises(surveil.InputError, match="decided again"):
        lab.review([line | {"decision": "accept"}, line | {"decision": "reject"}])


def test_sheet_from_another_database_is_refused(lab):
    other = Registry("other.db")
    other.roster(MEMBERS)
    other.stream(RECORDS[::-1], BY_KEY)
    with pytest.raises(surveil.InputError, match="fit no record"):
        lab.review([other.sheet()[0] | {"decision": "reject"}])


def test_sheet_of_an_undone_import_is_refused(lab):
    line = lab.sheet()[1]
    surveil.undo_import(lab.db, int(line["import"]))
    with pytest.raises(surveil.InputError, match="has been undone"):
        lab.review([line | {"decision": "accept"}])


def test_file_that_is_no_review_sheet_is_refused(lab):
    with pytest.raises(surveil.InputError, match="lacks import, row, decision, check"):
        lab.review(MEMBERS)


def test_changed_member_with_no_decision_is_pointed_out(lab, caplog):
    assert lab.decide(0, "", patient_id="004").changed == 0
    assert "(line 2), but with no decision" in caplog.text


def test_decision_passes_to_a_replacing_export_with_its_user_and_time(either_registry, monkeypatch):
    lab = filled(either_registry)
    with monkeypatch.context() as patch:
        patch.setattr("surveil.store.links.current_user", lambda: "first reviewer")
        patch.setattr("surveil.store.links.now", lambda: datetime(2024, 5, 6, 7, 8, tzinfo=UTC))
        lab.decide(0, "reject")
        lab.decide(1, "accept", patient_id="003")
    lab.stream(keyed("4 N", "2 N", "1 N"), BY_KEY, replace=True)
    assert lab.links() == ["accepted 004", "accepted 003", "unmatched"]
    line = lab.sheet()[1]
    assert (line["decided_by"], line["decided_at"]) == ("first reviewer", "2024-05-06 07:08 UTC")


def test_sheet_that_was_out_during_a_replacing_export_still_counts(lab):
    line = lab.sheet()[1]
    lab.stream(keyed("4 N", "2 N"), BY_KEY, replace=True)
    lab.review([line | {"decision": "accept"}])
    assert lab.links() == ["accepted 004", "accepted 002"]


def test_decision_is_not_passed_on_when_the_identity_did_not_settle_it(registry):
    registry.roster(MEMBERS)
    registry.stream(keyed(" N", "2 N", "2 N"), BY_KEY)
    for index, member in enumerate(["001", "002", "003"]):
        registry.decide(index, "accept", patient_id=member)
    registry.stream(keyed(" N", "2 N"), BY_KEY, replace=True)
    assert registry.links() == ["unmatched", "review 002"]


def test_export_replaces_an_earlier_sheet_only_once_its_decisions_are_stored(lab):
    sheet = write([lab.sheet()[1] | {"decision": "accept"}])
    with pytest.raises(surveil.SurveilError, match="decisions that are not stored"):
        export_matches(lab.db, stream="lab", output=sheet)
    assert review_matches(lab.db, sheet).accepted == 1
    assert export_matches(lab.db, stream="lab", output=sheet).records == 3


@pytest.mark.parametrize("content", ["", "patient_id,result\n1,positive\n"])
def test_export_leaves_any_other_file_alone(lab, content):
    Path("mine.csv").write_text(content, encoding="utf-8")
    with pytest.raises(surveil.SurveilError, match="already exists"):
        export_matches(lab.db, stream="lab", output="mine.csv")
    assert Path("mine.csv").read_text(encoding="utf-8") == content
