"""A registry in which one patient has left a trace in every place that can hold one."""

import shutil
from pathlib import Path

from sqlalchemy import text

import surveil
from surveil.store.database.connection import reading
from surveil.store.database.copies import copy_rows
from surveil.store.schema import Base
from tests.anchors.study import drawn
from tests.database.registry import is_postgres
from tests.matching.people import strangers
from tests.registry import write

ID = "Zq-70413"
DETAILS = {
    "mrn": "MRN55102",
    "first_name": "Ysolde",
    "last_name": "Quillfeather",
    "birth_date": "1956-03-14",
    "sex": "F",
    "ssn": "412557031",
    "postcode": "98117",
    "address": "18 Juniper Street",
}
OLD_NAME, JOB = "Wrenhallow", "Lamplighter"
SECRETS = [ID, OLD_NAME, JOB, *(value for name, value in DETAILS.items() if name != "sex")]
OTHERS = [
    {"patient_id": f"P{n:02}", "site": "AB"[n % 2], "job": "Clerk", "mrn": f"R{n}", **person}
    for n, person in enumerate(strangers(29))
]
PATIENT = {"patient_id": ID, "site": "A", "job": JOB, **DETAILS}


def table(name, rows):
    return write(name, ",".join(rows[0]), [",".join(map(row.get, rows[0])) for row in rows])


def named(person):
    return {name: person[name] for name in DETAILS if name != "mrn"}


def populate(registry):
    run = registry.run
    run(
        f"ingest cohort {table('old.csv', [PATIENT | {'last_name': OLD_NAME}, *OTHERS])} --cohort s"
    )
    run(f"ingest cohort {table('roster.csv', [*OTHERS, PATIENT])}")
    registry.stream(f"{ID},positive,2020-02-01")
    registry.stream(f"{ID},positive,2020-02-01 P03,positive,2021-08-09", options="--replace")
    own = write(f"{ID} Quillfeather.csv", "patient_id,result", [f"{ID},positive", "P01,negative"])
    run(f"ingest stream '{own}' --stream letters --where patient_id={ID}")
    registry.stream(f"{ID},positive,2020-01-01 P04,positive,2020-01-01", "claims")
    run("streams set claims --signal")
    keyed = registry.file("MRN55102,2021-01-05 R6,2021-02-05", "mrn,event_date")
    run(f"ingest stream {keyed} --stream clinic --link-on mrn --all-positive")
    # These are never matched: one is superseded and one withdrawn.
    deaths = "--stream deaths --no-id --all-positive"
    run(f"ingest stream {table('d1.csv', [named(PATIENT) | {'ssn': ''}])} {deaths}")
    run(f"ingest stream {table('d2.csv', [named(PATIENT), named(OTHERS[9])])} {deaths} --replace")
    run(f"ingest stream {table('d3.csv', [named(PATIENT) | {'last_name': OLD_NAME}])} {deaths}")
    run("imports undo 10")

    run("anchor draw --anchor a --through 2022-05-01 --size 30 --strata site --seed 1 -o a.csv")
    place = drawn("a.csv").index(ID) + 1
    surveil.save_entry(registry.db, place, anchor="a", result="positive", event_date="2020-02")
    surveil.hand_in_entries(registry.db, anchor="a")
    results = [f"P{n:02},{'negative,' if n % 3 else 'positive,2020-06-01'}" for n in range(29)]
    registry.anchor(results, "a", "")
    run("report --by site -o first.json")
    run("anchor draw --anchor b --through 2023-05-01 --follow a -o b.csv")


def restore(source, db):
    (copy_rows if is_postgres(db) else shutil.copy)(source, db)


def stored_bytes(db):
    """A SQLite file with any journal; or Postgres's live rows and its statistics of them."""
    if not is_postgres(db):
        return b"".join(file.read_bytes() for file in Path(db).parent.glob(f"{Path(db).name}*"))
    sources = [*Base.metadata.tables, "(SELECT * FROM pg_stats WHERE schemaname = 'public')"]
    with reading(db) as connection:
        rows = [connection.scalars(text(f"SELECT t::text FROM {s} t")).all() for s in sources]
    return str(rows).encode()


def found_in(content, secrets=SECRETS):
    content = content.lower() if isinstance(content, bytes) else content.lower().encode()
    return [secret for secret in secrets if secret.lower().encode() in content]


def erase(registry, patient_id=ID, options=""):
    return registry.json(f"erase {patient_id} --yes {options}")


def assert_sound(registry):
    registry.run("db check")
    assert not any(run["differences"] for run in registry.json("runs verify")["runs"])
