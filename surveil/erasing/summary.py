"""Saying what an erasure removes, what it leaves, and what it cannot reach."""

from collections import Counter
from collections.abc import Iterator, Sequence

from surveil.cautions import Caution, caution
from surveil.common.text import counted, joined
from surveil.erasing.model import CohortErasure
from surveil.erasing.search import PatientData


def summarise(found: PatientData) -> CohortErasure | None:
    identifier = found.identifier
    if not (identifier.uses or found.records or found.remarks):
        return None
    uses = sum(identifier.uses.values(), Counter[str]())
    own = [name for each in identifier.listings for name, value in each.own.items() if value]
    shared = [name for each in identifier.listings for name, value in each.shared.items() if value]
    rare = [name for name in found.rare if name not in found.needed]
    return CohortErasure(
        cohort=identifier.cohort.name,
        rosters=uses["members"],
        columns=tuple(dict.fromkeys([*own, *rare])),
        kept_columns=tuple(name for name in dict.fromkeys(shared) if name not in rare),
        keeps_index_date=any(each.has_index_date for each in identifier.listings),
        records=uses["records"],
        identity_records=len(found.records),
        links=uses["links"] + uses["rivals"],
        anchors=max(uses["drawn"], uses["signalled"]),
        results=uses["results"] + uses["entries"],
        remarks=len(found.remarks),
    )


def cautions(found: Sequence[PatientData]) -> Iterator[Caution]:
    born = [
        dates
        for each in found
        if (dates := {row.own.get("birth_date") for row in each.identifier.listings} - {None})
    ]
    if born and not set.intersection(*born):
        yield caution(
            "different-people", "The members who have this identifier differ in their birth dates."
        )
    for each in found:
        yield from _of_cohort(each, f'cohort "{each.identifier.cohort.name}"')


def _of_cohort(found: PatientData, cohort: str) -> Iterator[Caution]:
    if found.identifier.has_lookalike:
        yield caution(
            "other-zeros",
            f"The same number with other leading zeros stays in {cohort}, where it may "
            "be somebody else's.",
        )
    if found.needed:
        yield caution(
            "rare-value-kept",
            f"No other member of {cohort} has their {joined(sorted(found.needed))}.",
        )
    if found.records:
        yield caution(
            "details-may-return",
            f"Some files of {cohort} have the patient's details in place of the "
            "identifier. Such rows cannot be recognised in a later file, and would be stored.",
        )
    if unsettled := sum(member is None for member in found.records.values()):
        yield caution(
            "unsettled-records",
            f"In {cohort}, {counted(unsettled, 'record')} with no accepted link can never "
            "be matched once the details are gone.",
        )


def out_of_reach(dialect: str) -> tuple[str, ...]:
    return (
        "backups and copies of the database, the one that an upgrade made included",
        "the files that were ingested, and exported sheets such as worklists and review sheets",
        "unmatched records under other details, and mentions in other members' columns",
        "Postgres's own logs, its write-ahead log, and dead rows until VACUUM FULL"
        if dialect == "postgresql"
        else "what the disk itself keeps of the file's earlier states",
    )
