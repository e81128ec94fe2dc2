"""How far matching has come, and which records await review. No roster is read."""

from collections.abc import Collection

from sqlalchemy import Connection, Select, and_, func, literal_column, select, tuple_

from surveil.store.schema import IdentityRecordRow, LinkRow

RecordKey = tuple[int, int]
"""A record's import and row."""

# A literal and not a parameter, so that both databases use the index of doubtful links.
IS_DOUBTFUL = and_(LinkRow.status == literal_column("'review'"), LinkRow.superseded_by.is_(None))


def count_links(
    connection: Connection, imports: Collection[int], results: Collection[bool]
) -> tuple[int, int]:
    """Count these imports' records that have been matched, and those that await review."""
    query = select(func.count()).where(
        LinkRow.import_id.in_(imports), LinkRow.superseded_by.is_(None)
    )
    return connection.scalar(query) or 0, count_doubtful(connection, imports, results)


def count_doubtful(
    connection: Connection, imports: Collection[int], results: Collection[bool | None]
) -> int:
    """Count the records that have a doubtful link and one of these results."""
    doubtful = _doubtful(imports, results).subquery()
    return connection.scalar(select(func.count()).select_from(doubtful)) or 0


def first_doubtful(
    connection: Connection,
    imports: Collection[int],
    results: Collection[bool | None],
    after: RecordKey,
) -> RecordKey | None:
    key = (LinkRow.import_id, LinkRow.row)
    query = _doubtful(imports, results).where(tuple_(*key) > after).order_by(*key).limit(1)
    found = connection.execute(query).first()
    return (found.import_id, found.row) if found else None


def _doubtful(imports: Collection[int], results: Collection[bool | None]) -> Select[int, int]:
    record = IdentityRecordRow
    # As a lookup and not a join, so that no planner starts from the million records.
    result = select(record.positive).filter_by(import_id=LinkRow.import_id, row=LinkRow.row)
    # Adding zero keeps SQLite from going through all the imports' links by the primary key.
    of_imports = (LinkRow.import_id + 0).in_(imports)
    query = select(LinkRow.import_id, LinkRow.row).where(IS_DOUBTFUL, of_imports)
    return query if None in results else query.where(result.scalar_subquery().in_(results))
