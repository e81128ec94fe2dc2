import json
import logging
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

import surveil
from surveil.cli.root import main
from surveil.matching import demographics
from surveil.model.mapping import FORMER_NAMES
from surveil.store.cohorts import find_cohort, find_stream
from surveil.store.database.connection import reading
from surveil.store.links import latest_details
from tests.marks import slow_on_postgres
from tests.matching.people import ANNA, ELSEWHERE, strangers, without
from tests.matching.registry import BY_KEY, BY_NAME, keyed, write

TWIN = ANNA | {"first_name": "Rosalind", "ssn": "412-55-7032"}
MEMBERS = [ANNA, *strangers(250)]
RECORDS = [MEMBERS[5], TWIN, *strangers(1, seed=1)]


def command(registry, *words):
    return CliRunner().invoke(main, ["--db", registry.db, "match", *words], catch_exceptions=False)


@slow_on_postgres
def test_only_accepted_links_count_and_runs_verify_after_a_decision(either_registry):
    lab = either_registry
    lab.roster(MEMBERS)
    lab.stream(RECORDS, BY_NAME)
    anchor = [{"patient_id": f"M{n}", "result": "no" if n % 4 else "yes"} for n in range(9, 60)]
    surveil.ingest_anchor(lab.db, write(anchor), anchor="charts")
    assert lab.links() == ["not yet matched"] * 3
    assert lab.run().model == "default"
    assert lab.links() == ["accepted M5", "review M0", "unmatched"]
    assert lab.flagged() == 1
    surveil.report(lab.db, outputs=["report.json"])
    lab.decide(1, "accept")
    assert lab.run().changed == 0
    assert lab.flagged() == 2
    assert [run.differences for run in surveil.verify_runs(lab.db)] == [()]


def test_small_file_uses_the_streams_kept_model_which_names_nobody(registry):
    registry.roster(MEMBERS)
    registry.stream(MEMBERS[:220], BY_NAME)
    assert registry.run().model == "trained"
    registry.stream([*MEMBERS[230:249], TWIN], BY_NAME, replace=True)
    done = registry.run()
    assert (done.model, done.accepted, done.review) == ("kept", 19, 1)
    with reading(registry.db) as connection:
        stream = find_stream(connection, find_cohort(connection, None), "lab")
        kept = json.dumps(latest_details(connection, stream, "model"))
    assert "last_name.exact" in kept
    assert not any(person["last_name"].lower() in kept.lower() for person in MEMBERS)


def test_decision_on_a_bare_name_passes_only_to_the_same_event(registry):
    name = without(ANNA, "birth_date", "ssn", "sex", "postcode", "address")
    records = [row | {"event_date": "2024-01-20"} for row in (TWIN, name)]
    registry.roster(MEMBERS)
    registry.stream(records, BY_NAME)
    registry.decide(0, "reject")
    registry.decide(1, "accept", patient_id="M0")
    later = [row | {"event_date": "2024-06-30"} for row in records]
    registry.stream([*records, *later], BY_NAME, replace=True)
    registry.run()
    assert registry.links() == ["unmatched", "accepted M0", "unmatched", "review M0"]


def test_decision_made_while_the_model_runs_is_neither_blocked_nor_lost(registry, monkeypatch):
    registry.roster(MEMBERS)
    registry.stream(RECORDS, BY_NAME)
    match = demographics.match_demographics

    def match_during_a_review(*arguments):
        registry.decide(0, "reject")
        return match(*arguments)

    monkeypatch.setattr(demographics, "match_demographics", match_during_a_review)
    registry.run()
    assert registry.links() == ["unmatched", "review M0", "unmatched"]


def test_commands_run_export_and_review(registry):
    registry.roster(keyed("a1 1 N", "a2 1 N"))
    registry.stream(keyed("1 N"), BY_KEY)
    assert json.loads(command(registry, "run", "--stream", "lab", "--format", "json").stdout) == {
        "stream": "lab",
        "model": None,
        "accepted": 0,
        "review": 1,
        "unmatched": 0,
        "decided": 0,
        "changed": 0,
        "set_aside": 0,
        "warnings": [],
    }
    assert "1 awaiting" in command(registry, "export", "--stream", "lab", "-o", "r.csv").stdout
    assert "Still awaiting review: 1." in command(registry, "review", "r.csv").stdout


def test_missing_extra_is_explained(registry, monkeypatch):
    monkeypatch.setitem(sys.modules, "splink", None)
    for module in ("demographics", "scoring"):
        monkeypatch.delitem(sys.modules, f"surveil.matching.{module}")
        monkeypatch.delattr(f"surveil.matching.{module}")
    registry.roster(MEMBERS)
    registry.stream(RECORDS, BY_NAME)
    result = command(registry, "run", "--stream", "lab")
    assert result.exit_code == 1
    assert 'pip install ".[match]"' in result.stderr


@slow_on_postgres
def test_link_stops_counting_when_a_corrected_roster_makes_its_member_someone_else(either_registry):
    lab, (first, second, third, *others) = either_registry, MEMBERS[:30]
    lab.roster([first, second, third, *others])
    lab.stream([first, third], BY_NAME)
    lab.run()
    corrected = lab.roster([second, first, third | {"address": "1 New Road"}, *others])
    assert lab.links() == ["review M0", "accepted M2"]
    lab.run()
    assert lab.links() == ["accepted M1", "accepted M2"]
    surveil.undo_import(lab.db, corrected.id)
    assert lab.links() == ["review M1", "accepted M2"]


@pytest.mark.parametrize("header", ["Maiden Name", "nameBirthSurname", "previous_surname"])
def test_former_name_is_found_by_its_header_and_keeps_earlier_decisions(registry, header):
    married = without(ANNA, "ssn") | ELSEWHERE | {"last_name": "Oyelaran"}
    registry.roster(MEMBERS[:20])
    registry.stream([married], BY_NAME)
    registry.decide(0, "accept", patient_id="M0")
    file = registry.stream([married | {header: "Kowalczyk"}], BY_NAME, replace=True)
    registry.run()
    match = surveil.get_match(registry.db, file.id, 1)
    assert match.status == "accepted"
    assert [f.record for f in match.fields if f.name in FORMER_NAMES] == ["Kowalczyk"]


def test_matching_can_be_cancelled_at_any_point_with_nothing_stored(registry):
    registry.roster(MEMBERS[:20])
    registry.stream(RECORDS, BY_NAME)
    for stop_at in (0.1, 0.9, 1):

        def cancel(share, stop_at=stop_at):
            if share >= stop_at:
                raise surveil.CancelledError

        with pytest.raises(surveil.CancelledError):
            surveil.run_matching(registry.db, stream="lab", progress=cancel)
    assert registry.links() == ["not yet matched"] * 3
    shares = []
    surveil.run_matching(registry.db, stream="lab", progress=shares.append)
    assert shares == sorted(shares)


def test_matching_from_two_threads_stores_once_and_leaves_logging_as_it_was(registry):
    registry.roster(MEMBERS[:20])
    registry.stream(RECORDS, BY_NAME)
    level = logging.getLogger("splink").level
    with ThreadPoolExecutor(2) as pool:
        changed = sorted(pool.map(lambda _: registry.run().changed, range(2)))
    assert (changed, logging.getLogger("splink").level) == ([0, 3], level)
