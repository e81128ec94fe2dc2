"""The cases after a loss, against a worked value and a plain loop over members."""

from collections import Counter
from datetime import date, timedelta
from functools import cache
from math import sqrt
from random import Random
from statistics import NormalDist
from typing import NamedTuple

import pytest

import surveil
from tests.marks import slow_on_postgres

START, DAYS = date(2015, 1, 1), 1000
THROUGH = date(2022, 5, 1)
REVIEW = "patient_id,result,event_date,lost_date,death_date"


class Member(NamedTuple):
    """Days are counted from the index date."""

    event: int | None = None
    lost: int | None = None
    died: int | None = None
    flagged: int | None = None
    reviewed: bool = True
    start: date = START
    site: str = "A"

    @property
    def last(self):
        return min(day for day in (self.event, self.lost, self.died, DAYS) if day is not None)

    @property
    def is_case(self):
        return self.event is not None and self.event <= DAYS

    @property
    def is_lost(self):
        return self.event is None and self.lost is not None and self.lost < DAYS

    @property
    def is_flagged(self):
        return self.flagged is not None and self.flagged <= DAYS

    def on(self, day):
        return "" if day is None else self.start + timedelta(day)


def load(registry, members, index_dates=True):
    named = [(f"P{number}", member) for number, member in enumerate(members)]
    options = "--cohort study" + (" --index-date diagnosed" if index_dates else "")
    roster = [f"{key},{m.start},{m.site}" for key, m in named]
    registry.roster(roster, "patient_id,diagnosed,site", options)
    if records := [f"{key},positive,{m.on(m.flagged)}" for key, m in named if m.flagged]:
        registry.stream(records)
    rows = [
        f"{key},{'positive' if m.event else 'negative'},{m.on(m.event)},"
        f"{m.on(m.lost)},{m.on(m.died)}"
        for key, m in named
        if m.reviewed
    ]
    registry.run(f"ingest anchor {registry.file(rows, REVIEW)} --anchor a --through {THROUGH}")


@cache
def curve(weighted, day):
    """Aalen and Johansen's incidence by a day, and the share then alive with no event."""
    incidence, free = 0.0, 1.0
    for t in sorted({m.last for m, _ in weighted if m.last <= day}):
        at_risk = sum(w for m, w in weighted if m.last >= t)
        events = sum(w for m, w in weighted if m.event == t)
        deaths = sum(w for m, w in weighted if m.died == t == m.last and m.event is None)
        incidence += free * events / at_risk
        free *= 1 - (events + deaths) / at_risk
    return incidence, free


def weigh(members):
    everyone = Counter(m.is_flagged for m in members)
    reviewed = Counter(m.is_flagged for m in members if m.reviewed)
    return tuple(
        (m, everyone[m.is_flagged] / reviewed[m.is_flagged]) for m in members if m.reviewed
    )


def chance(weighted, member, start=0):
    later = curve(weighted, DAYS)[0] - curve(weighted, max(member.lost, start - 1))[0]
    return later / curve(weighted, member.lost)[1]


def expected(members, plain, ignores_flags=False):
    """The estimate, SE and limits of the manual's formulas, from those with no losses."""
    weighted = weigh(members)
    terms = []
    for member, w in weighted:
        if member.is_lost:
            p = chance(weighted, member)
            is_later = member.is_flagged and member.flagged > member.lost and not ignores_flags
            terms.append((w, p, p - is_later))
    added = sum(w * p for w, p, _ in terms)
    events = [w for member, w in weighted if member.is_case]
    variance = sum(w * (w - 1) * g**2 + w * p * (1 - p) for w, p, g in terms)
    variance += added**2 * sum(w**2 for w in events) / sum(events) ** 2
    value, k = plain.estimate + sum(w * g for w, _, g in terms), 1 + added / plain.estimate
    margin = NormalDist().inv_cdf(0.975) ** 2 * variance
    below, above = (sqrt((k * (limit - plain.estimate)) ** 2 + margin) for limit in plain.interval)
    return value, sqrt((k * plain.se) ** 2 + variance), value - below, value + above


def cells_of(members, ignores_flags=False):
    cells = dict.fromkeys(["n15", "n2", "n4", "n6", "n37"], 0)
    for m in members:
        is_later = m.is_lost and m.is_flagged and m.flagged > m.lost and not ignores_flags
        if not m.reviewed or is_later:
            cells["n4" if m.is_flagged else "n37"] += 1
        else:
            cells["n15" if not m.is_case else "n2" if m.is_flagged else "n6"] += 1
    return surveil.CaptureTable((surveil.Stratum(surveil.Cells(**cells)),))


def some_members(size, reviewed, seed=1):
    random, members = Random(seed), []
    for _ in range(size):
        # In steps of 50 days, so that events, deaths and losses often tie.
        event, died, lost = (50 * random.randint(1, most) for most in (45, 70, 50))
        is_flagged = event <= died and random.random() < 0.5
        members.append(
            Member(
                event=event if event <= min(died, lost, 1400) else None,
                died=died if died <= min(lost, 1400) else None,
                lost=lost if lost < min(died, 1400) else None,
                flagged=event if is_flagged and event <= 1400 else None,
                reviewed=random.random() < reviewed,
                start=START + timedelta(random.randrange(700)),
                site=random.choice("AB"),
            )
        )
    return members


def figures(result):
    return pytest.approx((result.estimate, result.se, *result.interval))


def within(registry, **more):
    return surveil.estimate(registry.db, surveil.Selection(within=f"{DAYS}d", **more))


TEN = [
    *(Member(event=day) for day in (100, 400, 700)),
    Member(died=300),
    *(Member(lost=day) for day in (200, 500)),
    *[Member()] * 4,
]


def test_worked_value(registry):
    load(registry, TEN)
    found = registry.json(f"estimate --within {DAYS}d")
    headline = within(registry).headline
    assert (headline.estimate, *headline.interval) == pytest.approx((3.475, 3, 4.767), abs=5e-4)
    assert found["after_loss"] == {"members": 2, "value": pytest.approx(0.475)}
    assert {w["code"]: w["serious"] for w in found["warnings"]}["lost-members"]


def test_without_index_dates_time_goes_by_the_calendar(local):
    load(local, TEN, index_dates=False)
    selection = surveil.Selection(as_of=START + timedelta(DAYS))
    assert surveil.estimate(local.db, selection).headline.estimate == pytest.approx(3.475)


def test_with_every_chart_reviewed_the_shares_are_aalen_johansens(local):
    members = some_members(300, reviewed=1)
    load(local, members)
    years = within(local).follow_up
    assert [year.within for year in years] == ["1y", "2y", f"{DAYS}d"]
    everyone = tuple((member, 1) for member in members)
    assert [year.result.prevalence.value for year in years] == pytest.approx(
        [curve(everyone, day)[0] for day in (365, 730, DAYS)]
    )


@slow_on_postgres
def test_every_estimator_and_group_gets_the_cases_after_a_loss(registry):
    members = some_members(900, reviewed=0.4)
    assert sum(m.reviewed and m.is_lost and m.is_flagged for m in members) > 5
    load(registry, members)
    analysis = within(registry, by="site")
    names = {result.estimator for result in analysis.results}
    assert {"five-cell-fpc1", "chapman", "rs", "rs-unadjusted"} <= names
    for result in analysis.results:
        alone = result.estimator.startswith("rs")
        (plain,) = surveil.estimate_table(cells_of(members, alone), estimators=[result.estimator])
        assert figures(result) == expected(members, plain, alone), result.estimator
    for group in analysis.groups:
        own = [member for member in members if member.site == group.label]
        assert figures(group.result) == expected(own, surveil.estimate_table(cells_of(own))[0])
        assert within(registry, where={"site": group.label}).headline == group.result
    assert surveil.estimate_table(analysis.linkage.table) == analysis.results


def test_new_cases_count_only_the_chance_inside_the_period(local):
    members = [m._replace(start=START, flagged=None) for m in some_members(200, reviewed=0.5)]
    load(local, members)
    since, as_of = (START + timedelta(day) for day in (600, DAYS))
    found = surveil.estimate(local.db, surveil.Selection(since=since, as_of=as_of)).after_loss
    weighted = weigh(members)
    lost = [(member, w) for member, w in weighted if member.is_lost]
    assert found.members == len(lost)
    assert found.value == pytest.approx(sum(w * chance(weighted, m, start=600) for m, w in lost))


def test_group_with_no_event_takes_the_cohorts_curve(local):
    members = [*TEN, Member(lost=200, site="B"), Member(site="B")]
    load(local, members)
    _, without_event = within(local, by="site").groups
    assert without_event.result.estimate == pytest.approx(chance(weigh(members), members[-2]))
    assert within(local, where={"site": "B"}).headline == without_event.result


def test_lost_member_with_no_index_date_is_nonresponse(local):
    local.roster(
        ["1,2015-01-01", "2,2015-01-01", "3,"], "patient_id,dx", "--cohort c --index-date dx"
    )
    rows = ["1,positive,2016-01-01,,", "2,negative,,,", "3,negative,,2015-06-01,"]
    local.run(f"ingest anchor {local.file(rows, REVIEW)} --anchor a --through {THROUGH}")
    analysis = surveil.estimate(local.db)
    assert (analysis.linkage.nonresponse, analysis.after_loss) == (1, None)
    assert analysis.headline.estimate == 1.5


def test_run_with_losses_verifies(registry):
    load(registry, some_members(150, reviewed=0.5))
    registry.run("report --by site --every year -o report.json")
    assert [each.differences for each in surveil.verify_runs(registry.db)] == [()]


def test_estimator_is_not_taken_to_ignore_flags_because_two_totals_happen_to_agree():
    """With n37 = 855, the sample has just the cohort's share of flagged members."""
    losses = surveil.Losses(1, 1, 2.0, 10.0, 60.0, 5.0, 0.1)
    table = surveil.CaptureTable(
        (surveil.Stratum(surveil.Cells(90, 5, 45, 5, 855), losses=losses),)
    )
    assert surveil.estimate_table(table)[0].estimate == pytest.approx(50 + 950 * 5 / 95 + 2 - 10)


def test_undated_flag_of_a_lost_member_is_not_taken_as_later_than_the_loss(local):
    load(local, [*TEN, Member(lost=200, flagged=900)])
    assert local.cells()["n4"] == 1
    local.stream("P10,positive,")
    assert "n4" not in local.cells()
