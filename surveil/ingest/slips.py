"""Finding events whose dates are impossible. They are stored, and the user is asked to check them.

index date   event        death
2020-05-01   2010-07-09                a slip: before the index date
2020-05-01   2020                      no slip: a partial date may be later in that year
2020-05-01   2023-01-05   2022-11-30   a slip: after the death
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import polars as pl
from sqlalchemy import Connection

from surveil.cautions import Caution, caution
from surveil.model.imports import Import
from surveil.readers.problems import lines_text
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort, find_stream, latest_roster
from surveil.store.member_dates import (
    MemberDates,
    dates_in_frame,
    dates_on_roster,
    records_outside_dates,
)
from surveil.store.rules import current_rule

# Each ends the sentence "An event is dated ...".
BEFORE_INDEX = "before the member's index date"
AFTER_DEATH = "after the member's death"
AFTER_LOSS = "after the member was lost to follow-up"

Slips = dict[str, list[int]]
"""The lines that have each kind of slip."""


def find_slips(
    connection: Connection, cohort: Cohort, anchor: Anchor, results: pl.DataFrame
) -> Slips:
    """Return the slips in an anchor's results: a frame of `instalment.COLUMNS`, of any length."""
    cases = results.filter(pl.col("positive"), pl.col("event_date").is_not_null()).sort("line")
    ids = cases["patient_id"].to_list()
    own = dates_in_frame(connection, anchor.frame, ids)
    # A newer roster knows of more deaths than the one that a member was drawn from.
    latest = dates_on_roster(connection, latest_roster(connection, cohort).id, ids)
    slips = defaultdict(list)
    for case in cases.iter_rows(named=True):
        member, now = (each.get(case["patient_id"], MemberDates()) for each in (own, latest))
        died = case["death_latest"] or now.death_latest or member.death_latest
        if _is_before(case["event_date"], member.index_earliest):
            slips[BEFORE_INDEX].append(case["line"])
        if _is_before(died, case["earliest_date"]):
            slips[AFTER_DEATH].append(case["line"])
        if _is_before(case["lost_latest"], case["earliest_date"]):
            slips[AFTER_LOSS].append(case["line"])
    return dict(slips)


def _is_before(first: date | None, second: date | None) -> bool:
    return first is not None and second is not None and first < second


def find_stream_slips(connection: Connection, cohort: Cohort, file: Import) -> Slips:
    """Return the slips in the positive records of a stream's stored import.

    A signal has none: claims are often dated before a diagnosis or after a death, and make no case.
    """
    roster, stream = latest_roster(connection, cohort), find_stream(connection, cohort, file.name)
    rule = current_rule(connection, stream)
    if rule.signal:
        return {}
    early, late = records_outside_dates(
        connection,
        file,
        roster.id,
        before_index=roster.index_column is not None and not rule.has_window,
        after_death=roster.death_column is not None,
    )
    return {slip: lines for slip, lines in ((BEFORE_INDEX, early), (AFTER_DEATH, late)) if lines}


def slip_cautions(file_name: str, slips: Mapping[str, Sequence[int]]) -> Iterator[Caution]:
    """Yield one warning about all of a file's slips, if it has any."""
    if places := [f"{slip} {lines_text(lines, len(lines))}" for slip, lines in slips.items()]:
        yield caution("before-index", f"In {file_name}, an event is dated {', and '.join(places)}.")
