"""The rules of linking in docs/linking.md, each on a handful of patients."""

import pytest

from tests.marks import slow_on_postgres


@slow_on_postgres
def test_each_member_falls_in_one_of_five_cells(registry):
    registry.roster("A B C D E")
    registry.stream("B,positive,2020-01-01 C,positive,2020-01-01")
    registry.anchor("A,negative, B,positive,2020-01-01 D,positive,2020-01-01")
    cells = {member: registry.json(f"explain {member}")["cell"] for member in "ABCDE"}
    assert cells == {"A": "n15", "B": "n2", "C": "n4", "D": "n6", "E": "n37"}
    assert registry.cells() == {"n15": 1, "n2": 1, "n4": 1, "n6": 1, "n37": 1}


@slow_on_postgres
def test_member_flagged_by_two_streams_counts_once(registry):
    registry.roster("A B C")
    registry.stream("A,positive,2020-01-01 A,positive,2021-01-01 B,positive,2020-01-01", "lab")
    registry.stream("A,positive,2020-06-01", "claims")
    linked = registry.json("link")
    assert registry.cells() == {"n4": 2, "n37": 1}
    assert [(s["name"], s["cases"], s["only"]) for s in linked["streams"]] == [
        ("lab", 2, 1),
        ("claims", 1, 0),
    ]
    assert registry.cells("--stream CLAIMS") == {"n4": 1, "n37": 2}


def test_identifiers_are_trimmed_and_compared_without_case(registry):
    registry.roster("ab1 é2 C-3")
    registry.stream([" AB1 ,positive,", "É2,positive,", "C3,positive,"])
    assert registry.cells() == {"n4": 2, "n37": 1}


def test_blank_and_placeholder_identifiers_are_unmatched(registry):
    registry.roster("A B")
    registry.stream("A,positive, ,positive, UNK,positive, 999999999,negative,")
    assert registry.json("link")["unmatched"] == 3
    assert registry.cells() == {"n4": 1, "n37": 1}


@slow_on_postgres
def test_unmatched_record_links_once_a_later_roster_has_it(registry):
    registry.roster("A B")
    registry.stream("A,positive, C,positive,")
    assert registry.json("link")["unmatched"] == 1
    registry.roster("A B C")
    assert registry.json("link")["unmatched"] == 0
    assert registry.cells() == {"n4": 2, "n37": 1}


@slow_on_postgres
def test_anchor_stays_with_the_roster_it_was_drawn_from(registry):
    registry.roster("A B")
    registry.anchor("A,negative,")
    registry.roster("A B C D")
    assert registry.json("link")["cohort_size"] == 2
    assert "newer-roster" in registry.warnings()


@slow_on_postgres
def test_anchor_overturns_a_flag(registry):
    registry.roster("A B")
    registry.stream("A,positive,2020-01-01")
    registry.anchor("A,negative,")
    assert registry.cells() == {"n15": 1, "n37": 1}
    assert registry.json("link")["discordant"] == 1
    assert "overturned 1 of the 1 flagged member" in registry.run("link").stderr


@slow_on_postgres
def test_member_with_no_result_is_not_sampled_rather_than_negative(registry):
    registry.roster("A B C")
    registry.stream("A,positive,2020-01-01")
    registry.anchor("A,, B,pending, C,negative,")
    assert registry.cells() == {"n15": 1, "n4": 1, "n37": 1}
    assert registry.json("link")["nonresponse"] == 2


@slow_on_postgres
def test_later_events_count_in_neither_streams_nor_anchor(registry):
    registry.roster("A B C D")
    registry.stream("A,positive,2022-05-01 B,positive,2022-05-02")
    registry.anchor("C,positive,2022-05-01 D,positive,2022-05-02")
    assert registry.cells() == {"n15": 1, "n4": 1, "n6": 1, "n37": 1}
    assert registry.cells("--as-of 2022-04-30") == {"n15": 2, "n37": 2}


@slow_on_postgres
def test_all_records_count_when_there_is_no_date(registry):
    registry.roster("A B")
    registry.stream("A,positive,2025-01-01")
    registry.anchor("B,positive,2025-01-01", options="")
    assert registry.cells() == {"n4": 1, "n6": 1}
    assert "no-through" in registry.warnings()


@slow_on_postgres
def test_partial_date_is_its_last_possible_day(registry):
    registry.roster("A B C")
    registry.stream("A,positive,2022 B,positive,2022-04")
    registry.anchor("C,negative,")
    assert registry.cells() == {"n15": 1, "n4": 1, "n37": 1}
    assert registry.cells("--as-of 2022-04-29") == {"n15": 1, "n37": 2}


@slow_on_postgres
def test_undated_record_counts_only_at_the_anchors_own_date(registry):
    registry.roster("A B")
    registry.stream("A,positive,")
    registry.anchor("B,negative,")
    assert registry.cells() == registry.cells("--as-of 2022-05-01") == {"n15": 1, "n4": 1}
    assert registry.cells("--as-of 2022-04-30") == {"n15": 1, "n37": 1}
    assert "undated" in registry.warnings()


@pytest.mark.parametrize("day", ["", "2021", "2021-06"])
@slow_on_postgres
def test_earlier_date_is_refused_while_an_anchor_positive_cannot_be_placed(registry, day):
    registry.roster("A B")
    registry.anchor(f"A,positive,{day}")
    assert "1 positive member" in registry.refusal("link --as-of 2021-06-15")
    assert registry.cells() == {"n6": 1, "n37": 1}


@slow_on_postgres
def test_partly_dated_anchor_positive_is_placed_where_it_can_be(registry):
    registry.roster("A B")
    registry.anchor("A,positive,2021")
    assert registry.cells("--as-of 2020-12-31") == {"n15": 1, "n37": 1}
    assert registry.cells("--as-of 2021-12-31") == {"n6": 1, "n37": 1}


@slow_on_postgres
def test_anchor_positive_in_the_anchors_own_year_is_not_turned_negative(registry):
    registry.roster("A B")
    registry.anchor("A,positive,2022")
    assert registry.cells() == {"n6": 1, "n37": 1}
    assert "vague-dates" in registry.warnings()


def test_date_after_the_anchors_is_refused(registry):
    registry.roster("A B")
    registry.anchor("A,negative,")
    assert "reviewed through 2022-05-01" in registry.refusal("link --as-of 2022-05-02")


def test_stratified_anchor_is_always_counted_by_stratum(registry):
    registry.roster("A,North,F B,North,M C,South,F D,south,F", "patient_id,Région,sex")
    registry.anchor("A,negative, C,positive,", options="--strata région --strata Sex")
    strata = registry.json("link")["strata"]
    assert [[value.lower() for value in s["stratum"].values()] for s in strata] == [
        ["north", "f"],
        ["north", "m"],
        ["south", "f"],
    ]
    assert [sum(s["cells"].values()) for s in strata] == [1, 1, 2]


def test_blank_stratum_is_refused(registry):
    registry.roster("A,North B, C,South", "patient_id,region")
    file = registry.file("A,negative,")
    message = registry.refusal(f"ingest anchor {file} --anchor review --strata region")
    assert "file1.csv (line 3)" in message


@slow_on_postgres
def test_groups_never_change_the_total(registry):
    registry.roster("A,x B,x C,y D,", "patient_id,ward")
    registry.stream("A,positive,2020-01-01")
    registry.anchor("B,negative, C,positive,")
    assert registry.cells("--by ward") == registry.cells()
    groups = registry.json("link --by ward")["groups"]
    sizes = {group["group"]["ward"]: sum(group["cells"].values()) for group in groups}
    assert sizes == {"x": 2, "y": 1, "(blank)": 1}


def test_identifying_columns_are_never_groups(registry):
    registry.roster("A,Ash,1950-01-01 B,Birch,1950-01-01", "patient_id,last_name,birth_date")
    for column in ("last_name", "birth_date"):
        assert "could identify patients" in registry.refusal(f"link --by {column}")


@pytest.mark.parametrize(("options", "expected"), [("", None), ("--negatives-final", 3.0)])
@slow_on_postgres
def test_negative_records_matter_only_when_declared_final(registry, options, expected):
    registry.roster("A B C D E F")
    registry.stream("A,positive, B,negative,2020-01-01", options=options)
    registry.anchor("C,positive, D,negative,")
    assert registry.cells() == {"n15": 1, "n4": 1, "n6": 1, "n37": 3}
    results = {r["estimator"]: r["estimate"] for r in registry.json("estimate")["results"]}
    assert results["five-cell-fpc1"] == 1 + 5 / 2
    assert results.get("seven-cell") == expected


@slow_on_postgres
def test_default_anchor_is_the_latest_with_results(registry):
    registry.roster("A B C D")
    registry.anchor("A,negative,", "new", "--through 2022-05-01")
    registry.anchor("B,negative,", "old", "--through 2021-05-01")
    registry.run("anchor draw --anchor next --size 2 --through 2023-05-01 -o list.csv")
    assert registry.json("link")["anchor"] == "new"


def test_cohorts_do_not_mix(registry):
    registry.roster("A B", options="--cohort one")
    registry.roster("A B C", options="--cohort two")
    registry.stream("A,positive,", options="--cohort one")
    assert registry.cells("--cohort two") == {"n37": 3}
    assert "--cohort" in registry.refusal("link")
