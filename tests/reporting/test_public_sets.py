"""Subtracting the public reports of a set from that of the whole cohort gives no small count."""

import json
import random
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest

from surveil.analysis.model import Part
from surveil.reporting.disclosure.withheld import what_is_withheld
from surveil.reporting.render import bulletins, render
from surveil.reporting.style import ReportStyle
from tests.reporting.count_ranges import small_counts_in_set
from tests.reporting.runs import Member, from_cells, random_members, run_of

EXACT, ROUNDED = ReportStyle(public=True), ReportStyle(public=True, round_to=5)
COUNTS = {"cohort_size", "members", "recorded", "signalled", "cases", "only", "flagged"}


def whole_and_set(members, estimator="five-cell-fpc1"):
    """The cohort's run, and one for each value of `group`."""
    options = {"streams": sorted({name for m in members for name in m.flags})}
    options["estimators"] = [estimator]
    whole, runs = run_of([replace(m, group=None) for m in members], **options), []
    total = Part(label="all", cells=whole.analysis.linkage.cells, result=whole.analysis.headline)
    for label in sorted({m.group for m in members}):
        run = run_of([replace(m, group=None) for m in members if m.group == label], **options)
        linkage = run.analysis.linkage
        linkage = replace(linkage, basis=replace(linkage.basis, where={"hospital": (label,)}))
        runs.append(
            replace(run, analysis=replace(run.analysis, linkage=linkage, whole_cohort=total))
        )
    return whole, runs


def printed(runs, style):
    return [
        json.loads(next(render(one, [Path("r.json")], style))) for one in bulletins(runs, style)
    ]


def numbers(data, path=()):
    """Every number of a report, by a path that is the same in each report."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from numbers(value, (*path, key))
    elif isinstance(data, list):
        for index, value in enumerate(data):
            keys = ("as_of", "label", "name", "code", "streams", "estimator", "text", "within")
            names = [str(value[key]) for key in keys if isinstance(value, dict) and key in value]
            yield from numbers(value, (*path, names[0] if names else index))
    elif isinstance(data, int | float) and not isinstance(data, bool):
        yield path, data


def given_away(whole, reports):
    """The small counts that are certain after subtracting the reports from the whole cohort's."""
    slack, sets = (whole["round_to"] or 1) // 2, [dict(numbers(one)) for one in reports]
    found, dated = set(), []
    for path, total in numbers(whole):
        known = {index: one[path] for index, one in enumerate(sets) if path in one}
        if path[-1] not in COUNTS or not 0 < len(known) < len(sets):
            continue
        rest = total - sum(known.values())
        most = rest + slack * (1 + sum(map(bool, known.values())))
        if 0 < rest == most < 11 or most == 1:  # A withheld count is known to be above zero.
            found.add((path[0], most))
        if path[0] == "timeline" and not slack:
            dated.append(((path[-1], known.keys()), rest))
    for (kind, first), (other, second) in combinations(dated, 2):
        if kind == other and 0 < abs(second - first) < 11:
            found.add(("a period", abs(second - first)))
    return found


def hospitals(**cases):
    """Each hospital has so many cases in the first quarter, and 40 more in another stream later."""
    return [
        member
        for size, (label, count) in enumerate(cases.items(), 1)
        for member in from_cells(60, 0, count, 15, 100 * size, group=label)
        + from_cells(0, 0, 40, 0, 0, stream="claims", quarter=5, group=label)
    ]


@pytest.mark.parametrize(
    ("cases", "style", "small"),
    [({"A": 22, "B": 26, "C": 9}, EXACT, 9), ({"A": 18, "B": 23, "C": 1}, ROUNDED, 1)],
)
def test_a_hospitals_withheld_count_does_not_follow_from_the_others(cases, style, small):
    whole, runs = whole_and_set(hospitals(**cases))
    (total,) = printed([whole], style)
    one_by_one = [printed([run], style)[0] for run in runs]
    assert given_away(total, one_by_one) >= {("timeline", small), ("streams", small)}
    reports = printed(runs, style)
    assert not given_away(total, reports)
    assert all(one["recorded"] and one["results"][0]["completeness"] for one in reports)


@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 40), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_no_small_count_follows_from_subtracting_a_set(seeds):
    for seed in seeds:
        chance = random.Random(seed)
        members = random_members(
            seed,
            size=chance.choice([300, 900]),
            prevalence=chance.choice([0.15, 0.5]),
            sampled=chance.choice([0.3, 0.9]),
            groups=chance.choice(["AB", "ABC", "ABCD"]),
            joining=chance.choice([0, 0.3]),
        )
        false = chance.choice([0, 0.02, 0.3])
        members = [
            replace(m, flags={"claims": 1}) if not m.onset and chance.random() < false else m
            for m in members
        ]
        whole, runs = whole_and_set(members, ["five-cell-fpc1", "three-pool"][seed % 2])
        for style in (EXACT, ROUNDED):
            reports = printed(runs, style)
            assert not given_away(printed([whole], style)[0], reports), f"seed {seed}"
            assert not small_counts_in_set(reports), f"seed {seed}"
            # Any other figure must be protected across the set before it is added here.
            assert {path[0] for one in reports for path, _ in numbers(one)} <= {
                *("suppress_below", "round_to", "run", "level", "imports"),
                *("cohort_size", "recorded", "signalled", "results", "whole_cohort"),
            }


@pytest.mark.parametrize(("rare", "recorded"), [(3, [None, None]), (20, [60, 70])])
def test_a_set_does_not_give_away_a_stratum_that_the_cohorts_report_pools(rare, recorded):
    members = [
        *from_cells(50, 0, 40, 15, 300, group="A", stratum="A / early"),
        *from_cells(50, 0, rare, 15, 100, group="A", stratum="A / late"),
        *from_cells(50, 0, 40, 15, 400, group="B", stratum="B / early"),
        *from_cells(50, 0, 30, 15, 200, group="B", stratum="B / late"),
    ]
    _, runs = whole_and_set(members)
    assert [one["recorded"] for one in printed(runs, EXACT)] == recorded
    assert all(one["recorded"] for one in printed(runs, ROUNDED))


def test_strata_that_cut_across_a_set_withhold_nothing_from_it():
    members = hospitals(A=22, B=26) + [Member(group=label, stratum="late") for label in "AB"]
    _, runs = whole_and_set([replace(m, stratum=m.stratum or "early") for m in members])
    assert [one["recorded"] for one in printed(runs, EXACT)] == [62, 66]


def test_staff_are_told_why_a_report_of_a_set_has_no_dates_or_streams():
    _, runs = whole_and_set(hospitals(A=22, B=26))
    told = what_is_withheld(runs[0], bulletins(runs, ROUNDED)[0], ROUNDED, in_set=True)
    assert {one.code for one in told} >= {"dates", "streams"}
    assert all("subtracted from the whole cohort" in one.why for one in told)
