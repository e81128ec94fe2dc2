"""The manual's rules of linking, one member at a time, and cohorts to try them on."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import combinations, pairwise
from typing import NamedTuple

import surveil
from surveil.model.frame import SIGNALLED
from surveil.store import anchors, cohorts, frames, rules
from surveil.store.database.connection import writing
from tests.registry import RESULTS, write

THROUGH = date(2022, 5, 20)
# Close together, and at the ends of long and short months, so that boundaries are often met.
INDEX_DAYS = [date(2020, 1, 31), date(2020, 2, 29), date(2020, 11, 30), date(2021, 5, 20)]
GAPS = [-1, 0, 28, 29, 30, 31, 59, 60, 61, 90, 91, 179, 180, 181, 210, 364, 365, 366, 730, 731]
STREAMS = ("lab", "claims", "ward")


class When(NamedTuple):
    text: str
    first: date
    last: date


class Record(NamedTuple):
    stream: str
    result: str
    when: When | None


@dataclass
class Member:
    id: str
    site: str
    """As drawn."""
    columns: dict
    """By roster, the first or the corrected; a member may be on only one."""
    records: list
    review: tuple | None
    signalled_at_draw: bool = False


@dataclass
class Cohort:
    name: str
    members: list
    rules: dict
    signal_strata: bool
    strangers: list = field(default_factory=list)


def days_of_month(year, month):
    days = (date(year, month, 1) + timedelta(n) for n in range(31))
    return [day for day in days if day.month == month]


def some_day(random, start, partial, undated):
    day = start + timedelta(random.choice(GAPS))
    if random.random() < undated:
        return None
    if random.random() < partial:
        return When(f"{day:%Y-%m}", day.replace(day=1), days_of_month(day.year, day.month)[-1])
    return When(day.isoformat(), day, day)


def make_cohort(random, name, size, vague):
    """With `vague`, the anchor's dates and the index dates may be partial or missing too."""

    def columns(site, start):
        index = When(start.isoformat(), start, start)
        if random.random() < 0.1:
            index = some_day(random, start, partial=vague, undated=0.5)
        return {
            "site": site,
            "sex": random.choice("FM"),
            "stage": random.choice(["I", "II", ""]),
            "index": index,
        }

    def records(start, most):
        results = ["positive"] * 5 + ["negative", "negative", ""]
        return [
            Record(
                random.choice(STREAMS), random.choice(results), some_day(random, start, 0.1, 0.07)
            )
            for _ in range(random.choice([0, 0, 1, 2, 5, most]))
        ]

    members = []
    for number in range(size):
        site, start = random.choice("xyz"), random.choice(INDEX_DAYS)
        first = columns(site, start)
        corrected = columns(random.choice("xyz"), start) if random.random() < 0.3 else first
        on = {"first": first, "corrected": corrected}
        on.pop(random.choice([None] * 18 + ["first", "corrected"]), None)
        review = None
        if "first" in on and random.random() < 0.4:
            result = random.choice(["positive", "positive", "negative", "negative", ""])
            review = result, some_day(random, start, 0.15 * vague, 0)
        members.append(
            Member(f"P{number}", site, on, records(start, 14), review, random.random() < 0.3)
        )
    chosen = {
        stream: surveil.Rule(
            signal=random.random() < 0.4,
            from_day=random.choice([None, None, 0, 60, 180]),
            **random.choice(
                [{}, {}, {"days": 2}, {"days": 2, "apart": 30}, {"days": 3, "apart": 30}]
            ),
        )
        for stream in STREAMS
    }
    return Cohort(name, members, chosen, random.random() < 0.5, records(INDEX_DAYS[0], 3))


def load(db, cohort):
    def text(when):
        return when.text if when else ""

    def roster(version):
        rows = [
            f"{m.id},{c['site']},{c['sex']},{c['stage']},{text(c['index'])}"
            for m in cohort.members
            if (c := m.columns.get(version))
        ]
        file = write("roster.csv", "patient_id,site,sex,stage,diagnosed", rows)
        mapping = surveil.ColumnMapping(index_date="diagnosed")
        surveil.ingest_cohort(db, file, cohort=cohort.name, mapping=mapping)

    roster("first")
    records = [(m.id, *record) for m in cohort.members for record in m.records]
    records += [("Q1", *record) for record in cohort.strangers]
    for stream in STREAMS:
        rows = [f"{i},{result},{text(when)}" for i, s, result, when in records if s == stream]
        for part in (rows[::2], rows[1::2]):
            surveil.ingest_stream(
                db,
                write(f"{stream}.csv", RESULTS, part),
                stream=stream,
                cohort=cohort.name,
                mapping=surveil.ColumnMapping(negatives_final=stream == "lab"),
                allow_unmatched=True,
            )
    rows = [f"{m.id},{m.review[0]},{text(m.review[1])}" for m in cohort.members if m.review]
    file = write("anchor.csv", RESULTS, rows)
    surveil.ingest_anchor(
        db, file, anchor="a", cohort=cohort.name, through=THROUGH, strata=["site"]
    )
    roster("corrected")
    with writing(db) as connection:
        owner = cohorts.find_cohort(connection, cohort.name)
        for stream in cohorts.list_streams(connection, owner):
            rules.add_rule(connection, stream, cohort.rules[stream.name])
        if cohort.signal_strata:
            signalled = [
                m.id for m in cohort.members if m.signalled_at_draw and "first" in m.columns
            ]
            frames.assign_members(
                connection, anchors.list_anchors(connection, owner)[0].id, SIGNALLED, signalled
            )


def plus(day, within):
    count, unit = int(within[:-1]), within[-1]
    if unit == "d":
        return day + timedelta(count)
    years, month = divmod(day.month - 1 + count * (12 if unit == "y" else 1), 12)
    return days_of_month(day.year + years, month + 1)[: day.day][-1]


def day_met(whens, index, from_day, days, apart):
    """The earliest day by which some choice of the records meets the rule."""
    if from_day is not None:
        whens = [when for when in whens if index and (when.first - index.last).days >= from_day]
    choices = combinations(sorted(whens, key=lambda when: when.last), days)
    return min(
        (
            choice[-1].last
            for choice in choices
            if all((b.first - a.last).days >= max(apart, 1) for a, b in pairwise(choice))
        ),
        default=None,
    )


def steps_met(member, stream, rule, index):
    """When each step of a rule is passed."""
    whens = [r.when for r in member.records if r[:2] == (stream, "positive") and r.when]
    steps = [(None, 1, 0)]
    steps += [(rule.from_day, 1, 0)] * (rule.from_day is not None)
    steps += [(rule.from_day, rule.days, 0)] * (rule.days > 1)
    steps += [(rule.from_day, rule.days, rule.apart)] * (rule.apart > 1)
    return [day_met(whens, index, *step) for step in steps]


@dataclass
class Judged:
    member: Member
    stratum: tuple
    columns: dict
    left_out: str | None = None
    steps: dict = field(default_factory=dict)
    flagged_by: tuple = ()
    trusted_flags: tuple = ()
    anchor: str = "unsampled"
    cells: tuple = ()


def trusted_streams(cohort, asked):
    chosen = [stream for stream in STREAMS if stream in (asked.streams or STREAMS)]
    return [stream for stream in chosen if not asked.since and not cohort.rules[stream].signal]


def judge(cohort, member, asked):
    stratum = (member.site,)
    if cohort.signal_strata:
        stratum += ("signalled" if member.signalled_at_draw else "not signalled",)
    columns = member.columns.get("corrected" if asked.latest_roster else "first")
    found = Judged(member, stratum, columns)
    as_of, since = asked.as_of or THROUGH, asked.since or date.min
    if "first" not in member.columns:
        found.left_out = "added"
    elif columns is None:
        found.left_out = "removed"
    elif any((columns[c] or "(blank)") not in values for c, values in asked.where.items()):
        found.left_out = "not_chosen"
    elif columns["index"] and columns["index"].first > as_of:
        found.left_out = "not_yet_joined"
    elif asked.within and not columns["index"]:
        found.left_out = "no_index_date"
    elif asked.within and plus(columns["index"].last, asked.within) > as_of:
        found.left_out = "not_followed"
    if found.left_out:
        return found

    index = columns["index"]
    ends = [plus(day, asked.within) for day in index[1:]] if asked.within else [as_of, as_of]
    undated_count = as_of == THROUGH and not asked.since and not asked.within
    first_days = []
    for stream in (s for s in STREAMS if s in (asked.streams or STREAMS)):
        days = steps_met(member, stream, cohort.rules[stream], index)
        found.steps[stream] = [bool(day and day <= ends[0]) for day in days]
        found.steps[stream][0] |= undated_count and (stream, "positive", None) in member.records
        first_days.append(days[-1] or date.max)
    if min(first_days) >= since:
        found.flagged_by = tuple(stream for stream, steps in found.steps.items() if steps[-1])
    trusted = trusted_streams(cohort, asked)
    found.trusted_flags = tuple(stream in found.flagged_by for stream in trusted)
    flagged = any(found.trusted_flags)
    cleared = (
        not flagged
        and "lab" in trusted
        and any(
            r[:2] == ("lab", "negative") and (r.when.last <= ends[0] if r.when else undated_count)
            for r in member.records
        )
    )

    result, when = member.review or ("", None)
    if result == "positive":
        first, last = when[1:] if when else (date.min, THROUGH)
        # An event that could be by the anchor's date was, for the review went no further.
        days = [first, max(first, min(last, THROUGH))]
        inside = {since <= day <= end for day in days for end in ends}
        around = days[0] < since <= min(days[1], ends[1])
        result = (
            "unplaced" if len(inside) > 1 or around else "positive" if any(inside) else "negative"
        )
    found.anchor = result or "unsampled"
    if found.anchor == "unsampled":
        cells = ["n4" if flagged else "n37"] + ["n3"] * cleared
    elif found.anchor == "negative":
        cells = ["n15"] + ["discordant"] * flagged + ["n1"] * cleared
    else:
        cells = ["n2" if flagged else "n6"] + ["false_negatives"] * cleared
    found.cells = (*cells, *[f"signalled_{found.anchor}"] * bool(found.flagged_by and not flagged))
    return found


def table_of(judged):
    """For each stratum, its cells and its histories."""
    table = {}
    for each in judged:
        cells, histories = table.setdefault(each.stratum, (Counter(), Counter()))
        cells.update(each.cells)
        if each.trusted_flags:
            histories[each.trusted_flags, each.anchor] += 1
    return table
