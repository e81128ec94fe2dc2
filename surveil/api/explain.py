"""Which files and lines put one member in which cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from surveil.errors import SurveilError
from surveil.estimation.table import FIVE_CELLS
from surveil.files import StrPath
from surveil.imports import RESULT_WORDS, Import, ImportKind
from surveil.readers.values.identifiers import normalise_id
from surveil.store.connection import reading
from surveil.store.imports import get_import
from surveil.store.sightings import Link, Sighting, roster_line, sightings
from surveil.tabulation.basis import resolve
from surveil.tabulation.census import take_census
from surveil.tabulation.model import Basis, Selection
from surveil.tabulation.tabulate import tabulate_census


@dataclass(frozen=True, kw_only=True)
class Mention:
    """One line of one file, and what it does to the member's cell."""

    kind: ImportKind
    name: str
    import_id: int
    file_name: str
    line: int
    result: str | None = None
    event_date: date | None = None
    effect: str
    link: str | None = None
    """How a record with no identifier was tied to the member."""


@dataclass(frozen=True, kw_only=True)
class Explanation:
    as_of: date | None
    cell: str | None
    """None for someone who has records but is not on the roster."""
    stratum: Mapping[str, str]
    discordant: bool = False
    nonresponse: bool = False
    mentions: tuple[Mention, ...]


def explain(db: StrPath, patient_id: str, selection: Selection | None = None) -> Explanation:
    """The cell comes from the very query that `link` runs, so the two cannot disagree."""
    key = normalise_id(patient_id)
    with reading(db) as connection:
        basis = resolve(connection, selection or Selection())
        files = {number: get_import(connection, number) for number in basis.imports}
        line = roster_line(connection, basis.roster, key)
        seen = sightings(connection, key, basis.imports, basis.matching) if key else []
        census = take_census(connection, basis, only=key) if line else None
    mentions = tuple(_mention(basis, files, sighting, seen, bool(line)) for sighting in seen)
    if census is None or line is None:
        if not mentions:
            raise SurveilError(
                f"That identifier is in no record, and not on the roster (import {basis.roster}). "
                "Check it, leading zeros included."
            )
        return Explanation(as_of=basis.as_of, cell=None, stratum={}, mentions=mentions)
    linkage = tabulate_census(census)
    on_roster = Mention(
        kind="roster",
        name=basis.cohort,
        import_id=basis.roster,
        file_name=files[basis.roster].file_name,
        line=line,
        effect="makes them a member",
    )
    return Explanation(
        as_of=basis.as_of,
        cell=next(cell for cell in FIVE_CELLS if getattr(linkage.cells, cell)),
        stratum=linkage.table.strata[0].values,
        discordant=bool(linkage.cells.discordant),
        nonresponse=bool(linkage.nonresponse),
        mentions=(on_roster, *mentions),
    )


def _mention(
    basis: Basis, files: Mapping[int, Import], row: Sighting, seen: list[Sighting], member: bool
) -> Mention:
    file = files[row.import_id]
    if not member:
        effect = "unmatched"
    elif file.kind == "stream":
        effect = _record_effect(basis, row)
    elif row.positive is None:
        effect = "no result"
    elif any(
        files[other.import_id].kind == "anchor"
        and other.import_id > row.import_id
        and other.positive is not None
        for other in seen
    ):
        effect = "replaced by a later instalment"
    elif row.positive and basis.as_of and row.event_date and row.event_date > basis.as_of:
        effect = "the anchor's result; negative if the event was after the as-of date"
    else:
        effect = "the anchor's result"
    return Mention(
        kind=file.kind,
        name=file.name,
        import_id=file.id,
        file_name=file.file_name,
        line=row.line,
        result=RESULT_WORDS[row.positive],
        event_date=row.event_date,
        effect=effect,
        link=_describe(row.link) if row.link else None,
    )


def _record_effect(basis: Basis, row: Sighting) -> str:
    if row.link and row.link.status != "accepted":
        return "none: the link is not accepted"
    if basis.as_of and row.event_date and row.event_date > basis.as_of:
        return "none: after the as-of date"
    if row.event_date is None and not basis.at_anchor_date:
        return "none: undated"
    final = any(s.negatives_final and row.import_id in s.imports for s in basis.streams)
    if row.positive is False and final:
        return "a final negative"
    return "flags them" if row.positive else "none"


def _describe(link: Link) -> str:
    how = {
        "key": "by its key",
        "model": f"by the model, probability {link.probability or 0:.4f}",
        "review": f"by {link.user} on {link.created_at:%Y-%m-%d}",
    }[link.method]
    status = "sent to review" if link.status == "review" else link.status
    return f"{status} {how}" + (f" ({link.reason})" if link.reason else "")
