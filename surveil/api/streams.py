"""Streams' rules: showing them, and changing them."""

from surveil.common.files import StrPath
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress
from surveil.ingest.rules import change_rule
from surveil.model.rules import Rule
from surveil.store.cohorts import find_cohort, find_stream
from surveil.store.database.connection import reading, writing
from surveil.tabulation.stream_summaries import StreamSummary, summarise_streams


@with_option_docs()
def list_streams(
    db: StrPath, *, cohort: str | None = None, progress: Progress | None = None
) -> tuple[StreamSummary, ...]:
    """List each stream's rule, and how many of the latest roster's members meet each step."""
    with reading(db) as connection:
        return summarise_streams(connection, find_cohort(connection, cohort), progress=progress)


@with_option_docs(Rule)
def set_stream(
    db: StrPath,
    stream: str,
    *,
    cohort: str | None = None,
    signal: bool | None = None,
    from_day: int | None = None,
    days: int | None = None,
    apart: int | None = None,
    clear_rule: bool = False,
    progress: Progress | None = None,
) -> StreamSummary:
    """Change a stream's rule, keeping whatever is not given. Earlier runs stay as they were.

    Args:
        stream: The stream's name.
        signal: True if its flags are only suspicions; False if they are taken as cases.
        clear_rule: Drop the earlier `from_day`, `days` and `apart`.
        progress: Called with the share done. If it raises, the rule stays as it was.
    """
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        target = find_stream(connection, owner, stream)
        change_rule(
            connection,
            owner,
            target,
            signal=signal,
            from_day=from_day,
            days=days,
            apart=apart,
            clear_rule=clear_rule,
        )
        return summarise_streams(connection, owner, only=target, progress=progress)[0]
