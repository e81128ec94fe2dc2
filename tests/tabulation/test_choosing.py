"""Periods, follow-up, chosen members and corrected rosters, each on a handful of patients."""

from datetime import date, timedelta

import pytest

import surveil
from surveil.tabulation.duration import parse_duration
from tests.tabulation.reference import plus

DATED = "--cohort study --index-date diagnosed"


def left_out(registry, options):
    return {why: n for why, n in registry.json(f"link {options}")["left_out"].items() if n}


def test_new_case_is_signalled_only_by_the_first_record_of_any_stream(local):
    local.roster("A B C D E")
    local.stream("A,positive,2021-12-31 B,positive,2022-01-01")
    local.stream("A,positive,2022-02-01 C,positive,", "ward")
    local.anchor("D,positive,2021-12-31 E,positive,2022-01-01")
    linked = local.json("link --since 2022-01-01")
    assert linked["cells"] == {"n15": 1, "n2": 0, "n4": 0, "n6": 1, "n37": 3}
    assert linked["signalled"] == {"positive": 0, "negative": 0, "unsampled": 1}
    assert "first flagged before 2022-01-01" in local.run("explain A --since 2022-01-01").stdout


@pytest.mark.parametrize("day", ["", "2021"])
@pytest.mark.parametrize("option", ["--since 2021-06-01", "--within 18m"])
def test_anchor_positive_who_cannot_be_placed_stops_the_analysis(local, day, option):
    local.roster("A,2020-01-01 B,2020-01-01", "patient_id,diagnosed", DATED)
    local.anchor(f"A,positive,{day}")
    assert f"leave out {option.split()[0]}" in local.refusal(f"link {option}")


def test_time_of_follow_up_includes_its_last_day(local):
    roster = "A,2020-02-29 B,2020-02-29 C,2021-05-01 D,2021-05-02 E, F,2020-01-01"
    local.roster(roster, "patient_id,diagnosed", DATED)
    local.stream("A,positive,2021-02-28 B,positive,2021-03-01 D,positive,2021-06-01")
    local.anchor("C,positive,2022-05-01 F,positive,2021-01-02")
    assert local.cells("--within 1y") == {"n15": 1, "n4": 1, "n6": 1, "n37": 1}
    assert left_out(local, "--within 1y") == {"not_followed": 1, "no_index_date": 1}
    assert "no-index-date" in local.warnings("link --within 1y")
    assert "not yet followed for 1 year" in local.run("explain D --within 1y").stdout
    assert "shorter time" in local.refusal("link --within 5y")


@pytest.mark.parametrize("text", ["1m", "13m", "1y", "4y", "90d"])
def test_durations_go_by_the_calendar_in_both_directions(text):
    duration = parse_duration(text)
    for day in (date(2023, 1, 1) + timedelta(n) for n in range(460)):
        start = duration.latest_start(day)
        assert duration.after(day) == plus(day, text)
        assert plus(start, text) <= day < plus(start + timedelta(1), text)


def test_values_are_chosen_in_any_case_and_may_hold_commas(local):
    rows = ["A,North,F", "B,North,M", """C,"St Mary, Leeds",F""", "D,South,F", "E,,F"]
    local.roster(rows, "patient_id,Hospital,sex")
    for options, size in {
        "hospital=north": 2,
        "hospital=North,South": 3,
        "hospital=North --where HOSPITAL=South": 3,
        "'hospital=South,St Mary, Leeds'": 2,
        "hospital=North --where sex=F": 1,
        "hospital=(blank)": 1,
    }.items():
        assert local.json(f"link --where {options}")["cohort_size"] == size
    assert "Choose from: North, South" in local.refusal("link --where hospital=Nroth")
    assert "that combination" in local.refusal("link --where hospital=South --where sex=M")


def test_groups_of_two_columns_keep_both(local):
    local.roster("A,x,F B,x,M C,y,F D,y,F", "patient_id,ward,sex")
    groups = local.json("link --by ward --by sex")["groups"]
    assert [(group["group"], group["cells"]["n37"]) for group in groups] == [
        ({"ward": "x", "sex": "F"}, 1),
        ({"ward": "x", "sex": "M"}, 1),
        ({"ward": "y", "sex": "F"}, 2),
    ]


def test_latest_roster_gives_the_attributes_while_strata_stay_as_drawn(local):
    local.roster("A,x B,x C,y D,y", "patient_id,ward")
    local.anchor("A,negative, C,negative,", options="--through 2022-05-01 --strata ward")
    local.roster("A,y,I B,y,I C,y,II E,y,II", "patient_id,ward,stage")
    assert "--latest-roster" in local.refusal("link --by stage")
    assert "--latest-roster" in local.run("link").stderr
    linked = local.json("link --latest-roster --by ward --by stage")
    assert [sum(s["cells"].values()) for s in linked["strata"]] == [2, 1]
    assert [[*g["group"].values()] for g in linked["groups"]] == [["y", "I"], ["y", "II"]]
    assert left_out(local, "--latest-roster") == {"added": 1, "removed": 1}
    assert "newer-roster" not in local.warnings("link --latest-roster")
    assert "added to the roster" in local.json("explain E --latest-roster")["left_out"]


def test_question_names_every_choice(local):
    local.roster("A,2020-01-01,x,F B,2020-01-01,y,M", "patient_id,diagnosed,ward,sex", DATED)
    local.anchor("A,negative,")
    assert (
        local.json("link")["question"] == 'This counts cases as of 2022-05-01, in cohort "study".'
    )
    local.roster("B,2020-01-01,y,M A,2020-01-01,x,F", "patient_id,diagnosed,ward,sex", DATED)
    options = "--since 2021-01-01 --within 2y --where ward=y,x --by sex --compare-with F"
    assert local.json(f"link {options} --latest-roster")["question"] == (
        "This counts new cases within 2 years of the index date, from 2021-01-01 through "
        '2022-05-01, among members of cohort "study" whose ward is x or y, who had been '
        "followed that long and who are also on the latest roster, by sex, comparing each group "
        "with F."
    )


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ({"since": date(2022, 5, 2)}, "backward-period"),
        ({"within": "5"}, "bad-duration"),
        ({"within": "0y"}, "bad-duration"),
        ({"within": "1.5y"}, "bad-duration"),
        ({"within": "1y"}, "no-index-dates"),
        ({"compare_with": "x"}, "nothing-to-compare"),
        ({"by": "ward", "compare_with": "nowhere"}, "no-such-group"),
        ({"where": {"stage": "I"}}, "no-such-roster-column"),
        ({"where": {"ward": []}}, "no-such-value"),
        ({"where": {"last_name": "Ash"}}, "identifying-column"),
    ],
)
def test_question_that_cannot_be_answered_is_refused(local, choices, code):
    local.roster("A,x,Ash B,x,Birch", "patient_id,ward,last_name")
    local.anchor("A,negative,")
    with pytest.raises(surveil.SurveilError) as refusal:
        surveil.link(local.db, surveil.Selection(**choices))
    assert [problem.code for problem in refusal.value.problems] == [code]


def test_link_reports_its_progress_and_can_be_cancelled(local):
    def cancel(share):
        if share:
            raise surveil.CancelledError

    local.roster("A B")
    shares = []
    surveil.link(local.db, progress=shares.append)
    assert (shares[0], shares[-1]) == (0, 1)
    assert shares == sorted(shares)
    with pytest.raises(surveil.CancelledError):
        surveil.link(local.db, progress=cancel)
