"""Generated cohorts link to the same tables as a plain loop over patients."""

from collections import Counter
from dataclasses import asdict
from datetime import date
from itertools import count

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import surveil
from tests.registry import RESULTS, write

THROUGH = date(2022, 5, 1)
STREAMS = ("lab", "claims", "ward")
days = st.sampled_from(
    [date(2021, 12, 31), date(2022, 1, 1), date(2022, 3, 31), THROUGH, date(2022, 5, 2)]
)
record = st.tuples(
    st.sampled_from(STREAMS), st.sampled_from(["positive", "negative", ""]), st.none() | days
)
member = st.fixed_dictionaries(
    {
        "site": st.sampled_from("xy"),
        "sex": st.sampled_from("FM"),
        "records": st.lists(record, max_size=3),
        "review": st.none() | st.tuples(st.sampled_from(["positive", "negative", ""]), days),
    }
)
SURE = {"site": "x", "sex": "F", "records": [], "review": ("negative", THROUGH)}
names = count()


def reference(members, as_of):
    cells = Counter()
    for m in members:
        counted = [r for r in m["records"] if (r[2] <= as_of if r[2] else as_of == THROUGH)]
        flagged = any(result == "positive" for _, result, _ in counted)
        cleared = not flagged and any(r[:2] == ("lab", "negative") for r in counted)
        result, day = m["review"] or ("", None)
        if not result:
            cells.update(["n4" if flagged else "n37"] + ["n3"] * cleared)
        elif result == "positive" and day <= as_of:
            cells.update(["n2" if flagged else "n6"] + ["false_negatives"] * cleared)
        else:
            cells.update(["n15"] + ["discordant"] * flagged + ["n1"] * cleared)
    return cells


def counts(cells):
    return +Counter(asdict(cells))


def load(db, members, strangers):
    cohort = f"cohort {next(names)}"
    rows = [f"p{i},{m['site']},{m['sex']}" for i, m in enumerate(members)]
    surveil.ingest_cohort(db, write("roster.csv", "patient_id,site,sex", rows), cohort=cohort)
    records = [(f"P{i}", *r) for i, m in enumerate(members) for r in m["records"]]
    records += [("Q1", *r) for r in strangers]
    for stream in STREAMS:
        if rows := [f"{i},{result},{day or ''}" for i, s, result, day in records if s == stream]:
            surveil.ingest_stream(
                db,
                write(f"{stream}.csv", RESULTS, rows),
                stream=stream,
                cohort=cohort,
                mapping=surveil.ColumnMapping(negatives_final=stream == "lab"),
                allow_unmatched=True,
            )
    rows = [f"p{i},{m['review'][0]},{m['review'][1]}" for i, m in enumerate(members) if m["review"]]
    file = write("anchor.csv", RESULTS, rows)
    surveil.ingest_anchor(db, file, anchor="a", cohort=cohort, through=THROUGH, strata=["site"])
    return cohort


@settings(max_examples=20, suppress_health_check=list(HealthCheck))
@given(
    st.lists(member, min_size=8, max_size=25),
    st.lists(record, max_size=3),
    days.filter(lambda day: day <= THROUGH),
)
def test_tables_match_a_naive_reference(db, members, strangers, as_of):
    members = [*members, SURE]
    selection = surveil.Selection(cohort=load(db, members, strangers), as_of=as_of, by="sex")
    run = surveil.report(db, selection, outputs=[], every="month").run
    linkage = run.analysis.linkage

    assert counts(linkage.cells) == reference(members, as_of)
    assert linkage.unmatched == len(strangers)
    assert linkage.nonresponse == sum(bool(m["review"]) and not m["review"][0] for m in members)
    for group in linkage.groups:
        for stratum in group.table.strata:
            place = (group.value, stratum.label)
            inside = [m for m in members if (m["sex"], m["site"]) == place]
            assert counts(stratum.cells) == reference(inside, as_of)
    for point in run.timeline:
        if point.date <= as_of:
            expected = reference(members, point.date)
            for cell in ("n15", "n2", "n4", "n6", "n37", "discordant"):
                assert getattr(point.cells, cell) == expected[cell]
        else:
            assert point.result is None
