"""Checking results that are typed in one at a time, and submitting them as an instalment."""

import calendar
import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import polars as pl
from sqlalchemy import Connection

from surveil.cautions import Caution, caution
from surveil.common.errors import Problem, SurveilError
from surveil.ingest.instalment import COLUMNS, Instalment, store_instalment
from surveil.ingest.slips import find_slips, slip_cautions
from surveil.model.imports import RESULT_WORDS, Ingested
from surveil.model.mapping import ColumnMapping
from surveil.model.stand_ins import is_stand_in
from surveil.sheets.writing import EARLIEST_DATE
from surveil.store import typed_results
from surveil.store.anchors import Anchor, SampledMember, member_results
from surveil.store.cohorts import Cohort
from surveil.store.draws import places
from surveil.store.imports import get_import
from surveil.store.typed_results import ResultDates

FILE_NAME = "(typed in)"
MEANINGS = {word: positive for positive, word in RESULT_WORDS.items()}


@dataclass(frozen=True)
class TypedResult:
    """One chart's result, with its dates as they were given."""

    result: str
    event_date: date | str | None
    lost_date: date | str | None
    death_date: date | str | None


def enter(
    connection: Connection,
    cohort: Cohort,
    anchor: Anchor,
    place: int,
    typed: TypedResult,
    *,
    refuse_slips: bool,
) -> tuple[Caution, ...]:
    """Save one chart's result, unless it only repeats the last one. Return a warning of a slip."""
    patient_id, member = _member_at(connection, anchor, place)
    result, positive = typed.result, MEANINGS.get(typed.result)
    _check_result(result, member)
    dates = ResultDates(
        *_checked_days(anchor, typed, "event_date"),
        *_checked_days(anchor, typed, "lost_date"),
        *_checked_days(anchor, typed, "death_date"),
    )
    row = pl.DataFrame([(patient_id, place, positive, *dates)], COLUMNS, orient="row")
    slips = find_slips(connection, cohort, anchor, row)
    finding = f"On chart {place:,}, {', and '.join(slips)}."
    if slips and refuse_slips:
        remedy = "Check the dates against the chart. Correct them, or confirm that they are right."
        raise SurveilError.because("unconfirmed-slip", finding, remedy, option="event_date")
    old = typed_results.latest_entries(connection, anchor).get(patient_id)
    submitted = (member.finding.positive, ResultDates.of(member.finding)) == (positive, dates)
    if not (old and (old.result, old.dates) == (result, dates) and (old.waiting or submitted)):
        typed_results.add_entry(connection, anchor, patient_id, result, dates)
    return (caution("before-index", finding),) if slips else ()


def clear(connection: Connection, anchor: Anchor, place: int) -> None:
    patient_id, member = _member_at(connection, anchor, place)
    entry = typed_results.latest_entries(connection, anchor).get(patient_id)
    if entry and (entry.waiting or member.finding.positive is None):
        typed_results.add_entry(connection, anchor, patient_id, None, ResultDates())


def hand_in(connection: Connection, cohort: Cohort, anchor: Anchor) -> Ingested:
    """Store the typed results that are waiting, as one instalment."""
    order = places(connection, anchor)
    rows = [
        (member, order[member], MEANINGS[entry.result], *entry.dates)
        for member, entry in typed_results.latest_entries(connection, anchor).items()
        if entry.waiting
    ]
    if not rows:
        if number := typed_results.latest_submitted(connection, anchor):
            return Ingested("unchanged", get_import(connection, number))
        message = f'No result has been entered for anchor "{anchor.name}".'
        remedy = "Enter some before submitting them."
        raise SurveilError.because("no-entries", message, remedy)
    results = pl.DataFrame(rows, COLUMNS, orient="row").sort("line")
    # Places, and not identifiers, so that the hash tells nothing of who was sampled.
    content = results.drop("patient_id").write_csv().encode()
    instalment = Instalment(
        results=results,
        file_name=FILE_NAME,
        sha256=hashlib.sha256(content).hexdigest(),
        mapping=ColumnMapping(),
    )
    stored = store_instalment(connection, cohort, anchor, instalment)
    typed_results.mark_submitted(connection, anchor, stored.id)
    slips = slip_cautions(FILE_NAME, find_slips(connection, cohort, anchor, results))
    return Ingested("stored", stored, cautions=tuple(slips))


def _member_at(connection: Connection, anchor: Anchor, place: int) -> tuple[str, SampledMember]:
    members = member_results(connection, anchor)
    for patient_id, number in places(connection, anchor).items():
        member = members.get(patient_id)
        if number == place and member and not (member.carried or is_stand_in(patient_id)):
            return patient_id, member
    message = f'Anchor "{anchor.name}" has no chart to review at place {place}.'
    remedy = "Choose one from its list."
    raise SurveilError.because("no-such-chart", message, remedy, option="place")


def _check_result(result: str, member: SampledMember) -> None:
    if result not in MEANINGS:
        remedy = "Choose positive, negative or unknown."
        problem = Problem("bad-result", "That is not a result.", remedy, choices=tuple(MEANINGS))
    elif result == "unknown" and member.source:
        problem = Problem(
            "result-stands",
            f"This chart has a result from import {member.source}, which unknown cannot replace.",
            "Correct it to positive or negative, or have that import undone.",
            choices=("positive", "negative"),
        )
    else:
        return
    raise SurveilError(replace(problem, option="result"))


def _checked_days(anchor: Anchor, typed: TypedResult, name: str) -> tuple[date | None, date | None]:
    """Return the first and last possible day of the typed date that has this name."""
    text = str(getattr(typed, name) or "").strip()
    if not text:
        return None, None
    days, is_event = _possible_days(text), name == "event_date"
    if is_event and typed.result != "positive":
        problem = Problem(
            "date-without-event",
            "Only a positive result has a date of the event.",
            "Clear the date, or choose positive.",
        )
    elif typed.result == "unknown":
        problem = Problem(
            "date-without-result",
            "An unknown result cannot have a date of loss or death.",
            "If there was no event until that date, choose negative. Otherwise clear the date.",
        )
    elif days is None:
        remedy = "Write it as 2021-03-04, or as 2021-03 or 2021 if no more is known."
        problem = Problem("bad-date", "That is not a date.", remedy)
    elif days[1] < EARLIEST_DATE:
        problem = Problem("early-date", "That date is too long ago.", "Check its year.")
    elif days[0] > date.today():
        problem = Problem("future-date", "That date has not come yet.", "Check its year.")
    elif anchor.through and days[0] > anchor.through:
        problem = Problem(
            "date-after-review",
            f"That date is after {anchor.through}, the last day that this review covers.",
            "Check it. If there was no event by that day, the result is negative."
            if is_event
            else "Check it. A loss or death after that day is left blank.",
        )
    else:
        return days
    raise SurveilError(replace(problem, option=name))


def _possible_days(text: str) -> tuple[date, date] | None:
    """Return a typed date's first and last day. The year must be first, to rule out swaps."""
    if parts := re.fullmatch(r"([0-9]{4})(?:-([0-9]{1,2})(?:-([0-9]{1,2}))?)?", text):
        year, month, day = (None if part is None else int(part) for part in parts.groups())
        assert year is not None
        with suppress(ValueError):
            if month is None:
                return date(year, 1, 1), date(year, 12, 31)
            if day is None:
                return date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1])
            return date(year, month, day), date(year, month, day)
    return None
