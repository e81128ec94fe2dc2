"""Streams' rules and signals, each on a handful of patients."""

from datetime import date, timedelta

import pytest

import surveil
from tests.claims.test_streams import DATED, RULE, add_claims, load


def signalled(registry, options=""):
    return {name: n for name, n in registry.json(f"link {options}")["signalled"].items() if n}


def test_six_members_are_signalled_from_the_day_on_which_they_meet_the_rule(registry):
    load(registry)
    registry.run(f"streams set claims {RULE}")
    found = {member: surveil.explain(registry.db, member) for member in "ABCDEF"}
    assert {member: each.rules[0].met_on for member, each in found.items() if each.signalled} == {
        "A": date(2020, 9, 15),
        "E": date(2020, 7, 29),
    }
    for members, day in enumerate([date(2020, 7, 29), date(2020, 9, 15)]):
        for as_of, expected in ((day - timedelta(1), members), (day, members + 1)):
            cells = surveil.link(registry.db, surveil.Selection(as_of=as_of)).cells
            assert (cells.signalled_unsampled, cells.n37) == (expected, 6)


def test_explain_says_which_record_met_the_rule_or_why_none_did(local):
    load(local)
    local.run(f"streams set claims {RULE}")
    assert {m: local.json(f"explain {m}")["rules"][0]["reason"] for m in "ABCDF"} == {
        "A": "Met on 2020-09-15, by line 3 of file2.csv.",
        "B": "Not met: none of their records is at least 180 days after the index date.",
        "C": "Not met: their records that count are not on 2 days at least 30 days apart.",
        "D": "Not met: they have no positive record.",
        "F": "Not met: their records that count are not on 2 different days.",
    }
    assert [mention["effect"] for mention in local.json("explain F")["mentions"][1:]] == [
        "none: not at least 180 days after the index date",
        "counts towards the rule",
    ]
    assert "Not met until 2020-09-15" in local.run("explain A --as-of 2020-09-14").stdout


def test_rule_holds_across_imports_and_for_matched_records(registry):
    registry.roster("A,2020-01-01,r1 B,2020-01-01,r2", "patient_id,diagnosed,mrn", DATED)
    for rows in (
        "r1,positive,2020-08-01 r2,positive,2020-02-01",
        "r1,yes,2020-09-01 r2,yes,2020-09-01",
    ):
        file = registry.file(rows, "mrn,result,event_date")
        registry.run(f"ingest stream {file} --stream claims --link-on mrn")
    registry.run(f"streams set claims {RULE}")
    assert registry.cells() == {"n4": 1, "n37": 1}
    assert registry.json("explain A")["rules"][0]["met_on"] == "2020-09-01"


def test_longest_rule_needs_every_one_of_its_days(registry):
    registry.roster("A B")
    days = [date(2020, 1, 1) + timedelta(7 * week) for week in range(20)]
    registry.stream([f"{m},positive,{day}" for m in "AB" for day in days[m == "B" :]])
    registry.run("streams set lab --days 20 --apart 7")
    assert registry.cells() == {"n4": 1, "n37": 1}


def test_signals_stay_out_of_the_five_cells_and_the_histories(local):
    local.roster("A B C D E")
    local.stream("A,positive,2020-01-01")
    add_claims(local, [f"{member},2020-01-01,C787," for member in "ABCD"])
    local.anchor("B,positive,2020-01-01 C,negative,")
    assert local.cells() == {"n15": 1, "n4": 1, "n6": 1, "n37": 2}
    assert signalled(local) == {"positive": 1, "negative": 1, "unsampled": 1}
    linkage = surveil.link(local.db)
    assert (linkage.table.streams, linkage.table.signals) == (("lab",), ("claims",))
    assert {len(history.flagged_by) for history in linkage.table.strata[0].histories} == {1}
    claims = linkage.streams[1]
    assert (claims.flagged, claims.signalled, claims.reviewed, claims.confirmed) == (4, 3, 2, 1)
    assert linkage.cells.discordant == 0


def test_members_with_no_index_date_are_counted_in_a_warning(local):
    load(local, index_dates=("", "2020-01-01", "2020-01-01", "", "2020-01-01", "2020-01-01"))
    assert "no-index-date" not in local.warnings()
    local.run(f"streams set claims {RULE}")
    (finding,) = (w["finding"] for w in local.json("link")["warnings"] if "index" in w["code"])
    assert "2 members" in finding
    assert "1 in claims" in finding
    assert "they have no index date" in local.run("explain A").stdout


@pytest.mark.parametrize("rule", ["--from-day 0", "--days 2"])
def test_undated_records_meet_no_rule_even_at_the_anchors_date(local, rule):
    local.roster("A,2020-01-01 B,2020-01-01", "patient_id,diagnosed", DATED)
    local.stream("A,positive, A,positive,")
    local.anchor("B,negative,")
    local.run(f"streams set lab {rule}")
    assert local.cells() == {"n15": 1, "n37": 1}
    assert "rule-needs-dates" in local.warnings()
