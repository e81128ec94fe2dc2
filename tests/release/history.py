"""A small registry that has used every feature which stores something."""

from surveil.readers.small_table import read_small_table
from tests.matching.people import strangers
from tests.registry import write

SIZE = 40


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


def live_through_two_years(registry):
    people = strangers(SIZE)
    members = [
        {"patient_id": f"{n:03}", "hospital": "ÅB"[n % 2], "mrn": f"R{n % 39}", **person}
        for n, person in enumerate(people)
    ]
    registry.run(f"ingest cohort {_write('roster.csv', members)} --cohort study")
    registry.stream("000,positive,2020-02-01")
    registry.stream(
        "000,positive,2020-02-01 003,positive,2021-08-09 004,negative, 006,positive, "
        "007,positive,2020 777,positive,2020-03-01 UNK,pending,",
        options="--replace --negatives-final",
    )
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
