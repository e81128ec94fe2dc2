"""Finding damage: in the file, in the tables' shapes, and in what they hold."""

from collections import Counter
from collections.abc import Iterator

import msgspec
from sqlalchemy import Connection, Text, exists, func, inspect, select

from surveil.imports import RowCounts
from surveil.store.schema import (
    AnchorResultRow,
    Base,
    IdentityRecordRow,
    ImportRow,
    MemberRow,
    RecordRow,
    RosterRow,
)
from surveil.text import counted


def find_damage(connection: Connection) -> list[str]:
    """One sentence for each problem. Rows are looked at only if the tables can be trusted."""
    return (
        [*_broken_pages(connection)]
        or [*_altered_tables(connection)]
        or [*_orphans(connection), *_miscounts(connection)]
    )


def _broken_pages(connection: Connection) -> Iterator[str]:
    if connection.dialect.name == "sqlite":
        # Its findings name pages, tables and row numbers, never values.
        findings = connection.exec_driver_sql("PRAGMA integrity_check(5)").scalars().all()
        if findings != ["ok"]:
            yield f"The file fails SQLite's own check: {findings[0].splitlines()[-1]}."


def _altered_tables(connection: Connection) -> Iterator[str]:
    """An administrator's own tables and indexes do no harm, and are not reported."""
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
        for name in sorted(
            map(str, [c.name for c in table.constraints] + [i.name for i in table.indexes])
        ):
            if name not in rules:
                yield f"Table {table.name} has lost its constraint or index {name}."


def _orphans(connection: Connection) -> Iterator[str]:
    for table in Base.metadata.sorted_tables:
        for key in sorted(table.foreign_key_constraints, key=lambda key: str(key.name)):
            parent = key.referred_table.alias()
            orphans = connection.scalar(
                select(func.count())
                .select_from(table)
                .where(*(column.is_not(None) for column in key.columns))
                .where(
                    ~exists().where(*(parent.c[e.column.name] == e.parent for e in key.elements))
                )
            )
            if orphans:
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
    imports = select(ImportRow.id, ImportRow.kind, ImportRow.counts.cast(Text), RosterRow.size)
    imports = imports.outerjoin(RosterRow).order_by(ImportRow.id)
    for number, kind, document, size in connection.execute(imports):
        try:
            counts = msgspec.json.decode(document, type=RowCounts)
        except msgspec.DecodeError:
            yield f"Import {number} has row counts that cannot be read."
            continue
        ingested = counts.rows - counts.skipped
        if stored[number] != ingested:
            yield f"Import {number} has {counted(stored[number], 'row')} instead of {ingested:,}."
        elif kind == "roster" and size != ingested:
            yield f"Import {number} is a roster of {ingested:,}, but its size is stored as {size}."
