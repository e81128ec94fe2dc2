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


def live_through_a_changing_cohort(registry):
    """What release 1.2 added, on the database of format 2."""
    people = _members() + [
        {"patient_id": f"{n:03}", "hospital": "ÅB"[n % 2], "mrn": f"R{n}", **person}
        for n, person in enumerate(strangers(SIZE + 12)[SIZE:], SIZE)
    ]

    def roster(size):
        members = [
            member
            | {
                "diagnosed": f"{2018 if n < SIZE else 2024 + n // 50 * 2}-06-15",
                "died": "" if n % 7 or n >= SIZE else "2023-03",
                "stage": ("early", "late")[n // 2 % 2],
            }
            for n, member in enumerate(people[:size])
        ]
        dates = "--index-date diagnosed --death-date died"
        registry.run(f"ingest cohort {_write(f'roster-{size}.csv', members)} {dates}")

    def review(anchor, worklist):
        rows = [
            "negative,,,",
            "positive,2024-09-01,,",
            "negative,,2024-08,",
            "negative,,,2025-01-09",
        ]
        results = [f"{row['patient_id']},{rows[n % 4]}" for n, row in enumerate(_read(worklist))]
        file = registry.file(results, "patient_id,result,event_date,lost_date,death_date")
        registry.run(f"ingest anchor {file} --anchor {anchor}")

    roster(SIZE + 6)
    registry.run("anchor draw --anchor 2025 --through 2025-05-01 --follow 2024 -o 2025.csv")
    review("2025", "2025.csv")
    roster(SIZE + 12)
    registry.run("report --by hospital -o sixth.json")
    registry.run("anchor extend --anchor 2025 --entrants 2 -o entrants.csv")
    for chart in surveil.get_review(registry.db, anchor="2025").charts:
        if chart.result is None:
            entry = {"result": "negative", "lost_date": "2024-11-30"}
            surveil.save_entry(registry.db, chart.place, anchor="2025", **entry)
    surveil.hand_in_entries(registry.db, anchor="2025")
    registry.run("anchor draw --anchor 2026 --through 2026-05-01 --size 20 --seed 6 -o 2026.csv")
    review("2026", "2026.csv")
    registry.run("report --since 2024-01-01 -o seventh.json")
    signals = [f"{n:03},positive,2025-06-01" for n in range(8, 38)]
    registry.stream(signals, "algorithm")
    registry.run("streams set algorithm --signal")
    draw = "--through 2027-05-01 --size 24 --seed 7 --risk stage,hospital"
    registry.run(f"anchor draw --anchor 2027 {draw} -o 2027.csv")
    review("2027", "2027.csv")
    registry.run("report --by hospital -o eighth.json")
    registry.run("erase 041 --yes")
