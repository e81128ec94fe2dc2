"""Each question is answered as a count member by member would, is stored, and verifies."""

import csv
import io
import shutil
from contextlib import chdir
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

import surveil
from surveil import Figure, Selection
from surveil.analysis.method import Method
from surveil.analysis.run import make_run, runs_for_each
from surveil.estimation.comparing import difference, ratio
from surveil.store.database.connection import reading
from tests.registry import Registry
from tests.runs.cohorts import THROUGH, generate

YEAR = date(2022, 1, 1)


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    truth, db = generate(np.random.default_rng(1), 1200, 400), tmp_path_factory.mktemp("a") / "a.db"
    with chdir(db.parent):
        truth.load(Registry(str(db)))
    return truth, db


@pytest.fixture
def truth(loaded, local):
    shutil.copy(loaded[1], local.db)
    return loaded[0]


def figures(result):
    return (result.estimate, *result.interval)


def expected(table):
    name = "signal-adjusted" if table.signals else "five-cell-fpc1"
    return pytest.approx(figures(surveil.estimate_table(table, estimators=[name])[0]))


def report(registry, every="year", **question):
    return surveil.report(registry.db, Selection(**question), outputs=[], every=every).run


def test_difference_and_ratio_are_the_worked_values():
    a, b = Figure(0.227, (0.143, 0.360)), Figure(0.135, (0.101, 0.191))
    assert (difference(a, b).value, *difference(a, b).interval) == pytest.approx(
        (0.092, -0.00896, 0.22928), abs=1e-5
    )
    assert (ratio(a, b).value, *ratio(a, b).interval) == pytest.approx(
        (1.6815, 0.9435, 2.8994), abs=1e-4
    )


def test_ratio_has_no_interval_where_an_estimate_or_a_limit_is_zero():
    some, none = Figure(0.2, (0.1, 0.3)), Figure(0, (0, 0.1))
    assert (ratio(none, some), ratio(some, none)) == (Figure(0), None)
    assert ratio(Figure(0.1, (0, 0.3)), some) == Figure(0.5)


def test_new_cases_lead_with_signal_adjusted_and_draw_no_warning(local, truth):
    analysis = surveil.estimate(local.db, Selection(since=YEAR))
    assert figures(analysis.headline) == expected(truth.new_cases(YEAR, THROUGH)[0])
    assert analysis.cautions == ()
    assert "completeness" not in local.run(f"estimate --since {YEAR}").stdout


def test_timeline_has_each_periods_new_cases_beside_the_cumulative_ones(local, truth):
    points = report(local).timeline
    assert [point.date.year for point in points] == list(range(2015, 2023))
    for point in points:
        first = point.date.replace(month=1, day=1)
        assert point.new.since == first
        assert figures(point.new.result) == expected(truth.new_cases(first, point.date)[0])


def test_share_by_year_is_of_the_same_members_as_the_headline(local, truth):
    analysis = surveil.estimate(local.db, Selection(within="1000d"))
    assert figures(analysis.headline) == expected(truth.within(1000)[0])
    assert [time.within for time in analysis.follow_up] == ["1y", "2y", "1000d"]
    for years, time in enumerate(analysis.follow_up[:2], 1):
        starts = [date.fromordinal(day) for day in truth.index]
        firsts = [date(day.year + years, day.month, 1) for day in starts]
        ends = [
            first + timedelta(day.day - 1 - ((day.month, day.day) == (2, 29)))
            for first, day in zip(firsts, starts, strict=True)
        ]
        days = np.array([(end - day).days for end, day in zip(ends, starts, strict=True)])
        assert figures(time.result) == expected(truth.within(days, followed_for=1000)[0])
    assert analysis.follow_up[-1].result == analysis.headline


def test_one_hospital_stands_beside_the_whole_cohort(local, truth):
    analysis = surveil.estimate(local.db, Selection(since=YEAR, where={"hospital": "B"}))
    own, _ = truth.new_cases(YEAR, THROUGH, truth.hospital == "B")
    assert figures(analysis.headline) == expected(own)
    assert figures(analysis.whole_cohort.result) == expected(truth.new_cases(YEAR, THROUGH)[0])


def test_groups_by_two_columns_are_compared_in_json_csv_and_on_the_terminal(local, truth):
    command = "estimate --by race --by hospital --compare-with 'White / A'"
    groups = {tuple(each["group"].values()): each for each in local.json(command)["groups"]}
    own, reference = (
        surveil.estimate_table(truth.ever((truth.race == r) & (truth.hospital == h)))[0].prevalence
        for r, h in (("Black", "B"), ("White", "A"))
    )
    gap = difference(own, reference)
    assert len(groups) == 6
    assert "difference" not in groups["White", "A"]
    assert groups["Black", "B"]["difference"] == {"value": gap.value, "interval": [*gap.interval]}
    assert groups["Black", "B"]["ratio"]["value"] == own.value / reference.value
    rows = csv.DictReader(io.StringIO(local.run(f"{command} --format csv").stdout))
    row = next(row for row in rows if (row["by_race"], row["by_hospital"]) == ("Black", "B"))
    assert float(row["difference_upper"]) == gap.interval[1]
    lower, _ = groups["Black", "B"]["risk_difference"]["interval"]
    assert float(row["risk_difference_lower"]) == lower < gap.interval[0]
    in_points = f"{100 * gap.value:+.1f} ({100 * lower:+.1f} to"
    assert in_points in local.run(command).stdout


@pytest.mark.slow
def test_runs_are_compared_only_with_those_of_the_same_question_and_all_verify(registry):
    truth = generate(np.random.default_rng(2), 300, 120)
    truth.load(registry)
    questions = [
        {},
        {"since": YEAR},
        {"since": date(2021, 1, 1)},
        {"within": "2y"},
        {"where": {"hospital": ["A", "B"]}},
        {"since": YEAR, "within": "2y", "where": {"hospital": "A"}, "by": "race"},
    ]
    assert [report(registry, **question).change for question in questions] == [None] * 6
    assert report(registry, within="24m").change.run == 4
    assert report(registry, where={"hospital": ["b", "a"]}).change.run == 5
    assert report(registry, by="race", compare_with="White").change.run == 1
    registry.roster([f"P{n},A" for n in range(1, 310)], "patient_id,stage")
    assert report(registry, latest_roster=True, by="stage").change is None
    assert [each.differences for each in surveil.verify_runs(registry.db)] == [()] * 10


def test_each_value_gets_the_run_that_where_would_give(local, truth):
    old = replace(truth, sampled=np.random.default_rng(3).permutation(1200) < 300)
    old.review(local, "old", date(2021, 12, 31))
    question = Selection(within="2y", by="race", compare_with="white")
    with reading(local.db) as connection:
        runs = runs_for_each(connection, question, Method(), "year", "Hospital")
        assert list(runs) == ["A", "B", "C"]
        for value, run in runs.items():
            alone = replace(question, where={"hospital": value})
            expected_run = make_run(connection, alone, Method(), "year")
            assert run == replace(expected_run, created_at=run.created_at)
            assert len(run.earlier_anchors) == 1


def test_group_to_compare_with_must_exist(local, truth):
    assert "one of: Black, White" in local.refusal("estimate --by race --compare-with Whyte")


def test_earlier_anchor_answers_the_same_question_or_is_left_out(local, truth):
    last_year = date(2021, 12, 31)
    old = replace(truth, sampled=np.random.default_rng(3).permutation(1200) < 300)
    old.review(local, "old", last_year)
    assert report(local, since=YEAR).earlier_anchors == ()
    (earlier,) = report(local, since=date(2020, 1, 1), where={"hospital": "A"}).earlier_anchors
    table, _ = old.new_cases(date(2020, 1, 1), last_year, old.hospital == "A")
    assert figures(earlier.result) == expected(table)
    local.run("runs verify")


def test_difference_of_two_runs_comes_with_its_interval_or_not_at_all(local, truth):
    old = replace(truth, sampled=np.random.default_rng(3).permutation(1200) < 300)
    old.review(local, "old", date(2021, 12, 31))
    before = report(local, anchor="old").analysis.headline
    run = report(local)
    now = run.analysis.headline
    assert run.change.difference == difference(
        Figure(now.estimate, now.interval), Figure(before.estimate, before.interval)
    )
    assert "not the number of new cases" in run.change.meaning
    assert (run.change.removed, [file.id for file in run.imports]) == ((), [1, 2, 3, 4])
    again = report(local).change
    assert (again.difference, "revises" in again.meaning) == (None, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("false_flags", "question"),
    [
        pytest.param(0.03, lambda truth: truth.new_cases(YEAR, THROUGH), id="since"),
        pytest.param(0, lambda truth: truth.within(1826), id="within"),
    ],
)
def test_question_is_unbiased_and_covered_in_spite_of_late_records(false_flags, question):
    """The tests above hold the program to these very tables."""
    random, rows = np.random.default_rng(5), []
    for _ in range(1500):
        table, cases = question(generate(random, 8000, 600, false_flags))
        name = "signal-adjusted" if table.signals else "five-cell-fpc1"
        rows.append((cases, *figures(surveil.estimate_table(table, estimators=[name])[0])))
    cases, estimate, lower, upper = np.array(rows).T
    assert abs(estimate.mean() / cases.mean() - 1) < 0.02
    assert ((lower <= cases) & (cases <= upper)).mean() >= 0.92
