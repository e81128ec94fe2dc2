"""No small count follows from the public reports of any question, with signals and rules."""

import json
import random
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

import surveil
from surveil.reporting.disclosure.checks import small_differences
from surveil.reporting.render import bulletins, render
from tests.registry import CRISP
from tests.reporting import cohort
from tests.reporting.count_ranges import small_counts, small_counts_in_set
from tests.reporting.formats import workbook_text
from tests.reporting.runs import from_cells, run_of

EXACT, ROUNDED = surveil.ReportStyle(public=True), surveil.ReportStyle(public=True, round_to=5)
QUESTIONS = [
    {},
    {"since": date(2024, 1, 1)},
    {"within": "3y"},
    {"by": ("race", "stage"), "compare_with": "White / I"},
    {"since": date(2022, 1, 1), "within": "4y", "by": ("hospital", "stage")},
]


def printed(runs, style):
    reports = bulletins(runs, style)
    return [json.loads(next(render(report, [Path("r.json")], style))) for report in reports]


def late_registry(registry, seed):
    """Load all but a few records, and return what loads those."""
    chance = random.Random(seed)
    patients = cohort.make_patients(chance.choice([150, 400, 900]), seed=seed)
    registry.roster(
        [f"{p.id},{p.hospital},{p.race},{p.stage},{p.diagnosed}" for p in patients],
        "patient_id,hospital,race,stage,diagnosed",
        "--cohort study --index-date diagnosed",
    )
    found = [f"{p.id},positive,{p.pathology}" for p in patients if p.pathology]
    claims = [f"{p.id},positive,{day}" for p in patients for day in p.claims]
    share = chance.choice([0.1, 0.5, 0.95])
    others = [f"{p.id},positive,{p.onset}" for p in patients if p.onset and chance.random() < share]
    late = chance.choice([1, 4, 15])
    registry.stream(found[late:] or found, "pathology")
    registry.stream(claims[late:], "claims")
    registry.stream(others, "discharges")
    registry.run(f"streams set claims --signal --from-day 220 --days 2 --apart {late * 2}")
    registry.run(f"streams set discharges {chance.choice(['--signal', '--from-day 260'])}")
    cohort.review(registry, patients, chance.choice([0.1, 0.4, 0.9]))

    def catch_up():
        registry.stream(found[:late], "pathology")
        registry.stream(claims[:late], "claims")

    return catch_up


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(QUESTIONS)))
def test_no_small_count_follows_from_the_reports_of_any_question(local, seed):
    catch_up = late_registry(local, seed)
    selection = surveil.Selection(**QUESTIONS[seed])

    def run():
        return surveil.report(local.db, selection, outputs=["r.json"], every="year").run

    first = run()
    catch_up()
    second = run()
    exact, rounded = ([printed([r], s)[0] for r in (first, second)] for s in (EXACT, ROUNDED))
    assert not small_counts(exact[1])
    assert not small_counts(*rounded)
    if not small_differences(second, bulletins([second], EXACT)[0], [first], EXACT):
        assert not small_counts(*exact)
    each = surveil.report_each(
        local.db, selection, each="hospital", outputs=["{group}.json"], every="year"
    )
    for style in (EXACT, ROUNDED):
        reports = printed([report.run for report in each], style)
        assert not small_counts_in_set(reports)
        assert not small_counts(reports[seed % len(reports)])


def flags(members, day="2021-06-15"):
    return [f"P{number},positive,{day}" for number in members]


def load(registry, **streams):
    """600 members in two hospitals, of whom every tenth was reviewed and is no case."""
    registry.roster([f"P{n},{'AB'[n >= 300]}" for n in range(600)], "patient_id,hospital")
    registry.anchor([f"P{n},negative," for n in range(0, 600, 10)])
    for name, rows in streams.items():
        registry.stream(rows, name)
        registry.run(f"streams set {name} --signal")


def written(registry, options):
    result = registry.run(f"report --every year {options} -o r.json")
    return json.loads(Path("r.json").read_bytes()), result.stderr


def test_three_signal_streams_do_not_give_away_the_one_member_in_two_of_them(local):
    load(local, a=flags(range(40)), b=flags(range(40, 100)), c=flags(range(99, 180)))
    assert (("in several",), 1) in small_counts(written(local, "")[0] | {"suppress_below": 1})
    report, _ = written(local, "--public")
    assert [stream["flagged"] for stream in report["streams"]] == [40, 60, None]
    assert not small_counts(report)


def test_staff_are_warned_of_signalled_members_who_differ_a_little_between_two_days(local):
    late = flags(range(40, 43), "2021-12-15") + flags(range(43, 90), "2022-02-15")
    load(local, claims=flags(range(40)) + late)
    written(local, "--as-of 2021-09-30")
    written(local, "")  # The previous run is printed, and so is kept apart without any warning.
    told = written(local, "--public")[1]
    assert "signalled members for 2021-12-31 (40 then for 2021-09-30, 43 now)" in told


def test_staff_are_warned_when_only_the_pooled_row_differs_by_a_small_count():
    def run(number, **cases):
        rows = enumerate(cases.items(), 1)
        members = [m for n, (g, n4) in rows for m in from_cells(20, 0, n4, 0, 99 * n, group=g)]
        return replace(run_of(members), id=number, timeline=())

    first, second = run(1, a=5, b=20, c=40), run(2, a=5, b=20, c=60)
    assert not small_differences(second, bulletins([second], EXACT)[0], [first], EXACT)
    second = run(2, a=7, b=20, c=60)
    (warning,) = small_differences(second, bulletins([second], EXACT)[0], [first], EXACT)
    assert "All others (25 then, 27 now)" in warning.finding


def test_a_row_that_is_printed_is_not_said_to_be_withheld(local):
    load(local, claims=flags(range(297, 340)))
    report, told = written(local, "--public --by hospital")
    assert [(row["label"], row["signalled"]) for row in report["groups"]] == [
        ("A", None),
        ("B", None),
    ]
    assert "Signalled members of strata or groups (A, B)" in told
    assert "Groups (" not in told


@pytest.mark.parametrize("rule", ["--public", "--public --round-to 5"])
def test_the_day_of_the_last_record_is_not_published(local, rule):
    load(local)
    later = flags(range(101, 130), "2022-07-01") + flags([131], "2022-08-17")
    local.stream(flags(range(1, 60)) + later)
    assert written(local, "")[0]["timeline"][-1]["as_of"] == "2022-08-17"
    report, told = written(local, f"{rule} -o r.html -o r.xlsx")
    assert report["timeline"][-1]["as_of"] == "2022-08-31"
    assert "17 August" not in Path("r.html").read_text("utf-8")
    assert "8, 17" not in workbook_text("r.xlsx")
    assert "Counts by date" not in told


def test_a_table_over_time_does_not_start_with_the_first_few_members(local):
    load(local, claims=flags([1], "2018-03-01") + flags(range(2, 60)))
    assert written(local, "")[0]["timeline"][0]["as_of"] == "2018-12-31"
    assert written(local, "--public")[0]["timeline"][0]["as_of"] == "2021-12-31"


def test_the_terminal_gives_the_headline_as_it_is_published(local):
    local.load_table(CRISP, "--through 2022-05-01")
    command = "report --public --round-to 5 --every year -o r.json"
    assert "Printed as 160 (125 to 205)" in local.run(command).stdout
    assert local.json(command)["printed"] == {"value": 160, "interval": [125, 205]}


def test_strata_by_signal_do_not_give_away_the_few_who_were_signalled_after_the_draw(local):
    local.roster([f"P{n}" for n in range(600)])
    local.stream(flags(range(100)), "claims")
    local.run("streams set claims --signal")
    local.run("anchor draw --anchor a --size 90 --through 2022-05-01 --signal-share 0.4 -o w.csv")
    drawn = [line.split(",")[0] for line in Path("w.csv").read_text("utf-8-sig").splitlines()[1:]]
    local.anchor([f"{member},negative," for member in drawn], "a", "")
    local.stream(flags(range(100, 103)), "claims")
    full = written(local, "")[0]
    assert (full["signalled"], min(row["members"] for row in full["strata"])) == (103, 100)
    report, told = written(local, "--public")
    assert (report["signalled"], report["strata"]) == (103, [])
    assert "subtracted from the signalled members" in told
    assert len(written(local, "--public --round-to 5")[0]["strata"]) == 2
