"""A hundred members at three sites, and the worklists drawn from them."""

import hashlib

from surveil.readers.small_table import read_small_table

SITES = {f"p{n:03}": "North" if n < 70 else "South" if n < 97 else "Isle" for n in range(100)}
HEADER = "patient_id,site,mrn,last_name"
MEMBERS = [f"{member},{site},00{member[1:]},Name{member[1:]}" for member, site in SITES.items()]
DRAW = "anchor draw --anchor a --through 2022-05-01 --seed 7"
FOLLOW = "anchor draw --anchor b --through 2023-05-01 --follow a"


def rows(name="list.csv"):
    return [row for _, row in read_small_table(name).rows]


def drawn(name="list.csv"):
    return [row["patient_id"] for row in rows(name)]


def by_ticket(members, seed=7):
    return sorted(
        members, key=lambda id_: hashlib.sha256(f"{seed}:{id_.upper()}".encode()).digest()
    )


def give(registry, anchor, results):
    """Ingest `negative`, `positive`, a positive's date, or nothing, for each member."""
    lines = [
        f"{member},positive,{says}" if says[:1].isdigit() else f"{member},{says},"
        for member, says in results.items()
    ]
    return registry.anchor(lines, anchor, "")


def anchor_status(registry, name):
    (cohort,) = registry.json("status")["cohorts"]
    return next(anchor for anchor in cohort["anchors"] if anchor["name"] == name)
