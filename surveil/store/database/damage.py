"""Finding damage: in the file, in the tables' shapes, and in what they hold."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

import msgspec
from sqlalchemy import Connection, exists, func, inspect, select

from surveil.common.errors import SurveilError
from surveil.common.messages import Message, command
from surveil.common.progress import Progress
from surveil.common.text import counted
from surveil.store.erasures import unpurged
from surveil.store.imports import get_import
from surveil.store.schema import (
    AnchorResultRow,
    Base,
    IdentityRecordRow,
    ImportRow,
    MemberRow,
    ProfileRow,
    RecordRow,
    RosterRow,
    RunRow,
)

_UNREADABLE = (SurveilError, ValueError, msgspec.ValidationError)
RunLoader = Callable[[Connection, int], object]


def find_damage(connection: Connection, load_run: RunLoader, progress: Progress) -> list[str]:
    """Return a sentence for each problem. Rows are checked only if the tables are sound."""
    stages = [
        [broken_pages(connection)],
        [_unsafe_journal(connection), _altered_tables(connection)],
        [_orphans(connection), _miscounts(connection), _unreadable_runs(connection, load_run)],
        [_unfinished_erasures(connection)],
    ]
    for done, checks in enumerate(stages):
        progress(done / len(stages))
        if damage := list(chain(*checks)):
            return damage
    return []


def broken_pages(connection: Connection) -> Iterator[str]:
    if connection.dialect.name == "sqlite":
        # Its findings name pages, tables and row numbers, never values.
        finding = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar_one()
        if finding != "ok":
            yield f"The file fails SQLite's own check: {finding.splitlines()[-1]}."


def _unsafe_journal(connection: Connection) -> Iterator[str]:
    sqlite = connection.dialect.name == "sqlite"
    if sqlite and connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal":
        yield Message(
            "Another program put the file in WAL mode, which corrupts it on a network share. "
            "{} makes a copy without it.",
            command("db copy", "FILE"),
        )


def _altered_tables(connection: Connection) -> Iterator[str]:
    """Report changes to surveil's tables. An administrator's own tables and indexes do no harm."""
    inspector, dialect = inspect(connection), connection.dialect
    for table in Base.metadata.sorted_tables:
        if not inspector.has_table(table.name):
            yield f"Table {table.name} is missing."
            continue
        expected = {(c.name, c.type.compile(dialect), c.nullable) for c in table.c}
        found = {
            (c["name"], c["type"].compile(dialect), c["nullable"])
            for c in inspector.get_columns(table.name)
        }
        for column in sorted({name for name, _, _ in expected ^ found}):
            yield f"Column {table.name}.{column} was added, removed or altered."
        rules = {
            rule["name"]
            for rules in (
                [inspector.get_pk_constraint(table.name)],
                inspector.get_foreign_keys(table.name),
                inspector.get_unique_constraints(table.name),
                inspector.get_check_constraints(table.name),
                inspector.get_indexes(table.name),
            )
            for rule in rules
        }
        declared = {str(c.name) for c in table.constraints} | {str(i.name) for i in table.indexes}
        for name in sorted(declared - rules):
            yield f"Table {table.name} has lost its constraint or index {name}."


def _orphans(connection: Connection) -> Iterator[str]:
    for table in Base.metadata.sorted_tables:
        for key in sorted(table.foreign_key_constraints, key=lambda key: str(key.name)):
            parent = key.referred_table.alias()
            is_set = (column.is_not(None) for column in key.columns)
            same = (parent.c[each.column.name] == each.parent for each in key.elements)
            query = select(func.count()).select_from(table).where(*is_set, ~exists().where(*same))
            if orphans := connection.scalar(query):
                yield (
                    f"Table {table.name} has {counted(orphans, 'row')} whose row in "
                    f"{key.referred_table.name} is missing."
                )


def _miscounts(connection: Connection) -> Iterator[str]:
    stored: Counter[int] = Counter()
    for owner in (
        MemberRow.roster_id,
        RecordRow.import_id,
        IdentityRecordRow.import_id,
        AnchorResultRow.import_id,
    ):
        stored.update(dict(connection.execute(select(owner, func.count()).group_by(owner)).all()))
    sizes = select(ImportRow.id, RosterRow.size).outerjoin(RosterRow).order_by(ImportRow.id)
    for number, size in connection.execute(sizes).all():
        try:
            source = get_import(connection, number)
        except _UNREADABLE:
            yield f"Import {number} cannot be read."
            continue
        ingested = source.counts.rows - source.counts.skipped
        if stored[number] != ingested:
            yield f"Import {number} has {counted(stored[number], 'row')} instead of {ingested:,}."
        elif source.kind == "roster" and size != ingested:
            yield f"Import {number} is a roster of {ingested:,}, but its size is stored as {size}."
        elif source.kind == "roster" and _profiles_miscount(connection, number):
            yield f"Import {number} is a roster whose groups have the wrong sizes stored."


def _profiles_miscount(connection: Connection, roster: int) -> bool:
    stored = select(ProfileRow.profile, ProfileRow.members).filter_by(roster_id=roster)
    found = select(MemberRow.profile, func.count()).filter_by(roster_id=roster)
    difference = stored.except_(found.group_by(MemberRow.profile))
    return connection.execute(difference).first() is not None


def _unfinished_erasures(connection: Connection) -> Iterator[str]:
    for number in unpurged(connection):
        yield Message(
            "Erasure {} was stopped before it had cleared the database's free space. No "
            "backup is needed: run the same {surveil erase} again.",
            number,
        )


def _unreadable_runs(connection: Connection, load_run: RunLoader) -> Iterator[str]:
    for number in connection.scalars(select(RunRow.id).order_by(RunRow.id)).all():
        try:
            load_run(connection, number)
        except _UNREADABLE:
            yield f"Run {number} cannot be read."
