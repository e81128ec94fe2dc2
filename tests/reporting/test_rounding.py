"""The second public rule: small counts are withheld, and all else is rounded."""

import random
from dataclasses import replace
from itertools import product

import pytest

from surveil.common.errors import SurveilError
from surveil.reporting.disclosure.checks import small_differences
from surveil.reporting.disclosure.rules import RoundingRule
from surveil.reporting.render import bulletins
from surveil.reporting.style import ReportStyle
from tests.reporting.count_ranges import small_counts
from tests.reporting.formats import as_json, as_page, as_workbook, rendered
from tests.reporting.runs import from_cells, random_members, run_of, with_history

CRISP = (169, 12, 52, 19, 777)
HEADLINE = ["five-cell-fpc1"]


def rounded(members, **options):
    return as_json(run_of(members, **options), public=True, round_to=5)


def successive_runs(seed):
    """A run, and the next one after a few late records."""
    chance = random.Random(seed)
    members = random_members(
        seed,
        size=chance.choice([100, 300, 600]),
        prevalence=chance.choice([0.1, 0.3, 0.6]),
        sampled=chance.choice([0.1, 0.3, 0.97]),
        streams=[(name, chance.choice([0.2, 0.5, 0.9])) for name in "abc"[: chance.randint(1, 3)]],
        strata=chance.choice([[None], "AB", "ABCD"]),
        groups=chance.choice([[None], "xy", "wxyz"]),
        joining=[0, 0.03, 0.3][seed % 3],
    )
    flagged = [index for index, member in enumerate(members) if member.flags]
    late = chance.sample(flagged, min(chance.choice([1, 3, 5]), len(flagged)))
    before = [replace(m, flags={}) if index in late else m for index, m in enumerate(members)]
    return run_of(before, estimators=HEADLINE), run_of(members, estimators=HEADLINE, before=before)


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 30), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_no_small_count_follows_from_one_rounded_report_or_from_two_successive_ones(seeds):
    for seed in seeds:
        style = {"public": True, "round_to": 10 if seed % 4 == 3 else 5}
        reports = [as_json(run, **style) for run in successive_runs(seed)]
        assert not small_counts(*reports), f"seed {seed}"


def test_the_same_reader_finds_one_late_record_in_two_reports_that_are_not_rounded():
    runs = [run_of(from_cells(169, 12, n4, 19, 815 - n4)) for n4 in (38, 39)]
    found = small_counts(*(as_json(run, public=True) for run in runs))
    assert (("two of a series", "recorded"), 1) in found
    assert not small_counts(*(as_json(run, public=True, round_to=5) for run in runs))


@pytest.mark.slow
def test_without_rounding_staff_are_warned_whenever_two_reports_give_a_small_count_away():
    style, leaks = ReportStyle(public=True), 0
    for seed in range(12):
        first, second = successive_runs(seed)
        if small_counts(as_json(first, public=True), as_json(second, public=True)):
            leaks += 1
            (report,) = bulletins([second], style)
            assert small_differences(second, report, [replace(first, id=41)], style), f"seed {seed}"
    assert leaks > 5


def test_rows_that_their_rounded_total_would_fix_are_pooled():
    def cohort(first):
        cases = zip("ABCD", (first, 17, 17, 17), (101, 202, 303, 404), strict=True)
        return [m for label, n4, n37 in cases for m in from_cells(50, 0, n4, 3, n37, group=label)]

    # Four rows of 15 under a total of 70 could only be 17 each, and a year later one is 22.
    reports = [rounded(cohort(first)) for first in (17, 22)]
    assert "All others" in [row["label"] for row in reports[0]["groups"]]
    assert not small_counts(*reports)
    assert [row["recorded"] for row in rounded(cohort(16))["groups"]] == 4 * [15]


@pytest.mark.parametrize("cases", [(24, 24), (23, 23, 23)])
def test_rows_that_their_lower_limits_would_fix_are_pooled(cases):
    def cohort(late):
        rows = zip("ABC", (cases[0] + late, *cases[1:]), (101, 202, 303), strict=False)
        return [m for label, n4, n37 in rows for m in from_cells(50, 0, n4, 0, n37, group=label)]

    # With no missed case found, each lower limit is the recorded cases, rounded down.
    assert not small_counts(*(rounded(cohort(late), estimators=HEADLINE) for late in (0, 5)))
    assert len(rounded(cohort(2), estimators=HEADLINE)["groups"]) == len(cases)


def test_rounding_is_said_to_be_undone_just_when_some_row_has_one_possible_count():
    rule, chance, undone = RoundingRule(13, {}, 5), random.Random(0), 0
    for _ in range(60):
        rows = [chance.choice([0, 17, 17, 22, 22, 22, 13, 16]) for _ in range(chance.randint(1, 5))]
        ranges = [range(round(n / 5) * 5 - 2, round(n / 5) * 5 + 3) if n else [0] for n in rows]
        fitting = [one for one in product(*ranges) if round(sum(one) / 5) == round(sum(rows) / 5)]
        certain = any(n and {one[i] for one in fitting} == {n} for i, n in enumerate(rows))
        assert rule.undoes_rounding(rows, [range(len(rows))]) is certain, rows
        undone += certain
    assert undone


def test_thousands_of_rows_are_protected_without_trying_every_pair():
    rows = {index: (0 if index % 2 else 22 + index % 7,) for index in range(20_000)} | {0: (1,)}
    assert RoundingRule(13, {}, 5).rows_to_withhold(rows) == {0, 1, 2}


def test_limits_go_outward_and_percentages_come_from_the_rounded_figures():
    # CRISP: 64 recorded of 1,029, and 161.5 cases with limits 129.4 and 204.2.
    report = rounded(from_cells(*CRISP))
    headline = report["results"][0]
    assert (report["cohort_size"], report["recorded"], headline["estimate"]) == (1030, 65, 160)
    assert headline["intervals"] == {"credible": [125, 205]}
    assert headline["missed"] == {"value": 95, "interval": [60, 140]}
    for figure, shares in (
        (headline["prevalence"], [160 / 1030, 125 / 1030, 205 / 1030]),
        (headline["completeness"], [65 / 160, 65 / 205, 65 / 125]),
    ):
        assert [figure["value"], *figure["interval"]] == pytest.approx(shares, abs=5e-4)
    assert report["streams"][0]["completeness"] == headline["completeness"]["value"]


def test_every_count_and_estimate_in_the_workbook_is_a_multiple():
    run = with_history(random_members(groups="xyz"))
    others = ("Run", "Import", "Prevalence", "Completeness", "Precision", "Counts are")
    numbers = []
    for sheet in as_workbook(run, public=True, round_to=5):
        for heading, *values in (
            sheet.values if sheet.title == "Summary" else zip(*sheet.values, strict=True)
        ):
            if not heading.startswith(others):
                numbers += [value for value in values if isinstance(value, int | float)]
    assert len(numbers) > 150
    assert [number for number in numbers if number % 5] == []


def test_an_estimate_is_not_withheld_for_the_samples_counts():
    run = run_of(from_cells(185, 12, 52, 3, 777))
    assert as_json(run, public=True)["results"][0]["withheld"]
    summary = as_page(run, public=True, round_to=5)["summary"]
    assert "We estimate 80 cases" in summary  # 64 + 965 × 3 / 188 = 79.4
    assert "rounded to a multiple of 5" in summary


@pytest.mark.parametrize(
    ("cases", "printed"), [(0, 0), (2, None), (10, None), (12, None), (13, 15)]
)
def test_no_count_is_printed_as_a_small_one(cases, printed):
    assert rounded(from_cells(169, 0, cases, 19, 777), streams=["hospital"])["recorded"] == printed


def test_one_late_record_can_leave_every_file_as_it_was():
    before, after = (
        run_of(from_cells(169, 12, n4, 19, 829 - n4), estimators=HEADLINE) for n4 in (51, 52)
    )
    for suffix in ("html", "json", "xlsx"):
        assert rendered(before, suffix, public=True) != rendered(after, suffix, public=True)
        style = {"public": True, "round_to": 5}
        assert rendered(before, suffix, **style) == rendered(after, suffix, **style)


@pytest.mark.parametrize(
    ("style", "option"),
    [({"round_to": 5}, "public"), ({"public": True, "round_to": 2}, "round_to")],
)
def test_rounding_that_would_protect_nothing_is_refused(style, option):
    with pytest.raises(SurveilError) as refusal:
        ReportStyle(**style)
    assert [problem.option for problem in refusal.value.problems] == [option]
