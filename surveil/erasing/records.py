"""Finding a patient's records among those that lack the roster's identifier."""

from collections.abc import Collection, Sequence

import polars as pl
from sqlalchemy import Connection

from surveil.matching.cleaning import clean
from surveil.matching.keys import key
from surveil.matching.stream_imports import by_key
from surveil.model.mapping import DEMOGRAPHICS, FORMER_NAMES
from surveil.store.cohorts import Cohort
from surveil.store.imports import list_imports
from surveil.store.link_counts import RecordKey
from surveil.store.links import RECORD, read_records
from surveil.store.patient_rows import Listing, accepted_member, ever_linked


def their_records(
    connection: Connection,
    cohort: Cohort,
    ids: Collection[str],
    own: Sequence[Listing],
    everywhere: Sequence[Listing],
) -> dict[RecordKey, str | None]:
    """Return the patient's records, each with the member for whom it is accepted, if any.

    They are the records ever linked to the patient and not since accepted for another, exact
    copies of those, and any with the details that a roster gives. A key means something only on
    the cohort's `own` rosters, while demographics do `everywhere`.
    """
    linked = [
        (*record, member is not None)
        for record in ever_linked(connection, cohort, ids)
        if (member := accepted_member(connection, record)) in (None, *ids)
    ]
    known = pl.DataFrame(linked, {**RECORD, "accepted": pl.Boolean}, orient="row")
    files = (file for file in list_imports(connection, cohort) if file.kind == "stream")
    found: set[RecordKey] = set()
    for link_on, numbers in by_key(files).items():
        fields = link_on or DEMOGRAPHICS
        records = read_records(connection, numbers, fields)
        theirs = records.join(known, on=list(RECORD))
        if link_on:
            keys = pl.concat([_details(own, fields), theirs.select("details")]).select(key(fields))
            alike = records.filter(key(fields).is_in(keys.to_series().drop_nulls().to_list()))
        else:
            alike = _same_person(records, _details(everywhere, fields), theirs)
        found.update(theirs.select(*RECORD).rows(), alike.select(*RECORD).rows())
    return {record: accepted_member(connection, record) for record in sorted(found)}


def _details(listings: Sequence[Listing], fields: Sequence[str]) -> pl.DataFrame:
    rows = [[listing.attributes.get(name) for name in fields] for listing in listings]
    frame = pl.DataFrame(rows, dict.fromkeys(fields, pl.String), orient="row")
    return frame.select(details=pl.struct(fields))


def _same_person(records: pl.DataFrame, listed: pl.DataFrame, linked: pl.DataFrame) -> pl.DataFrame:
    """Return the records that copy a linked one, or that have the patient's demographics.

    A spouse who gave the patient's SSN is somebody else, and so is a namesake with another SSN.
    """
    texts = pl.col("details").struct.json_encode()
    copies = records.filter(texts.is_in(linked.select(texts).to_series().to_list()))
    # A link that was only proposed may be a twin's, whose other records must stay.
    people = clean(
        pl.concat([listed, linked.filter("accepted").select("details")]).unnest("details")
    )
    plain = clean(records.unnest("details"))

    def agrees(*fields: str) -> pl.Expr:
        """True if any of the fields has one of the patient's values; null if that is unknown."""
        values = [value for field in fields for value in people[field].drop_nulls()]
        return (
            pl.max_horizontal(pl.col(fields).is_in(values)) if values else pl.lit(None, pl.Boolean)
        )

    first, born, ssn = map(agrees, ("first_name", "birth_date", "ssn"))
    last = agrees("last_name", *FORMER_NAMES)
    by_ssn = ssn & pl.max_horizontal(first, born).fill_null(True)
    by_name = first & last & born & ssn.fill_null(True)
    return pl.concat([copies.select(*RECORD), plain.filter(by_ssn | by_name).select(*RECORD)])
