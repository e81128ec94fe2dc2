import re
import shlex
from pathlib import Path

import pytest

from tests.options import overriding
from tests.registry import CRISP

NUMBERS = "--cohort-size 200 --cases 60 --stream-sensitivity 0.5"
# B has few members and many missed cases; A's anchor found none.
UNEVEN = {"A": (100, 2, 8, 0, 390), "B": (20, 5, 15, 15, 105)}


@pytest.fixture
def reported(local):
    local.load_table(CRISP)
    local.run("report -o run.json --level 0.9")
    return local


def test_manual_shows_what_the_command_prints_with_no_database(local, pytestconfig):
    page = (pytestconfig.rootpath / "docs/planning.md").read_text("utf-8")
    command, shown = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:2]
    printed = local.run(shlex.join(shlex.split(command)[1:]) + " -o chart.svg").stdout
    assert printed.split()[:-2] == shown.split()
    assert "Wanted margin: 20.0 cases" in Path("chart.svg").read_text("utf-8")
    assert not Path(local.db).exists()


def test_percentage_is_of_the_expected_cases(local):
    planned = local.json(f"plan {NUMBERS} --margin 15%")
    assert planned == local.json(f"plan {NUMBERS} --margin 9")
    assert planned["charts_saved"] == planned["random_sample_size"] - planned["anchor_size"] > 0


def test_latest_run_fills_in_what_is_not_given(reported):
    def premises(options):
        planned = reported.json(f"plan --margin 30 {options}")
        return [planned[key] for key in ("cohort_size", "cases", "stream_sensitivity", "level")]

    assert premises("") == pytest.approx([1029, 162, 64 / 161.5266, 0.9])
    assert premises("--run 1 --cohort-size 2058 --stream-sensitivity 0.7") == [2058, 323, 0.7, 0.9]


def test_one_hospitals_run_does_not_speak_for_the_cohort(local):
    local.load_table(UNEVEN, "--through 2022-05-01 --strata hospital")
    local.run("report -o run.json")
    local.run("report --each hospital -o {group}.json")
    planned = local.json("plan --margin 30")
    # A has 10 recorded and none missed; B has 20, and 15/35 of its pool of 140.
    assert (planned["run"], planned["cases"]) == (1, 90)
    assert not any("all cases" in note for note in planned["notes"])
    assert "(hospital=B)" in local.json("plan --margin 30 --run 3")["notes"][0]
    (cohort,) = local.json("status")["cohorts"]
    assert (cohort["latest_run"], cohort["figures"]["run"]) == (3, 1)


@pytest.mark.parametrize("anchor_strata", ["", "--strata hospital", "--strata age_group"])
def test_neyman_favours_the_stratum_where_cases_were_missed(local, anchor_strata):
    local.load_table(UNEVEN, f"--through 2022-05-01 {anchor_strata}")
    local.run("report -o run.json")
    planned = local.json("plan --margin 30 --strata Hospital --method neyman")
    a, b = planned["strata"]
    assert (a["stratum"], a["members"], b["members"]) == ({"hospital": "A"}, 500, 160)
    assert b["size"] == b["neyman"] > b["proportional"]
    assert a["neyman"] > planned["anchor_size"] / 4
    assert a["size"] + b["size"] == planned["anchor_size"]


@pytest.mark.parametrize("name", ["sizes.csv", "sizes.xlsx"])
def test_anchor_draw_accepts_the_allocation(reported, name):
    planned = reported.json(f"plan --margin 25% --strata hospital --strata age_group -o {name}")
    drawn = reported.json(
        f"anchor draw --anchor next --through 2023-05-01 --allocation {name} -o charts.csv"
    )
    assert len(planned["strata"]) == 6
    assert [s["sampled"] for s in drawn["strata"]] == [s["size"] for s in planned["strata"]]


def test_with_no_run_neyman_is_proportional_and_says_so(local):
    local.roster([f"P{n},{'ABC'[n % 3]}" for n in range(300)], "patient_id,site")
    planned = local.json("plan --cases 70 --stream-sensitivity 0.3 --margin 15 --strata site")
    assert all(one["neyman"] == one["proportional"] for one in planned["strata"])
    assert "taken to be alike" in planned["notes"][0]
    assert "There is no run" in local.refusal("plan --margin 15")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--margin 0", "above 0"),
        ("--margin nan", "above 0"),
        ("--margin wide%", "above 0"),
        ("--margin 0.01", "review of the whole cohort of 200"),
        ("--margin 9 --cases 201", "201 cases among 200 members"),
        ("--margin 9 --cases 0", "--cases from 1 to 200"),
        ("--margin 9 --cohort-size -1", "--cohort-size from 1"),
        ("--margin 9 --stream-sensitivity 40", "for 40%, 0.4"),
        ("--margin 9 --level 95", "give 0.95"),
        ("--margin 9 --method neyman", "Add --strata"),
        ("--margin 9 -o sizes.csv", "needs --strata"),
        ("--margin 9 -o chart.gif", ".png, .svg or .pdf"),
        ("--margin 9 --strata site", "To plan with no database"),
    ],
)
def test_impossible_request_says_why(local, options, reason):
    assert reason in local.refusal(f"plan {overriding(NUMBERS, options)}")


def test_request_at_odds_with_the_registry_says_why(reported):
    for options, reason in {
        "--strata hospital --cohort-size 5000": "has 1,029 members",
        "--strata hospital --cases 1000": "more than some strata have members",
        "--strata ward": 'no column "ward"',
        "--strata hospital -o file1.csv": "already exists",
        "--run 9": "no run 9",
    }.items():
        assert reason in reported.refusal(f"plan --margin 30 {options}")
