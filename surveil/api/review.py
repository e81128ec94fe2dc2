"""Reviewing an anchor's charts one at a time. Nothing here reveals what a stream says."""

from collections.abc import Sequence
from datetime import date

from surveil.anchors.chart_review import ChartReview, choose_layout, list_review
from surveil.anchors.typed_results import TypedResult, clear, enter, hand_in
from surveil.cautions import Caution
from surveil.common.files import StrPath
from surveil.common.options import with_option_docs
from surveil.ingest.cautions import with_cautions
from surveil.model.imports import Ingested
from surveil.store.anchors import find_anchor
from surveil.store.cohorts import find_cohort
from surveil.store.database.connection import reading, writing


@with_option_docs()
def get_review(
    db: StrPath, *, anchor: str, cohort: str | None = None, show: Sequence[str] | None = None
) -> ChartReview:
    """Return an anchor's charts in the order drawn, with their results and the review's progress.

    Args:
        show: Roster columns to find the charts by. By default, those of its latest worklist.
    """
    with reading(db) as connection:
        owner = find_cohort(connection, cohort)
        target = find_anchor(connection, owner, anchor)
        layout = choose_layout(connection, owner, target, show, None)
        return list_review(connection, owner, target, layout)


@with_option_docs()
def save_entry(
    db: StrPath,
    place: int,
    *,
    anchor: str,
    result: str,
    event_date: date | str | None = None,
    lost_date: date | str | None = None,
    death_date: date | str | None = None,
    cohort: str | None = None,
    refuse_slips: bool = False,
) -> tuple[Caution, ...]:
    """Save or change one chart's result. It counts once `hand_in_entries` has been called.

    Return a warning if it has a slip: an event before the index date, or after a death or loss.

    Args:
        place: The chart's place in the order of review.
        result: `positive`, `negative` or `unknown`.
        event_date: A positive's date, if known. As text: 2021-03-04, 2021-03 or 2021.
        lost_date: The last contact with a member who was lost to follow-up, as by moving away.
            It is not the last visit of a member who is still in contact.
        death_date: The date of death, if the member died by the anchor's date.
        refuse_slips: Refuse a result that has a slip, so that the reviewer can be asked first.
    """
    typed = TypedResult(result, event_date, lost_date, death_date)
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        target = find_anchor(connection, owner, anchor)
        return enter(connection, owner, target, place, typed, refuse_slips=refuse_slips)


@with_option_docs()
def clear_entry(db: StrPath, place: int, *, anchor: str, cohort: str | None = None) -> None:
    """Take back one chart's entry, if it has one that is yet to be submitted.

    Args:
        place: The chart's place in the order of review.
    """
    with writing(db) as connection:
        target = find_anchor(connection, find_cohort(connection, cohort), anchor)
        clear(connection, target, place)


@with_option_docs()
def hand_in_entries(db: StrPath, *, anchor: str, cohort: str | None = None) -> Ingested:
    """Submit the typed results as an instalment. With none waiting, return the last instalment.

    If the instalment is undone, its entries wait again. The result's `cautions` may speak of
    streams, so they are not for a reviewer to see.
    """
    with writing(db) as connection:
        owner = find_cohort(connection, cohort)
        result = hand_in(connection, owner, find_anchor(connection, owner, anchor))
        return with_cautions(connection, owner, [result])[0]
