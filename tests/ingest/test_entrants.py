"""Files and erasures of entrants, who are only on a later roster than their anchor's."""

import pytest

import surveil
from tests.marks import slow_on_postgres

HEADER, DATED = "patient_id,diagnosed", "--cohort study --index-date diagnosed"
FIRST = [f"{n},2020-01-01" for n in range(101, 105)]


@pytest.fixture
def grown(registry):
    """Anchor b follows a, and has the entrants 007 and 008, from the roster of import 3."""
    registry.roster(FIRST, HEADER, DATED)
    registry.anchor("101,yes,2021-01-01 102,no, 103,no,", "a")
    registry.roster([*FIRST, "007,2022-09-01", "008,2022-09-01"], HEADER, DATED)
    registry.run("anchor draw --anchor b --follow a --through 2023-05-01 -o list.csv")
    return registry


@slow_on_postgres
def test_an_entrant_is_on_the_roster_with_their_own_index_date(grown):
    done = grown.anchor("102,no, 007,yes,2022-01-01 008,no,", "b", "")
    assert "index date on 1 row (line 3)" in " ".join(done.output.split())
    file = grown.file("008,no, 999,no,")
    assert surveil.preview(file, kind="anchor", db=grown.db, anchor="b").matched == 0.5
    refusal = grown.refusal(f"ingest anchor {file} --anchor b")
    assert "not on the roster (import 1 or 3) on 1 row (line 3)" in refusal


@slow_on_postgres
def test_an_entrants_lost_zeros_are_restored(grown):
    command = f"ingest anchor {grown.file('7,no, 102,no,')} --anchor b"
    assert "leading zeros are restored" in grown.refusal(command)
    grown.run(f"{command} --pad-ids")
    assert surveil.list_imports(grown.db)[-1].counts.negative == 2


@slow_on_postgres
def test_the_entrants_roster_cannot_be_undone(grown):
    assert "roster of anchor b" in grown.refusal("imports undo 3")


@slow_on_postgres
def test_an_entrants_records_are_not_unmatched(grown):
    grown.stream("007,yes,2023-01-01 999,yes,2023-01-01")
    assert surveil.write_unmatched(grown.db, 4, "unmatched.csv") == 1


@slow_on_postgres
def test_an_erased_entrant_stays_in_their_stratum(grown):
    grown.anchor("102,no, 103,no, 007,yes,2023-01-01 008,no,", "b", "")
    grown.run("report -o first.json")
    before = grown.json("link")
    grown.run("erase 007 --yes")
    after = grown.json("link")
    assert (after["strata"], after["left_out"]) == (before["strata"], before["left_out"])
    assert [run["differences"] for run in grown.json("runs verify")["runs"]] == [[]]
