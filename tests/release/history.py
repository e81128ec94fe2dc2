"""A small registry that has used every feature which stores something."""

import surveil
from surveil.readers.small_table import read_small_table
from tests.matching.people import strangers
from tests.registry import write

SIZE = 40
LAB = (
    "000,positive,2020-02-01 003,positive,2021-08-09 004,negative, 006,positive, "
    "007,positive,2020 777,positive,2020-03-01 UNK,pending,"
)
EVERY_QUESTION = (
    "--since 2019-01-01 --within 3y --where hospital=Å,B --by hospital --by stage "
    "--compare-with 'B / late' --latest-roster"
)


def _read(name):
    return [row for _, row in read_small_table(name).rows]


def _write(name, rows):
    return write(name, ",".join(rows[0]), [",".join(row.values()) for row in rows])


def _review(registry, anchor, through, options):
    registry.run(f"anchor draw --anchor {anchor} --through {through} {options} -o {anchor}.csv")
    drawn = [row["patient_id"] for row in _read(f"{anchor}.csv")]
    results = [f"{who},{'negative,' if int(who) % 3 else 'positive,2020-06'}" for who in drawn[1:]]
    registry.anchor(results[:5], anchor, "")
    registry.anchor(results[5:], anchor, "")


def _members():
    return [
        {"patient_id": f"{n:03}", "hospital": "ÅB"[n % 2], "mrn": f"R{n % 39}", **person}
        for n, person in enumerate(strangers(SIZE))
    ]


def live_through_two_years(registry):
    """What release 1.0 could do."""
    people, members = strangers(SIZE), _members()
    registry.run(f"ingest cohort {_write('roster.csv', members)} --cohort study")
    registry.stream("000,positive,2020-02-01")
    registry.stream(LAB, options="--replace --negatives-final")
    _review(registry, "first", "2021-05-01", "--size 20 --seed 1 --strata hospital")
    registry.run("report -o first.json")

    keyed = registry.file("R9,2021-01-05 R0,2021-02-05 R77,", "mrn,event_date")
    registry.run(f"ingest stream {keyed} --stream clinic --link-on mrn --all-positive")
    named = _write("named.csv", [people[12], people[15] | {"first_name": "Twin", "ssn": ""}])
    registry.run(f"ingest stream {named} --stream claims --no-id --all-positive")
    registry.run("match run --stream claims")
    registry.stream("018,positive,2021-12-01")
    _review(registry, "second", "2022-05-01", "--size 24 --seed 2")
    registry.run("report --by hospital --level 0.9 --every year -o second.json")

    registry.run("match export --stream claims --status review -o review.csv")
    decided = [line | {"decision": "accept"} for line in _read("review.csv")]
    registry.run(f"match review {_write('decided.csv', decided)}")
    registry.run("imports undo 8")
    registry.run("report --by hospital -o third.json")


def _fill(worklist, positive_on):
    drawn = [row["patient_id"] for row in _read(worklist)]
    return [f"{who},{'negative,' if int(who) % 3 else f'positive,{positive_on}'}" for who in drawn]


def live_through_later_years(registry):
    """What release 1.1 added, on a registry that has lived through the first two."""
    db = registry.db
    registry.stream(LAB)  # It is read afresh, if release 1.0 stored it.
    members = [
        member
        | {"diagnosed": f"{2018 + n // 35 * 4}-01-15", "stage": ("early", "late")[n // 2 % 2]}
        for n, member in enumerate(_members())
    ]
    roster = _write("dated.csv", members)
    registry.run(f"ingest cohort {roster} --index-date diagnosed --outcome recurrence")
    claims = [f"{n:03},2020-{month}-01,I10,C79.51" for n in range(0, SIZE, 3) for month in (10, 12)]
    billed = registry.file([*claims, "001,2020-10-01,C773,"], "patient_id,event_date,dx1,dx2")
    codes = "--code-column dx* --codes C77-C79 --except-codes C77.3"
    registry.run(f"ingest stream {billed} --stream billing {codes}")
    registry.run("streams set billing --from-day 180 --days 2 --apart 30")

    twin = strangers(SIZE)[21] | {"first_name": "Twin", "ssn": "", "maiden_name": "Earlier"}
    registry.run(f"ingest stream {_write('twin.csv', [twin])} --stream claims")
    registry.run("match run --stream claims")
    match = surveil.next_match(db).match
    surveil.decide_match(db, match.import_id, match.row, decision="accept")
    surveil.undo_decision(db, match.import_id, match.row)
    surveil.decide_match(db, match.import_id, match.row, decision="reject")

    draw = "anchor draw --anchor 2023 --through 2023-05-01 --size 18 --seed 4 --signal-share 0.5"
    registry.run(f"{draw} --show mrn -o 2023.csv")
    registry.anchor(_fill("2023.csv", "2020-06-15"), "2023", "")
    registry.run("anchor extend --anchor 2023 --size 24 -o topped.csv")
    registry.anchor(_fill("topped.csv", "2020-09-15")[1:], "2023", "")
    registry.run("anchor worklist --anchor 2023 --split-by hospital -o site.csv")
    for chart in surveil.get_review(db, anchor="2023").charts:
        if chart.result is None:
            surveil.save_entry(db, chart.place, anchor="2023", result="negative")
    surveil.hand_in_entries(db, anchor="2023")
    registry.run(f"report {EVERY_QUESTION} -o fourth.json")

    registry.run("anchor draw --anchor 2024 --through 2024-05-01 --follow 2023 -o 2024.csv")
    carried = next(row for row in _fill("2023.csv", "") if "positive" in row).partition(",")[0]
    registry.anchor([*_fill("2024.csv", "2024-01-15"), f"{carried},negative,"], "2024", "")
    registry.run("report --option imperfect-review.sensitivity=0.9 -o fifth.json")
    registry.run("anchor draw --anchor slip --through 2025-05-01 --size 5 --seed 5 -o slip.csv")
    registry.run("anchor withdraw --anchor slip")
    registry.run("erase 012 --yes")
