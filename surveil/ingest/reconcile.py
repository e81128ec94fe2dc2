"""The one step that follows any change to the imports: updating the links and the stand-ins.

    import 3    review.csv: A is positive, B is negative
    erase A     import 3 now says that a stand-in is positive
    import 7    review.csv again, in place of import 3. The reader skips A's row
    reconcile   copies the stand-in's row from import 3 to import 7, so that no count changes

Rows are added only to the import that is being stored, and links are only superseded, so stored
runs still verify. For the links, see `matching.link_updates`.
"""

from dataclasses import replace

import polars as pl
from sqlalchemy import Connection

from surveil.common.text import counted
from surveil.ingest.same_file import reads_other_rows
from surveil.matching.link_updates import update_links
from surveil.model.imports import READERS_EDITION, Import
from surveil.store.anchors import correction_origins, find_anchor
from surveil.store.cohorts import Cohort, find_stream, list_cohorts, list_streams
from surveil.store.imports import (
    active_imports,
    finish_import,
    get_import,
    list_imports,
    stream_imports,
)
from surveil.store.links import read_links, store_links
from surveil.store.patient_rows import empty_records
from surveil.store.stand_in_rows import copy_stand_in_rows, erased_again


def reconcile(connection: Connection, cohort: Cohort, number: int) -> Import:
    """Update what depends on an import that was just stored or withdrawn, and return the import."""
    file = get_import(connection, number)
    if file.state == "active" and file.kind != "roster":
        for old in _earlier_readings(connection, cohort, file):
            keep = _keep_stand_in_rows if file.mapping.has_id else _keep_records_erased
            if keep(connection, cohort, old, file):
                break
    for stream in list_streams(connection, cohort):
        if file.kind == "roster" or (file.kind == "stream" and file.name == stream.name):
            update_links(connection, cohort, stream, active_imports(connection, stream))
    return get_import(connection, number)


def reconcile_superseded(connection: Connection) -> None:
    """Update the links of superseded imports, which otherwise wait until they count again.

    An erasure needs this first, because the patient's links can never change after it.
    """
    for cohort in list_cohorts(connection):
        for stream in list_streams(connection, cohort):
            imports = stream_imports(connection, stream)
            superseded = [file for file in imports if file.state == "superseded"]
            update_links(connection, cohort, stream, superseded)


def _earlier_readings(connection: Connection, cohort: Cohort, new: Import) -> list[Import]:
    """Return the imports of the same file whose stand-ins the new one may keep, the latest first.

    Other options mean that the user is correcting the old results, unless the readers changed.
    """
    corrections = correction_origins(connection)
    return [
        old
        for old in reversed(list_imports(connection, cohort))
        if (old.kind, old.sha256) == (new.kind, new.sha256)
        and old.id < new.id
        and old.id not in corrections
        and (old.mapping == new.mapping or _is_read_afresh(old, new))
    ]


def _is_read_afresh(old: Import, new: Import) -> bool:
    return (
        old.edition < READERS_EDITION
        and old.state != "withdrawn"
        and old.name == new.name
        and not reads_other_rows(old.mapping, new.mapping)
    )


def _keep_stand_in_rows(connection: Connection, cohort: Cohort, old: Import, new: Import) -> bool:
    """Put the stand-ins' rows in place of the skipped ones. Return whether there were any."""
    anchor = find_anchor(connection, cohort, new.name) if new.kind == "anchor" else None
    kept = copy_stand_in_rows(connection, old, new, anchor)
    if not kept:
        return False
    counts = replace(
        new.counts,
        positive=new.counts.positive + kept[True],
        negative=new.counts.negative + kept[False],
        unknown=new.counts.unknown + kept[None],
        skipped=new.counts.skipped - kept.total(),
    )
    note = f"Stand-ins keep {counted(kept.total(), 'row')} of erased patients from import {old.id}."
    finish_import(connection, new.id, counts, [*new.notes, note])
    return True


def _keep_records_erased(connection: Connection, cohort: Cohort, old: Import, new: Import) -> bool:
    """Empty the records that were erased from the old import, and give them the same links."""
    records = erased_again(connection, old, new)
    if not records:
        return False
    links = read_links(connection, [old.id], rows=[row for _, row in records])
    stream = find_stream(connection, cohort, new.name)
    copies = links.with_columns(import_id=pl.lit(new.id, pl.Int64))
    store_links(connection, stream, "review", copies, {"erased_in": old.id})
    empty_records(connection, records)
    return True
