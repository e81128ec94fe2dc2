"""How far matching has come, from the links alone."""

from collections.abc import Collection

from sqlalchemy import Connection, func, select

from surveil.store.schema import LinkRow


def count_links(connection: Connection, imports: Collection[int]) -> tuple[int, int]:
    """How many of these imports' records have been matched, and how many of them await review."""
    current = select(func.count()).where(
        LinkRow.import_id.in_(imports), LinkRow.superseded_by.is_(None)
    )
    doubtful = current.where(LinkRow.status == "review")
    return connection.scalar(current) or 0, connection.scalar(doubtful) or 0
