"""Drawing an anchor, writing its worklist, and withdrawing one."""

import logging
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from surveil.arguments import require_dates
from surveil.errors import SurveilError
from surveil.files import StrPath
from surveil.names import find_named, new_name, pick_named
from surveil.planning.allocation import allocate
from surveil.planning.allocation_file import read_allocation
from surveil.planning.draw import METHOD, draw, ticket
from surveil.readers.small_table import read_small_table
from surveil.sheets.replacing import check_replaceable
from surveil.sheets.writing import write_sheet
from surveil.store import anchors, imports
from surveil.store.catalog import find_cohort, latest_roster
from surveil.store.connection import reading, writing
from surveil.store.members import each_member
from surveil.tabulation.strata import resolve_columns, stratum_sizes

SEEDS = range(2**63)


@dataclass(frozen=True)
class DrawnStratum:
    values: Mapping[str, str]
    members: int
    sampled: int


@dataclass(frozen=True, kw_only=True)
class Draw:
    anchor: str
    through: date
    seed: int
    strata: tuple[DrawnStratum, ...]

    @property
    def size(self) -> int:
        return sum(stratum.sampled for stratum in self.strata)


def draw_anchor(
    db: StrPath,
    *,
    anchor: str,
    through: date,
    worklist: StrPath,
    size: int | None = None,
    allocation: StrPath | None = None,
    strata: Sequence[str] = (),
    seed: int | None = None,
    cohort: str | None = None,
) -> Draw:
    """Draw from the latest roster: `size` members in proportion, or as `allocation` lists."""
    require_dates(through=through)
    name = new_name(anchor, "anchor")
    check_replaceable(worklist)
    seed = secrets.randbelow(10**9) if seed is None else seed
    if seed not in SEEDS:
        raise SurveilError(f"Give --seed a whole number from 0 to {SEEDS[-1]}.")
    sheet = read_small_table(allocation) if allocation else None
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        roster = latest_roster(connection, owner)
        _check_new(anchors.list_anchors(connection, owner), name, seed)
        if sheet and not strata:
            strata = [c for c in sheet.columns if c in roster.groupable and c != "size"]
        columns = resolve_columns(roster, strata)
        members = stratum_sizes(connection, roster, columns)
        if sheet:
            sizes = read_allocation(str(allocation), sheet, columns, members, size)
        elif size is not None:
            counts = list(members.values())
            sizes = dict(zip(members, allocate(size, counts, counts), strict=True))
        else:
            raise SurveilError("Say how many members to draw, with --size or --allocation.")
        drawn = tuple(
            DrawnStratum(dict(zip(columns, place, strict=True)), members[place], sizes[place])
            for place in members
        )
        design = {
            "method": METHOD,
            "allocation": "given" if sheet else "proportional",
            "strata": [vars(stratum) for stratum in drawn],
        }
        stored = anchors.add_anchor(
            connection,
            owner,
            name,
            roster=roster.id,
            through=through,
            strata=columns,
            seed=seed,
            design=design,
        )
        sample = draw(each_member(connection, roster.id, columns), sizes, seed)
        anchors.add_drawn(connection, stored, sample)
        _write_worklist(connection, stored, worklist)
    return Draw(anchor=name, through=through, seed=seed, strata=drawn)


def _check_new(existing: Sequence[anchors.Anchor], name: str, seed: int) -> None:
    if find_named(existing, name):
        raise SurveilError(
            f'Anchor "{name}" already exists, and is never drawn again.\n'
            "  Use a new name, or get its worklist with `surveil anchor worklist`."
        )
    for other in existing:
        if other.seed == seed:
            logging.getLogger("surveil").warning(
                'Anchor "%s" had the same seed, so the samples share most of their members.',
                other.name,
            )


def write_worklist(db: StrPath, path: StrPath, *, anchor: str, cohort: str | None = None) -> int:
    """List the anchor's members who have no result yet, and return how many they are."""
    check_replaceable(path)
    with reading(db) as connection:
        known = anchors.list_anchors(connection, find_cohort(connection, cohort))
        return _write_worklist(connection, pick_named(known, anchor, "anchor"), path)


def _write_worklist(connection: Connection, anchor: anchors.Anchor, path: StrPath) -> int:
    waiting = anchors.awaiting_review(connection, anchor)
    # In the order drawn, so that a review which stops part-way is still a random sample.
    order = sorted(waiting, key=lambda patient_id: ticket(anchor.seed or 0, patient_id))
    write_sheet(
        path,
        ["patient_id", "result", "event_date"],
        ([waiting[patient_id], None, None] for patient_id in order),
        choices={"result": ["positive", "negative", "unknown"]},
    )
    return len(order)


def withdraw_anchor(db: StrPath, *, anchor: str, cohort: str | None = None) -> tuple[int, ...]:
    """Withdraw an anchor and its imports, whose numbers are returned. Stored runs keep theirs."""
    with writing(db) as connection:
        known = anchors.list_anchors(connection, find_cohort(connection, cohort))
        target = pick_named(known, anchor, "anchor")
        for number in target.imports:
            imports.withdraw(connection, number)
        anchors.withdraw_anchor(connection, target)
    return target.imports
