"""Groups' risks in a public report, and groups that follow the order of joining."""

from dataclasses import replace
from datetime import date
from math import hypot, sqrt

import pytest

import surveil
from surveil.estimation.comparing import difference, ratio
from surveil.estimation.result import Figure
from surveil.reporting.render import bulletins
from surveil.tabulation.model import Group
from tests.reporting.runs import from_cells, run_of, table_of

EXACT, ROUNDED = surveil.ReportStyle(public=True), surveil.ReportStyle(public=True, round_to=5)
HEADLINE = ["five-cell-fpc1"]


def with_risks(*, standardise=(), missed=15, note=""):
    """Groups x, y and z have 206, 406 and 606 members, and are compared with z."""
    members = from_cells(50, 12, 29, missed, 115 - missed, group="x")
    members += from_cells(50, 12, 29, 15, 300, group="y") + from_cells(
        50, 12, 29, 15, 500, group="z"
    )
    run = replace(run_of(members, estimators=HEADLINE), timeline=())
    risks = [Figure(value, (value - 0.0512, value + 0.0634)) for value in (0.3777, 0.3111, 0.2888)]
    groups = [
        replace(part, risk=risk, risk_note=note)
        for part, risk in zip(run.analysis.groups, risks, strict=True)
    ]
    groups[:2] = (
        replace(g, risk_difference=difference(g.risk, risks[2]), risk_ratio=ratio(g.risk, risks[2]))
        for g in groups[:2]
    )
    linkage = run.analysis.linkage
    linkage = replace(linkage, basis=replace(linkage.basis, standardise=standardise))
    analysis = replace(run.analysis, linkage=linkage, groups=tuple(groups), reference_group="z")
    return replace(run, analysis=analysis)


def rows(run, style):
    return bulletins([run], style)[0].groups


def test_a_rounded_crude_risk_and_its_comparisons_come_from_the_printed_figures():
    x, _, z = rows(with_risks(), ROUNDED)
    share, (lower, upper) = x.result.prevalence.value, x.result.prevalence.interval
    chance = 1.959964 * sqrt(share * (1 - share) / 205)
    limits = share - hypot(chance, share - lower), share + hypot(chance, upper - share)
    assert (x.risk.value, x.risk.interval) == (share, pytest.approx(limits, abs=5e-4))
    assert x.risk_ratio.value == round(share / z.risk.value, 2)
    assert x.risk_difference.value == pytest.approx(share - z.risk.value)


def test_a_standardised_risk_is_rounded_as_coarsely_as_a_count_of_cases():
    run = with_risks(standardise=("stage",))
    # Of 205 members, 37.77% (32.65% to 44.11%) are 77.4 (66.9 to 90.4).
    assert rows(run, ROUNDED)[0].risk == Figure(
        round(75 / 205, 3), (round(65 / 205, 3), round(95 / 205, 3))
    )
    exact = rows(run, EXACT)[0]
    assert (exact.risk.value, exact.risk_ratio.value) == (0.378, 1.31)


@pytest.mark.parametrize("standardise", [(), ("stage",)])
def test_a_risk_is_withheld_with_its_groups_estimate(standardise):
    x, y, z = rows(with_risks(standardise=standardise, missed=3), EXACT)
    assert z.risk
    for row in (x, y):
        assert (row.risk, row.risk_difference, row.risk_ratio) == (None, None, None)


@pytest.mark.parametrize("style", [EXACT, ROUNDED])
def test_the_note_on_a_standardised_risk_gives_no_share_of_the_cohort(style):
    run = with_risks(standardise=("stage",), note="It has no member with the stage of 0.3%.")
    note = rows(run, style)[0].risk_note
    assert note
    assert not any(map(str.isdigit, note))


@pytest.mark.parametrize(("joined", "members"), [(3, None), (40, 840)])
def test_years_of_diagnosis_do_not_give_away_the_few_who_joined_just_after_one(joined, members):
    def joining(quarter, group, size, cases):
        new = from_cells(0, 0, cases, 0, size - cases, quarter=quarter, group=group)
        return [replace(one, joined=quarter) for one in new]

    # The end of 2022 is left out for its 5 new cases, but the group 2022 gives its 800 members.
    people = joining(1, "2022", 700, 50) + joining(4, "2022", 100, 5)
    people += joining(5, "2023", joined, 0) + joining(7, "2023", 500, 60)
    people[100:120] = [replace(one, onset=5, flags={"hospital": 5}) for one in people[100:120]]
    run = run_of(people, estimators=HEADLINE)
    groups = tuple(
        Group(year, table_of([m for m in people if m.group == year], ["hospital"]))
        for year in ("2022", "2023")
    )
    linkage = replace(run.analysis.linkage, groups=groups)
    run = replace(run, analysis=replace(run.analysis, linkage=linkage))
    assert [report.groups for report in bulletins([run, run], EXACT)] == [(), ()]
    (report,) = bulletins([run], EXACT)
    sizes = {point.as_of: point.members for point in report.timeline}
    assert (report.groups[0].members, date(2022, 12, 31) in sizes) == (800, False)
    assert sizes.get(date(2023, 3, 31)) == members
