"""Following an anchor to a later date."""

import pytest

from tests.anchors.study import (
    DRAW,
    FOLLOW,
    HEADER,
    MEMBERS,
    SITES,
    anchor_status,
    by_ticket,
    drawn,
    give,
    rows,
)

DATED, UNDATED, CLEAR, MISSING, LATER = by_ticket(SITES)[:5]
FIRST = {
    DATED: "2021-03-04",
    UNDATED: "positive",
    CLEAR: "negative",
    MISSING: "",
    LATER: "negative",
}
SECOND = {UNDATED: "2020-01-01", CLEAR: "negative", MISSING: "negative", LATER: "2022-09-01"}


def follow(registry):
    registry.run(f"{DRAW} --size 5 -o list.csv")
    give(registry, "a", FIRST)
    registry.run(f"{FOLLOW} -o next.csv")
    return registry


@pytest.fixture
def followed(local_study):
    return follow(local_study)


def positives(registry, anchor):
    return registry.cells(f"--anchor {anchor}").get("n6", 0)


def test_only_members_without_a_dated_positive_are_listed_with_the_day_covered(followed):
    assert [(row["patient_id"], row["reviewed_through"]) for row in rows("next.csv")] == [
        (UNDATED, ""),
        (CLEAR, "2022-05-01"),
        (MISSING, ""),
        (LATER, "2022-05-01"),
    ]


@pytest.mark.slow
def test_correction_in_the_first_year_reaches_both_and_runs_still_verify(study):
    follow(study)
    give(study, "b", SECOND)
    assert study.cells() == {"n6": 3, "n15": 2, "n37": 95}
    study.run("report -o report.json")
    give(study, "a", {DATED: "negative"})
    assert (positives(study, "a"), positives(study, "b")) == (1, 2)
    study.run("anchor worklist --anchor b -o rest.csv")
    assert drawn("rest.csv") == [DATED]
    study.run("runs verify")


def test_correction_in_the_second_year_reaches_both_until_it_is_undone(study):
    follow(study)
    give(study, "b", SECOND)
    assert "corrected too, by import 5" in give(study, "b", {DATED: "negative"}).stdout
    assert study.cells("--anchor a") == {"n6": 1, "n15": 3, "n37": 96}
    assert study.cells("--anchor b") == {"n6": 2, "n15": 3, "n37": 95}
    study.run("db check")
    assert "imports undo 4" in study.refusal("imports undo 5")
    assert study.json("imports undo 4")["corrections"] == [5]
    assert (positives(study, "a"), positives(study, "b")) == (2, 3)


@pytest.mark.parametrize("says", ["2021-03-04", "positive", "2020-06-01"])
def test_carried_positive_that_is_given_again_stays_with_its_source(followed, says):
    give(followed, "b", SECOND | {DATED: says})
    assert (positives(followed, "a"), positives(followed, "b")) == (2, 3)
    give(followed, "a", {DATED: "negative"})
    assert positives(followed, "b") == 2


@pytest.mark.slow
def test_positives_carry_through_several_years(followed):
    give(followed, "b", SECOND)
    followed.run("anchor draw --anchor c --through 2024-05-01 --follow b -o last.csv")
    covered = {row["patient_id"]: row["reviewed_through"] for row in rows("last.csv")}
    assert covered == {CLEAR: "2023-05-01", MISSING: "2023-05-01"}
    # That the first year was negative does not unsay an event in the second.
    give(followed, "a", {LATER: "negative"})
    assert positives(followed, "c") == 3
    for before, name, year in zip("cdefghij", "defghijk", range(2025, 2033), strict=True):
        followed.run(
            f"anchor draw --anchor {name} --through {year}-01-01 --follow {before} -o {name}.csv"
        )
    give(followed, "c", {DATED: "negative"})
    assert [positives(followed, name) for name in "abk"] == [1, 2, 2]


def test_top_up_of_the_followed_anchor_adds_nobody_to_the_follower(followed):
    followed.run("anchor extend --anchor a --size 6 -o more.csv")
    give(followed, "a", {drawn("more.csv")[0]: "2021-01-01"})
    assert anchor_status(followed, "b")["sampled"] == 5
    followed.run("anchor extend --anchor b --size 7 -o later.csv")
    assert drawn("later.csv") == by_ticket(SITES)[6:7]
    assert anchor_status(followed, "b")["carried"] == 2


def test_carried_results_alone_never_make_it_the_default_and_a_part_is_warned_of(followed):
    assert followed.json("link")["anchor"] == "a"
    give(followed, "b", {CLEAR: "negative"})
    warnings = {each["code"]: each["serious"] for each in followed.json("link")["warnings"]}
    assert warnings["unfinished-follow"]
    give(followed, "b", SECOND)
    assert "unfinished-follow" not in followed.warnings()


def test_explain_names_the_source_of_a_carried_result(followed):
    give(followed, "b", SECOND)
    _, carried = followed.json(f"explain {DATED}")["mentions"]
    assert (carried["name"], carried["import_id"]) == ("a", 2)
    assert 'carried from anchor "a"' in carried["effect"]
    _, earlier, own = followed.json(f"explain {LATER}")["mentions"]
    assert earlier["effect"].startswith("none")
    assert own["effect"] == "the anchor's result"


def test_event_that_the_first_review_missed_is_pointed_out(followed):
    assert 'anchor "a" found none on 1 row' in give(followed, "b", {CLEAR: "2021-01-01"}).stdout


def test_members_who_joined_since_are_counted(local_study):
    local_study.run(f"{DRAW} --size 5 -o list.csv")
    local_study.roster([*MEMBERS[10:], "n1,North,1,A", "n2,Isle,2,B"], HEADER)
    assert local_study.json(f"{FOLLOW} -o next.csv")["joined_since"] == 2
    assert drawn("next.csv") == drawn()


def test_sample_drawn_elsewhere_can_be_followed(study):
    results = "p099,negative, p001,positive,2021-01-01 p080,,"
    study.anchor(results, "a", "--through 2022-05-01 --strata site")
    draw = study.json(f"{FOLLOW} -o next.csv")
    assert [stratum["sampled"] for stratum in draw["strata"]] == [1, 1, 1]
    assert sorted(drawn("next.csv")) == ["p080", "p099"]
    assert "not drawn" in study.refusal(f"ingest anchor {study.file('p002,negative,')} --anchor b")
    assert '"b" follows it' in study.refusal("imports undo 2")


def test_follower_keeps_the_design_and_holds_its_source(followed):
    other = "anchor draw --anchor c --follow a -o other.csv"
    message = followed.refusal(f"{other} --through 2022-05-01 --size 9 --strata site")
    assert all(part in message for part in ("later --through", "out --size", "out --strata"))
    assert '"b" follows it' in followed.refusal("anchor withdraw --anchor a")


def test_last_years_file_is_refused_but_a_year_with_no_new_case_is_not(followed):
    assert "--same-results" in followed.refusal("ingest anchor file2.csv --anchor b")
    give(followed, "b", dict.fromkeys([CLEAR, MISSING, LATER], "negative") | {UNDATED: "positive"})
