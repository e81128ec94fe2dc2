from concurrent.futures import ThreadPoolExecutor

import pytest

import surveil
from surveil import decide_match, get_match, next_match, undo_decision
from tests.marks import slow_on_postgres
from tests.matching.people import ANNA
from tests.matching.registry import BY_KEY, keyed, write

SISTER = ANNA | {"first_name": "Rosalind", "ssn": "630182954"}
MEMBERS = [
    row | person
    for row, person in zip(
        keyed("a 1 N", "b 1 N", "c 2 N", "d 2 N", "e 3 N"), [ANNA, SISTER] * 3, strict=False
    )
]
RECORDS = keyed("1 N", "3 N", "2 N")


def filled(registry):
    registry.roster(MEMBERS)
    registry.file = registry.stream(RECORDS, BY_KEY).id
    return registry


@pytest.fixture
def lab(registry):
    return filled(registry)


def refusal(call, *arguments, **options):
    with pytest.raises(surveil.SurveilError) as caught:
        call(*arguments, **options)
    return caught.value.problems[0].code


@slow_on_postgres
def test_queue_is_gone_through_by_skipping_deciding_and_undoing(either_registry):
    lab = filled(either_registry)

    def shown(row=None):
        queue = next_match(lab.db, after=row and (lab.file, row))
        return queue.match and queue.match.row, queue.remaining

    assert [shown(), shown(1), shown(3)] == [(1, 2), (3, 2), (1, 2)]
    assert decide_match(lab.db, lab.file, 1, decision="accept-rival")
    assert not decide_match(lab.db, lab.file, 1, decision="accept-rival")
    assert shown() == (3, 1)
    decide_match(lab.db, lab.file, 3, decision="reject")
    assert shown() == (None, 0)
    assert lab.links() == ["accepted b", "accepted e", "unmatched"]
    assert lab.flagged() == 2
    assert get_match(lab.db, lab.file, 1).decided_by == lab.sheet()[0]["decided_by"] != ""
    assert undo_decision(lab.db, lab.file, 1)
    assert not undo_decision(lab.db, lab.file, 1)
    assert (shown(), lab.flagged(), lab.run().changed) == ((1, 1), 1, 0)


def test_record_is_shown_beside_member_and_rival_with_no_whole_ssn(registry):
    registry.roster([person | {"ssn": ANNA["ssn"]} for person in MEMBERS[:2]])
    by_ssn = surveil.ColumnMapping(link_on=("ssn",), all_positive=True)
    registry.stream([{"ssn": ANNA["ssn"]}], by_ssn)
    match = next_match(registry.db, stream="lab").match
    fields = {field.name: field for field in match.fields}
    assert (match.member_id, match.rival_id) == ("a", "b")
    assert (fields["first_name"].member, fields["first_name"].rival) == ("Annabel", "Rosalind")
    assert (fields["ssn"].record, fields["ssn"].member_agrees) == ("•••-••-7031", True)
    assert "412" not in repr(match.fields)
    assert match.explanation == "More than one member has this record's identifier."


def test_decision_on_a_link_that_a_colleague_has_changed_is_refused(lab):
    seen = {"version": next_match(lab.db).match.version}
    decide_match(lab.db, lab.file, 1, decision="accept", **seen)
    assert not decide_match(lab.db, lab.file, 1, decision="accept", **seen)
    assert refusal(decide_match, lab.db, lab.file, 1, decision="reject", **seen) == "match-changed"
    assert lab.links()[0] == "accepted a"


@pytest.mark.parametrize(
    ("row", "decision", "code"),
    [
        (9, "accept", "no-such-record"),
        (1, "maybe", "unknown-decision"),
        (2, "accept-rival", "nobody-to-accept"),
    ],
)
def test_decision_that_cannot_be_honoured_is_refused(lab, row, decision, code):
    assert refusal(decide_match, lab.db, lab.file, row, decision=decision) == code


def test_same_decision_from_several_threads_is_stored_once(lab):
    with ThreadPoolExecutor(4) as pool:
        stored = pool.map(lambda _: decide_match(lab.db, lab.file, 1, decision="accept"), range(4))
    assert sorted(stored) == [False, False, False, True]


def test_changing_or_undoing_a_decision_reaches_its_copy_in_a_later_export(either_registry):
    lab = filled(either_registry)
    lab.stream(keyed("1 N"), BY_KEY)
    decide_match(lab.db, lab.file, 1, decision="accept")
    assert lab.links()[::3] == ["accepted a"] * 2
    decide_match(lab.db, lab.file, 1, decision="accept-rival")
    assert lab.links()[::3] == ["accepted b"] * 2
    undo_decision(lab.db, lab.file, 1)
    assert lab.links()[::3] == ["review a"] * 2


def test_undone_decision_is_not_carried_back_from_an_earlier_export(lab):
    decide_match(lab.db, lab.file, 1, decision="accept")
    later = lab.stream(keyed("1 N"), BY_KEY, replace=True)
    undo_decision(lab.db, later.id, 1)
    lab.run()
    assert lab.links() == ["review a"]


def test_run_still_verifies_after_a_decision_that_it_used_is_undone(lab):
    lab.roster([*MEMBERS, *(row | ANNA for row in keyed(*(f"m{n} 1{n} N" for n in range(40))))])
    anchor = [{"patient_id": f"m{n}", "result": "no" if n % 4 else "yes"} for n in range(20)]
    surveil.ingest_anchor(lab.db, write(anchor), anchor="charts")
    decide_match(lab.db, lab.file, 1, decision="accept")
    surveil.report(lab.db, outputs=["report.json"])
    undo_decision(lab.db, lab.file, 1)
    assert [run.differences for run in surveil.verify_runs(lab.db)] == [()]


@pytest.mark.parametrize(("final", "awaiting"), [(False, 1), (True, 2)])
@slow_on_postgres
def test_record_that_can_never_count_is_reviewed_only_on_request(either_registry, final, awaiting):
    lab = either_registry
    lab.roster(MEMBERS)
    rows = [keyed("1 N")[0] | {"result": word} for word in ("positive", "negative", "unknown")]
    file = lab.stream(rows, surveil.ColumnMapping(link_on=BY_KEY.link_on, negatives_final=final))
    assert f"{awaiting} await review" in file.notes[-1]
    assert (lab.run().review, lab.run().set_aside) == (awaiting, 3 - awaiting)
    assert len(lab.sheet(status="review")) == next_match(lab.db).remaining == awaiting
    assert surveil.status(lab.db).cohorts[0].streams[0].awaiting_review == awaiting
    assert surveil.link(lab.db).streams[0].awaiting_review == awaiting
    assert lab.links()[2] == "set aside a"
    assert len(lab.sheet(status="review", include_negatives=True)) == 3
    assert next_match(lab.db, include_negatives=True).remaining == 3
    assert lab.decide(0, "reject").awaiting_review == awaiting - 1
