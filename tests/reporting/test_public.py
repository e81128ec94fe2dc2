"""What a public report withholds, and what it keeps."""

import json
import re
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from surveil.common.errors import SurveilError
from surveil.estimation.result import PluginInfo
from surveil.reporting.style import ReportStyle
from tests.reporting import runs
from tests.reporting.formats import as_json, as_page, as_pdf, as_workbook, rendered, words
from tests.reporting.recovery import recover
from tests.reporting.runs import Member, caution, from_cells, random_members, run_of, with_history

CRISP = (169, 12, 52, 19, 777)


def public(members, **options):
    return as_json(run_of(members, **options), public=True)


def small_counts_recovered(report, below=11):
    return {(what, count) for what, count in recover(report) if 0 < count < below}


def flagged(counts):
    """CRISP's pool, with recorded cases in the given combinations of one-letter streams."""
    cases = [Member(1, dict.fromkeys(names, 1)) for names, n in counts.items() for _ in range(n)]
    return from_cells(169, 0, 0, 19, 777) + cases


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 10**6), chance=st.randoms(use_true_random=True))
def test_no_small_count_can_be_recovered_from_what_is_printed(seed, chance):
    below = chance.choice([5, 11, 11, 16])
    members = random_members(
        seed,
        size=chance.choice([8, 60, 200, 400, 600]),
        prevalence=chance.choice([0.03, 0.2, 0.4, 0.6, 0.95]),
        sampled=chance.choice([0.1, 0.3, 0.5, 0.97]),
        streams=[
            (name, chance.choice([0.05, 0.2, 0.5])) for name in "abcd"[: chance.randint(1, 4)]
        ],
        strata=chance.choice([[None], [None], "AB", "ABCD"]),
        groups=chance.choice([[None], "xy", "wxyz"]),
        joining=chance.choice([0, 0.03, 0.3]),
    )
    run = with_history(members, seed, estimators=["five-cell-fpc1"])
    report = as_json(run, public=True, suppress_below=below)
    assert not small_counts_recovered(report, below)


def test_the_same_reader_does_recover_small_counts_from_an_internal_report():
    members = random_members(size=400, sampled=0.4, groups="xy", joining=0.03)
    found = {what for what, _ in small_counts_recovered(as_json(with_history(members)))}
    assert found >= {
        "a difference between times",
        "a difference between sizes",
        "a combination of streams",
        "a cell behind an estimate",
        "a cell behind a row's estimate",
        "a change in a cell",
    }


def test_cohorts_that_differ_only_in_withheld_counts_give_the_same_files():
    def cohort(small):
        members = [
            *from_cells(60, 0, small, small, 200, group="x"),
            *from_cells(60, 12, 40 - small, 20 - small, 300, group="y"),
            *from_cells(90, 12, 40, 20, 400, group="z"),
        ]
        run = run_of(members, cautions=[replace(caution("unmatched"), finding=f"{small} records")])
        early = replace(run.timeline[0], date=runs.end_of(0), recorded=small)
        return replace(run, timeline=(early, *run.timeline))

    three, seven = cohort(3), cohort(7)
    assert rendered(three, "json") != rendered(seven, "json")
    for suffix in ("html", "json", "xlsx"):  # A PDF is made from the HTML alone.
        assert rendered(three, suffix, public=True) == rendered(seven, suffix, public=True)


@pytest.mark.usefixtures("_pango")
def test_cells_names_of_files_and_users_and_findings_are_in_no_format():
    cautions = [caution("discordant", serious=True)]
    run = with_history(from_cells(*CRISP), cautions=cautions, estimators=["five-cell-fpc1"])
    run = replace(run, timeline=())

    def all_formats(**style):
        pdf, book = as_pdf(run, **style), as_workbook(run, **style)
        yield re.sub(r'data:[^"]*', "", as_page(run, **style).source.split("<body")[1])
        yield rendered(run, "json", **style).decode()
        yield " ".join(map(words, pdf.pages)) + str(pdf.metadata)
        yield str([list(sheet.values) for sheet in book])

    for internal, published in zip(all_formats(), all_formats(public=True), strict=True):
        for secret in (runs.USER, runs.FILE, runs.SHA256, "Finding of", "Advice on", "n37", "777"):
            assert secret in internal
            assert secret not in published
        assert str(runs.SEED) not in published
        assert "Title of discordant" in published
        assert "nternal" in internal
        assert "nternal" not in published


def test_the_headline_is_published_in_whole_cases_when_no_count_behind_it_is_small():
    report = public(from_cells(*CRISP))
    headline = report["results"][0]
    assert (report["cohort_size"], report["recorded"], headline["estimate"]) == (1029, 64, 162)
    assert headline["intervals"] == {"credible": [129, 204], "exact": [128, 206]}
    assert (headline["se"], headline["completeness"]["value"]) == (None, 0.396)


def test_an_estimate_that_rests_on_few_sampled_cases_is_withheld():
    run = run_of(from_cells(185, 12, 52, 3, 777), cautions=[caution("few-missed", serious=True)])
    report = as_json(run, public=True)
    assert report["recorded"] == 64
    assert all(result["withheld"] and result["estimate"] is None for result in report["results"])
    assert report["streams"][0]["completeness"] is None
    assert "few-missed" not in json.dumps(report)
    assert "is withheld" in as_page(run, public=True)["summary"]


def test_other_estimators_are_withheld_when_they_could_be_solved_for_a_small_cell():
    run = run_of(from_cells(*CRISP))
    assert not any(result["withheld"] for result in as_json(run, public=True)["results"])
    report = as_json(run, public=True, suppress_below=16)
    shown = {result["estimator"] for result in report["results"] if not result["withheld"]}
    assert shown == {"five-cell-fpc1", "five-cell-fpc2", "five-cell-unadjusted"}
    assert report["anchor_alone"]["withheld"]


def test_ppv_adjusted_is_withheld_when_few_members_are_discordant():
    members = from_cells(*CRISP) + 3 * [Member(flags={"hospital": 1}, sampled=True)]
    report = public(members, estimators=["five-cell-fpc1", "ppv-adjusted"])
    assert [result["withheld"] for result in report["results"]] == [False, True]


@pytest.mark.parametrize(("rare", "withheld"), [(0, False), (2, True)])
def test_an_outside_estimator_needs_a_table_with_no_small_count_and_loses_its_words(rare, withheld):
    run = run_of(from_cells(*CRISP) + from_cells(0, 0, rare, 0, 0, stream="claims"))
    theirs = replace(run.analysis.headline, estimator="theirs", notes=("secret",))
    run = replace(
        run,
        analysis=replace(run.analysis, results=(theirs,)),
        plugins=(PluginInfo("theirs", "dist", "1", "secret", "secret", "secret"),),
    )
    report = as_json(run, public=True)
    assert report["results"][0]["withheld"] is withheld
    assert "secret" not in json.dumps(report)


def test_a_small_total_withholds_every_figure():
    report = public(from_cells(100, 1, 4, 0, 400, group="x"))
    assert (report["recorded"], report["timeline"], report["groups"]) == (None, [], [])
    assert (report["streams"][0]["cases"], report["overlap"]) == (None, [])


@pytest.mark.parametrize(
    ("cases", "printed"),
    [
        ([3, 20, 30, 40], {"C": 30, "D": 40, "All others": 23}),
        ([6, 7, 30, 40], {"C": 30, "D": 40, "All others": 13}),
        ([10, 10, 30, 40], {"D": 40, "All others": 50}),
        ([3, 0, 30, 40], {"D": 40, "All others": 33}),
        ([0, 20, 30, 40], {"A": 0, "B": 20, "C": 30, "D": 40}),
    ],
)
def test_small_rows_are_pooled_with_enough_others_to_hide_them(cases, printed):
    members = [
        member
        for index, (label, count) in enumerate(zip("ABCD", cases, strict=True))
        for member in from_cells(50, 0, count, 12, 100 * (index + 1), stratum=label)
    ]
    assert {row["label"]: row["recorded"] for row in public(members)["strata"]} == printed


def test_a_second_row_loses_its_estimate_to_cover_the_first():
    members = [
        *from_cells(50, 0, 20, 3, 100, group="x"),
        *from_cells(50, 0, 20, 15, 200, group="y"),
        *from_cells(50, 0, 20, 15, 300, group="z"),
    ]
    assert [row["result"]["withheld"] for row in public(members)["groups"]] == [True, True, False]


def test_groups_displace_strata_since_one_could_be_subtracted_from_the_other():
    members = [
        *from_cells(50, 12, 20, 12, 100, stratum="A", group="x"),
        *from_cells(0, 0, 2, 0, 0, stratum="B", group="x"),
        *from_cells(50, 12, 20, 12, 100, stratum="B", group="y"),
    ]
    assert ("a group less a stratum", 2) in small_counts_recovered(as_json(run_of(members)))
    report = public(members)
    assert (len(report["strata"]), len(report["groups"])) == (0, 2)


def test_dates_are_left_out_until_the_difference_is_large_enough():
    new_cases = {1: 4, 2: 8, 3: 5, 4: 7, 5: 20, 7: 2, 9: 3, 10: 9}
    members = from_cells(169, 0, 0, 19, 777)
    for quarter, count in new_cases.items():
        members += from_cells(0, 0, count, 0, 0, quarter=quarter)
    assert [point["recorded"] for point in public(members)["timeline"]] == [12, 24, 46, 46, 58]


def test_a_small_change_since_the_previous_run_is_withheld():
    previous = public(from_cells(*CRISP), before=from_cells(169, 12, 50, 19, 779))["previous"]
    assert previous["figures"]["recorded"] is None
    assert previous["figures"]["result"]["withheld"]


@pytest.mark.parametrize(
    ("combinations", "cases", "only"),
    [
        ({"a": 20, "b": 30, "ab": 15}, [35, 45], [20, 30]),
        ({"a": 20, "b": 30, "ab": 2}, [22, None], [None, None]),
        ({"a": 20, "b": 30, "c": 25, "ab": 1}, [21, 31, None], 3 * [None]),
        ({"a": 20, "b": 30, "c": 25, "ab": 15, "bc": 2}, [35, 47, 27], 3 * [None]),
        (
            {"a": 20, "b": 20, "c": 20, "d": 20, "ab": 15, "cd": 15, "abcd": 15, "ac": 1},
            [51, 50, 51, 50],
            4 * [20],
        ),
    ],
)
def test_streams_keep_the_figures_that_leave_a_small_overlap_unknown(combinations, cases, only):
    report = public(flagged(combinations))
    assert [stream["cases"] for stream in report["streams"]] == cases
    assert [stream["only"] for stream in report["streams"]] == only
    assert not small_counts_recovered(report)


def test_a_threshold_at_which_withholding_tells_the_count_is_refused():
    with pytest.raises(SurveilError, match="3 or more"):
        ReportStyle(public=True, suppress_below=2)
