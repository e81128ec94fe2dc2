"""Following an anchor to a later date."""

from datetime import date

import numpy as np
import pytest

import surveil
from surveil.store.anchors import Finding
from surveil.tabulation.carried import set_aside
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
from tests.marks import slow_on_postgres

DATED, UNDATED, CLEAR, MISSING, LATER = by_ticket(SITES)[:5]
FIRST = {
    DATED: "2021-03-04",
    UNDATED: "positive",
    CLEAR: "negative",
    MISSING: "",
    LATER: "negative",
}
CASE = Finding(True, date(2021, 3, 4), date(2021, 3, 4))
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


def test_carried_results_alone_never_make_it_the_default_nor_give_an_estimate(followed):
    assert followed.json("link")["anchor"] == "a"
    assert "no result of its own" in followed.refusal("estimate --anchor b")


@slow_on_postgres
def test_carried_positive_is_set_aside_while_most_of_its_peers_have_no_result(study):
    follow(study)
    give(study, "b", {CLEAR: "negative"})
    assert study.cells() == {"n15": 1, "n37": 99}
    assert (study.json("link")["set_aside"], study.json("link")["nonresponse"]) == (1, 3)
    assert "unfinished-follow" in study.warnings()
    explained = study.json(f"explain {DATED}")
    assert (explained["cell"], explained["nonresponse"]) == ("n37", False)
    assert "set aside" in explained["mentions"][1]["effect"]
    assert surveil.estimate(study.db).checks.nonresponse_bounds == pytest.approx([20, 80])
    give(study, "b", SECOND)
    assert "unfinished-follow" not in study.warnings()


def test_site_that_is_not_a_stratum_and_has_sent_nothing_is_a_serious_warning(local_study):
    local_study.run(f"{DRAW} --size 60 -o list.csv")
    cases = drawn()[::3]
    give(local_study, "a", dict.fromkeys(drawn(), "negative") | dict.fromkeys(cases, "2021-01-01"))
    local_study.run(f"{FOLLOW} -o next.csv")
    give(local_study, "b", {m: "negative" for m in drawn("next.csv") if SITES[m] != "South"})
    for options, serious in (("", False), ("--by site", True), ("--where site=South", True)):
        warnings = {
            w["code"]: w["serious"] for w in local_study.json(f"link {options}")["warnings"]
        }
        assert warnings["unfinished-follow"] is serious


def lost_in(kind, rng, members):
    """Whose chart is missing in each of three years."""
    lost = rng.random((3, members)) < 0.2
    return {
        "by chance each year": lost,
        "the same every year": lost[[0, 0, 0]],
        "for good once lost": np.logical_or.accumulate(lost),
        "the last review half done": lost | np.outer([0, 0, 1], np.arange(members) > members / 2),
    }[kind]


@pytest.mark.parametrize("strata", [1, 5_000])
@pytest.mark.parametrize(
    "kind",
    [
        "by chance each year",
        "the same every year",
        "for good once lost",
        "the last review half done",
    ],
)
def test_cases_keep_their_share_of_the_results_however_charts_go_missing(kind, strata):
    rng, members = np.random.default_rng(1), 20_000
    onset = rng.choice(4, members, p=[0.15, 0.1, 0.05, 0.7])
    reviews, found = [], np.zeros(members, bool)
    for year, lost in enumerate(lost_in(kind, rng, members)):
        found = found | (~lost & (onset <= year))
        findings = np.where(found, 0, np.where(lost, 1, 2))
        reviews.append(
            {str(n): (CASE, Finding(), Finding(False))[f] for n, f in enumerate(findings)}
        )
    aside = set_aside(reviews, {str(n): n % strata for n in range(members)})
    results = [finding.positive for key, finding in reviews[-1].items() if not aside.get(key)]
    share = results.count(True) / (results.count(True) + results.count(False))
    assert share == pytest.approx(np.mean(onset < 3), abs=0.01)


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
    assert local_study.json(f"{FOLLOW} --entrants 0 -o next.csv")["joined_since"] == 2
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
