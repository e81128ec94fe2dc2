"""Each stream's rule. A change is added to the earlier ones, which stay."""

from dataclasses import asdict

from sqlalchemy import Connection, func, select

from surveil.common.provenance import current_user, now
from surveil.model.rules import Rule, RuleChange
from surveil.store.cohorts import Stream
from surveil.store.schema import ImportRow, RuleRow, StreamRow, insert_row


def rule_history(connection: Connection, stream: Stream) -> list[RuleChange]:
    """Return the changes to a stream's rule, oldest first. There are none for the default rule."""
    query = select(RuleRow).where(RuleRow.stream_id == stream.id).order_by(RuleRow.id)
    return [
        RuleChange(
            id=row.id,
            rule=Rule(signal=row.signal, from_day=row.from_day, days=row.days, apart=row.apart),
            created_at=row.created_at,
            user=row.created_by,
            after_import=row.after_import,
            automatic=row.automatic,
        )
        for row in connection.execute(query)
    ]


def current_rule(connection: Connection, stream: Stream) -> Rule:
    history = rule_history(connection, stream)
    return history[-1].rule if history else Rule()


def add_rule(
    connection: Connection, stream: Stream, rule: Rule, *, automatic: bool = False
) -> None:
    latest_import = select(func.max(ImportRow.id)).join(
        StreamRow, StreamRow.cohort_id == ImportRow.cohort_id
    )
    insert_row(
        connection,
        RuleRow,
        stream_id=stream.id,
        **asdict(rule),
        created_at=now(),
        created_by=current_user(),
        after_import=connection.scalar(latest_import.where(StreamRow.id == stream.id)),
        automatic=automatic,
    )
