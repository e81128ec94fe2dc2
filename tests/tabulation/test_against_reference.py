"""Generated cohorts give the same tables as a plain loop over members, whatever the question."""

from collections import Counter
from dataclasses import asdict, replace
from datetime import date, timedelta
from random import Random

import pytest

import surveil
from surveil.anchors.signalled import signalled_members
from surveil.store.database.connection import reading
from surveil.tabulation import timeline
from surveil.tabulation.basis import resolve
from surveil.tabulation.cohort_counts import count_cohort
from surveil.tabulation.tabulate import tabulate_counts
from tests.marks import slow_on_postgres
from tests.tabulation import reference
from tests.tabulation.reference import GAPS, INDEX_DAYS, STREAMS, THROUGH

TODAY = date(2024, 1, 1)
SEEDS = [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]


@pytest.fixture(params=SEEDS)
def seed(request):
    return request.param


@pytest.fixture
def random(seed):
    return Random(seed)


@pytest.fixture
def cohort(db, seed, random):
    made = reference.make_cohort(random, "study", size=120, vague=seed % 2)
    reference.load(db, made)
    return made


def some_question(random):
    def sometimes(value):
        return value if random.random() < 0.4 else None

    def day():
        return min(random.choice(INDEX_DAYS) + timedelta(random.choice(GAPS)), THROUGH)

    since, as_of = sorted([day(), day()])
    return surveil.Selection(
        streams=sometimes(tuple(random.sample(STREAMS, 2))) or (),
        as_of=sometimes(as_of),
        since=sometimes(since),
        within=sometimes(random.choice(["1y", "2y", "1m", "3m", "18m", "60d", "365d"])),
        where=(sometimes({"site": ["x", "z"]}) or {})
        | (sometimes({"stage": ["I", "(blank)"]}) or {}),
        by=random.choice([None, "sex", ("stage", "site")]),
        latest_roster=random.random() < 0.4,
    )


def judge_all(cohort, asked):
    """Those whom the question is about, how many others are left out, and whether it is fair."""
    everyone = [reference.judge(cohort, member, asked) for member in cohort.members]
    inside = [each for each in everyone if not each.left_out]
    left_out = Counter(each.left_out for each in everyone if each.left_out)
    return inside, left_out, bool(inside) and all(each.anchor != "unplaced" for each in inside)


def plain(table):
    return {
        tuple(stratum.values.values()): (
            +Counter(asdict(stratum.cells)),
            Counter({(h.flagged_by, h.anchor): h.members for h in stratum.histories}),
        )
        for stratum in table.strata
    }


def check_groups(linkage, asked, inside):
    groups = {}
    for each in inside if asked.by else ():
        label = " / ".join(each.columns[column] or "(blank)" for column in asked.by_columns)
        groups.setdefault(label, []).append(each)
    assert {group.value: plain(group.table) for group in linkage.groups} == {
        label: reference.table_of(members) for label, members in groups.items()
    }


def check_fractions(linkage, cohort):
    # The whole of the anchor's roster, with those who joined after its date.
    listed = (member for member in cohort.members if "first" in member.columns)
    drawn_from = [reference.judge(cohort, member, surveil.Selection()) for member in listed]
    for table in (linkage.table, *(group.table for group in linkage.groups)):
        for stratum in table.strata:
            whole = [each for each in drawn_from if each.stratum == (*stratum.values.values(),)]
            drawn = sum(bool(each.member.review) for each in whole)
            assert stratum.sampling_fraction == drawn / len(whole)


def check_streams(linkage, cohort, asked, inside):
    trusted = reference.trusted_streams(cohort, asked)
    assert list(linkage.table.streams) == trusted
    for counts in linkage.streams:
        name = counts.name
        flagged = [each for each in inside if name in each.flagged_by]
        cases = [each for each in flagged if each.cells[0] in ("n2", "n4")]
        assert counts.signal == (name not in trusted) == (name in linkage.table.signals)
        assert (counts.flagged, counts.cases) == (len(flagged), len(cases))
        assert counts.only == sum({*each.flagged_by} & {*trusted} == {name} for each in cases)
        assert counts.signalled == sum(not any(each.trusted_flags) for each in flagged)
        assert counts.reviewed == sum(each.anchor != "unsampled" for each in flagged)
        assert counts.confirmed == sum(each.anchor == "positive" for each in flagged)
        assert [step.members for step in counts.steps] == [
            sum(step) for step in zip(*(each.steps[name] for each in inside), strict=True)
        ]
        assert counts.no_index_date == (cohort.rules[name].from_day is not None) * sum(
            each.steps[name][0] and not each.columns["index"] for each in inside
        )
        assert counts.unmatched == sum(record.stream == name for record in cohort.strangers)


@slow_on_postgres
def test_link_and_explain_match_a_naive_reference(db, cohort, random):
    answered = 0
    while answered < 7:
        asked = some_question(random)
        inside, left_out, fair = judge_all(cohort, asked)
        if not fair:
            with pytest.raises(surveil.SurveilError, match=r"too vague|No member"):
                surveil.link(db, asked)
            continue
        answered += 1
        linkage = surveil.link(db, asked)
        assert plain(linkage.table) == reference.table_of(inside)
        assert +Counter(asdict(linkage.left_out)) == left_out
        assert linkage.nonresponse == sum(
            each.member.review is not None and each.anchor == "unsampled" for each in inside
        )
        check_groups(linkage, asked, inside)
        check_fractions(linkage, cohort)
        check_streams(linkage, cohort, asked, inside)
        for member in random.sample([m for m in cohort.members if "first" in m.columns], 2):
            check_explanation(surveil.explain(db, member.id, asked), cohort, member, asked)


def check_explanation(found, cohort, member, asked):
    expected = reference.judge(cohort, member, asked)
    assert bool(found.left_out) == bool(expected.left_out)
    assert found.cell == next(iter(expected.cells), None)
    assert found.discordant == ("discordant" in expected.cells)
    assert found.signalled == any(cell.startswith("signalled") for cell in expected.cells)
    flagging = {m.name for m in found.mentions if m.effect.endswith(("flags them", "signals them"))}
    assert flagging == set(expected.flagged_by)
    for outcome in found.rules:
        rule, index = cohort.rules[outcome.stream], expected.columns["index"]
        day = reference.steps_met(member, outcome.stream, rule, index)[-1]
        assert outcome.met_on == (day if expected.steps[outcome.stream][-1] else None)


@slow_on_postgres
def test_one_count_gives_what_link_gives_for_every_date_and_period(db, cohort, random):
    def check(table, certain, asked, members):
        inside, _, fair = judge_all(replace(cohort, members=members), asked)
        assert certain == fair
        if fair:
            assert plain(table) == reference.table_of(inside)

    tables = 0
    for asked in (surveil.Selection(), surveil.Selection(within="2y"), some_question(random)):
        with reading(db) as connection:
            cohort_counts = count_cohort(connection, resolve(connection, asked), months=3)
        members = [each.member for each in judge_all(cohort, asked)[0]]
        days = timeline.period_ends(cohort_counts, 3, TODAY) if members else []
        days = [day for day in days if day < cohort_counts.basis.as_of]
        for day, (table, certain) in zip(
            days, timeline.tables_before(cohort_counts, days), strict=True
        ):
            check(table, certain, replace(asked, as_of=day), cohort.members)
            if certain:
                tables += 1
                assert table == surveil.link(db, replace(asked, as_of=day)).table
        periods = timeline.tables_of_periods(cohort_counts, days, 3)
        for day, (since, table, certain) in zip(days, periods, strict=True):
            assert since == max(date(day.year, day.month - 2, 1), asked.since or date.min)
            if not asked.within:
                check(table, certain, replace(asked, since=since, as_of=day), members)
        for within, table, certain in timeline.tables_by_follow_up(cohort_counts):
            check(table, certain, replace(asked, within=str(within)), members)
    assert tables


def test_a_count_of_some_members_also_gives_the_others(sqlite_db):
    reference.load(sqlite_db, reference.make_cohort(Random(7), "study", size=60, vague=False))
    with reading(sqlite_db) as connection:
        cohort_counts = count_cohort(
            connection, resolve(connection, surveil.Selection(where={"sex": "F"}))
        )
    for where in ({}, {"sex": ("M",)}):
        expected = surveil.link(sqlite_db, surveil.Selection(where=where))
        assert tabulate_counts(cohort_counts.among(where)) == expected


@slow_on_postgres
def test_members_signalled_by_a_day_match_the_reference(db):
    cohort = reference.make_cohort(Random(8), "study", size=80, vague=True)
    cohort.rules |= {"lab": surveil.Rule(), "ward": surveil.Rule(signal=True)}
    for member in cohort.members:
        member.columns.setdefault("first", member.columns.get("corrected"))
    reference.load(db, cohort)
    inside, _, _ = judge_all(cohort, surveil.Selection(latest_roster=True))
    expected = sorted(e.member.id for e in inside if e.flagged_by and not any(e.trusted_flags))
    with reading(db) as connection:
        assert signalled_members(connection, None, THROUGH) == expected != []
