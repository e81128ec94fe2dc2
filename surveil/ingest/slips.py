"""Finding events whose dates are impossible. They are stored, and the user is asked to check them.

index date   event        death
2020-05-01   2010-07-09                a slip: before the index date
2020-05-01   2020                      no slip: a partial date may be later in that year
2020-05-01   2023-01-05   2022-11-30   a slip: after the death
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import polars as pl
from sqlalchemy import Connection

from surveil.cautions import Caution, caution
from surveil.model.rules import Rule
from surveil.readers.problems import lines_text
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort, Roster, latest_roster
from surveil.store.member_dates import MemberDates, dates_in_frame, dates_on_roster
from surveil.store.slips import (
    AFTER_DEATH,
    AFTER_LOSS,
    BEFORE_INDEX,
    ENDED_BEFORE_INDEX,
    DateChecks,
    Slips,
)


def find_slips(
    connection: Connection, cohort: Cohort, anchor: Anchor, results: pl.DataFrame
) -> Slips:
    """Return the slips in an anchor's results: a frame of `instalment.COLUMNS`, of any length."""
    dated = results.with_columns(pl.when("positive").then(pl.col("earliest_date", "event_date")))
    days = pl.col("event_date", "lost_latest", "death_latest")
    dated = dated.filter(pl.col("positive").is_not_null(), pl.any_horizontal(days.is_not_null()))
    ids = dated["patient_id"].to_list()
    own = dates_in_frame(connection, anchor.frame, ids)
    # A newer roster knows of more deaths than the one that a member was drawn from.
    latest = dates_on_roster(connection, latest_roster(connection, cohort).id, ids)
    slips = defaultdict(list)
    for row in dated.sort("line").iter_rows(named=True):
        member, now = (each.get(row["patient_id"], MemberDates()) for each in (own, latest))
        died = row["death_latest"] or now.death_latest or member.death_latest
        if _is_before(row["event_date"], member.index_earliest):
            slips[BEFORE_INDEX].append(row["line"])
        if _is_before(died, row["earliest_date"]):
            slips[AFTER_DEATH].append(row["line"])
        if _is_before(row["lost_latest"], row["earliest_date"]):
            slips[AFTER_LOSS].append(row["line"])
        if any(
            _is_before(row[end], member.index_earliest) for end in ("lost_latest", "death_latest")
        ):
            slips[ENDED_BEFORE_INDEX].append(row["line"])
    return dict(slips)


def _is_before(first: date | None, second: date | None) -> bool:
    return first is not None and second is not None and first < second


def date_checks(roster: Roster, rule: Rule) -> DateChecks:
    """Return what to check a stream's records against.

    A signal has no slips: claims are often dated before a diagnosis or after a death.
    """
    if rule.signal:
        return DateChecks()
    return DateChecks(
        before_index=roster.index_column is not None and not rule.has_window,
        after_death=roster.death_column is not None,
    )


def slip_cautions(file_name: str, slips: Slips) -> Iterator[Caution]:
    """Yield one warning about all of a file's slips, if it has any."""
    if places := [f"{slip} {lines_text(sorted(lines))}" for slip, lines in slips.items() if lines]:
        yield caution("before-index", f"In {file_name}, {', and '.join(places)}.")
