import pytest

import surveil
from tests.matching.registry import BY_KEY, keyed


def test_record_number_links_only_within_its_facility(either_registry):
    either_registry.roster(keyed("a1 x7 North", "a2 x7 South", "a3 007 North"))
    either_registry.stream(keyed("X7 south", "x7 East", "007 North", "7 North"), BY_KEY)
    assert either_registry.links() == ["accepted a2", "unmatched", "accepted a3", "unmatched"]
    assert either_registry.flagged() == 2


def test_blank_or_placeholder_part_never_links(registry):
    registry.roster(keyed("a1  North", "a2 UNK North", "a3 55 "))
    registry.stream(keyed(" North", "unk North", "55 "), BY_KEY)
    assert registry.links() == ["unmatched"] * 3


def test_parts_of_a_key_do_not_run_together(registry):
    registry.roster(keyed("a1 12 3"))
    registry.stream(keyed("2 31", "1 23"), BY_KEY)
    assert registry.links() == ["unmatched"] * 2


def test_key_that_fits_two_members_links_to_neither_and_shows_both(registry):
    first, second = keyed("a1 7 North", "a2 7 North")
    registry.roster([first | {"last_name": "Okafor"}, second | {"last_name": "Lindqvist"}])
    registry.stream(keyed("7 North"), BY_KEY)
    (line,) = registry.sheet()
    assert (line["status"], line["patient_id"], line["rival_id"]) == ("review", "a1", "a2")
    assert (line["member_last_name"], line["rival_last_name"]) == ("Okafor", "Lindqvist")
    assert registry.flagged() == 0


def test_links_follow_the_rosters_latest_details_and_its_undoing(either_registry):
    registry = either_registry
    registry.roster(keyed("a1 1 N", "a2 2 N"))
    registry.stream(keyed("1 N", "2 N", "3 N"), BY_KEY)
    later = registry.roster(keyed("a2 9 N", "a3 3 N"))
    assert registry.links() == ["accepted a1", "unmatched", "accepted a3"]
    surveil.undo_import(registry.db, later.id)
    assert registry.links() == ["accepted a1", "accepted a2", "unmatched"]
    assert registry.run().changed == 0


def test_roster_without_the_key_columns_leaves_links_standing(registry):
    registry.roster(keyed("a1 1 N"))
    registry.stream(keyed("1 N"), BY_KEY)
    registry.roster([{"patient_id": "a1", "facility": "S"}])
    assert registry.links() == ["accepted a1"]


def test_stream_with_identifiers_has_nothing_to_match(registry):
    registry.roster(keyed("a1 1 N"))
    registry.stream([{"patient_id": "a1", "result": "positive"}], None)
    with pytest.raises(surveil.SurveilError, match="--no-id or --link-on"):
        registry.run()


def test_filler_that_one_member_happens_to_have_goes_to_review(registry):
    registry.roster(keyed("a1 000000 N", "a2 99999 N", "a3 90 0"))
    stored = registry.stream(keyed("000000 N", "99999 N", "90 0"), BY_KEY)
    assert registry.links() == ["review a1", "review a2", "accepted a3"]
    assert any("2 await review" in note for note in stored.notes)


def test_decision_on_a_shared_key_carries_only_to_the_same_event(registry):
    registry.roster(keyed("a1 7 N", "a2 7 N"))
    first, second = (keyed("7 N")[0] | {"event_date": day} for day in ("2023-01-01", "2024-02-02"))
    registry.stream([first], BY_KEY)
    registry.decide(0, "accept", patient_id="a2")
    registry.stream([first, second], BY_KEY, replace=True)
    assert registry.links() == ["accepted a2", "review a1"]
