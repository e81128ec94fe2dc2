"""Files that must not become an anchor's results."""

import pytest

import surveil
from tests.anchors.study import DRAW, SITES, drawn

LAST_YEAR = "p001,positive,2021-01-01 p002,negative, p003,negative,"
NEW = "--anchor new --through 2023-05-01"


def test_all_of_a_files_problems_come_together(study):
    study.run(f"{DRAW} --size 4 -o list.csv")
    one, two, *_ = drawn()
    other = next(member for member in SITES if member not in drawn())
    lines = f"{one},maybe, {two},positive,2021-13-45 {other},perhaps, stranger,negative, ,negative,"
    with pytest.raises(surveil.InputError) as refused:
        surveil.ingest_anchor(study.db, study.file(lines), anchor="a")
    found = {problem.code: problem.lines for problem in refused.value.problems}
    assert (found["not-drawn"], found["not-on-roster"]) == ((4,), (5,))
    assert all(part in str(refused.value) for part in ("maybe", "line 3", "blank", "not drawn"))
    assert {problem.file for problem in refused.value.problems} == {"file2.csv"}
    assert len(surveil.list_imports(study.db)) == 1


def test_members_are_checked_even_where_a_column_is_missing(local_study):
    file = local_study.file("p001,1 stranger,0", "patient_id,recurred")
    message = local_study.refusal(f"ingest anchor {file} {NEW}")
    assert 'no column "result"' in message
    assert "not on the roster (import 1) on 1 row (line 3)" in message


@pytest.mark.parametrize(
    "again",
    [LAST_YEAR, "p003,no, P002,no, p001,yes,", f"{LAST_YEAR} p004,negative,", "p004,negative,"],
    ids=["first instalment", "respelt", "whole", "second instalment"],
)
def test_earlier_review_under_a_later_date_needs_the_option(local_study, again):
    local_study.anchor(LAST_YEAR)
    local_study.anchor("p004,negative,")
    command = f"ingest anchor {local_study.file(again)} {NEW}"
    assert 'results of anchor "review"' in local_study.refusal(command)
    local_study.run(f"{command} --same-results")


def test_another_copy_of_the_earlier_review_needs_the_option_unless_it_has_a_new_case(local_study):
    lines = ["p000,positive,2021-01-01", *(f"p{n:03},negative," for n in range(1, 30))]
    local_study.anchor(lines)
    assert "--same-results" in local_study.refusal(
        f"ingest anchor {local_study.file(lines[:-1])} {NEW}"
    )
    local_study.anchor([*lines[:-1], "p050,positive,2023-01-01"], "new", NEW)


def test_sites_files_go_in_together_and_a_refusal_names_those_left(local_study):
    good, bad, last = map(local_study.file, ("p001,negative,", "p002,maybe,", "p003,negative,"))
    refused = local_study.invoke(f"ingest anchor {good} {bad} {last} {NEW}")
    assert refused.exit_code == 1
    assert f"{good} is stored" in refused.stdout
    assert f"earlier file was not: {last}" in refused.stderr
    again = local_study.json(f"ingest anchor {good} {last} {NEW}")["imports"]
    assert [file["outcome"] for file in again] == ["unchanged", "stored"]
    assert local_study.cells() == {"n15": 2, "n37": 98}


def test_same_members_with_a_new_case_or_the_same_date_are_taken(local_study):
    local_study.anchor(LAST_YEAR)
    local_study.anchor(LAST_YEAR, "second")
    local_study.anchor(LAST_YEAR.replace("p002,negative,", "p002,positive,2023-01-01"), "new", NEW)
    assert local_study.cells() == {"n6": 2, "n15": 1, "n37": 97}


def test_cancelled_ingest_stores_nothing(local_study):
    def cancel(share):
        if share == 1:
            raise surveil.CancelledError

    with pytest.raises(surveil.CancelledError):
        surveil.ingest_anchor(
            local_study.db, local_study.file(LAST_YEAR), anchor="a", progress=cancel
        )
    assert surveil.anchor_history(local_study.db) == ()
