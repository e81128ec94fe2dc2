"""Saying what an erasure removes, what it leaves, and what it cannot reach."""

from collections import Counter
from collections.abc import Iterator, Sequence

from surveil.cautions import Caution
from surveil.common.errors import flag
from surveil.common.text import counted, joined
from surveil.erasing.model import CohortErasure
from surveil.erasing.search import Traces


def summarise(found: Traces) -> CohortErasure | None:
    footprint = found.footprint
    if not (footprint.uses or found.records or found.remarks):
        return None
    uses = sum(footprint.uses.values(), Counter[str]())
    own = [name for each in footprint.listings for name, value in each.own.items() if value]
    shared = [name for each in footprint.listings for name, value in each.shared.items() if value]
    rare = [name for name in found.rare if name not in found.needed]
    return CohortErasure(
        cohort=footprint.cohort.name,
        rosters=uses["members"],
        columns=tuple(dict.fromkeys([*own, *rare])),
        kept_columns=tuple(name for name in dict.fromkeys(shared) if name not in rare),
        keeps_index_date=any(each.has_index_date for each in footprint.listings),
        records=uses["records"],
        identity_records=len(found.records),
        links=uses["links"] + uses["rivals"],
        anchors=max(uses["drawn"], uses["signalled"]),
        results=uses["results"] + uses["entries"],
        remarks=len(found.remarks),
    )


def cautions(found: Sequence[Traces]) -> Iterator[Caution]:
    born = [
        dates
        for each in found
        if (dates := {row.own.get("birth_date") for row in each.footprint.listings} - {None})
    ]
    if born and not set.intersection(*born):
        yield Caution(
            code="different-people",
            title="The cohorts may mean different people",
            finding="The members who have this identifier differ in their birth dates.",
            advice=f"To erase only one of them, name their cohort with {flag('cohort')}.",
            serious=True,
        )
    for each in found:
        yield from _of_cohort(each, f'cohort "{each.footprint.cohort.name}"')


def _of_cohort(found: Traces, cohort: str) -> Iterator[Caution]:
    if found.footprint.has_lookalike:
        yield Caution(
            code="other-zeros",
            title="A like identifier is left",
            finding=f"The same number with other leading zeros stays in {cohort}, where it may "
            "be somebody else's.",
            advice="If it is the same patient's, erase it too.",
        )
    if found.needed:
        yield Caution(
            code="rare-value-kept",
            title="The stand-in keeps a value that nobody shares",
            finding=f"No other member of {cohort} has their {joined(sorted(found.needed))}.",
            advice="It stays, because an anchor or a stored run is divided by it. Whoever knows "
            "that value can pick out the stand-in.",
        )
    if found.records:
        yield Caution(
            code="details-may-return",
            title="A later file could bring their details back",
            finding=f"Some files of {cohort} have the patient's details in place of the "
            "identifier. Such rows cannot be recognised in a later file, and would be stored.",
            advice="Ask those sources to leave the patient out, or delete the rows before you "
            "ingest.",
        )
    if unsettled := sum(member is None for member in found.records.values()):
        yield Caution(
            code="unsettled-records",
            title="Records that may be theirs are closed",
            finding=f"In {cohort}, {counted(unsettled, 'record')} with no accepted link can never "
            "be matched once the details are gone.",
            advice="Any that is another member's must be matched and accepted before the erasure, "
            "or else be ingested again.",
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
