"""Which rule a stream starts with, and which changes to it make sense."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Connection

from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message, command, option
from surveil.model.mapping import ColumnMapping
from surveil.model.rules import Rule
from surveil.store.cohorts import Cohort, Stream, latest_roster
from surveil.store.rules import add_rule, current_rule, rule_history

MOST_DAYS = 20
"""The most separate dates that a rule may require. Each costs a pass over the stream."""
CENTURY = 36_525
LIMITS = {"from_day": (0, CENTURY), "days": (1, MOST_DAYS), "apart": (0, CENTURY)}


def start_rule(connection: Connection, stream: Stream, mapping: ColumnMapping) -> None:
    """Make a new stream a signal stream if it is read by codes, unless a user has set its rule."""
    rule = Rule(signal=bool(mapping.codes))
    chosen = any(not change.automatic for change in rule_history(connection, stream))
    if not chosen and rule != current_rule(connection, stream):
        add_rule(connection, stream, rule, automatic=True)


def change_rule(
    connection: Connection,
    cohort: Cohort,
    stream: Stream,
    *,
    signal: bool | None,
    from_day: int | None,
    days: int | None,
    apart: int | None,
    clear_rule: bool,
) -> None:
    """Change the given parts of a stream's rule, and keep the rest."""
    old = current_rule(connection, stream)
    kept = Rule(signal=old.signal) if clear_rule else old
    if days == 1:
        kept = replace(kept, apart=0)
    rule = Rule(
        signal=kept.signal if signal is None else bool(signal),
        from_day=kept.from_day if from_day is None else from_day,
        days=kept.days if days is None else days,
        apart=kept.apart if apart is None else apart,
    )
    problems = list(_out_of_range(rule)) or list(_gap_without_repeats(rule))
    if not clear_rule and (signal, from_day, days, apart) == (None,) * 4:
        remedy = Message(
            "Give any of {signal}, {trusted}, {from_day}, {days}, {apart} or {clear_rule}."
        )
        problems.append(Problem("no-change", "No change was asked for.", remedy))
    if from_day is not None and latest_roster(connection, cohort).index_column is None:
        ingest = command("ingest cohort", "FILE", option("index_date"), "COLUMN")
        cause = "The roster has no index dates to count days from."
        remedy = Message("Add the roster again, with {}.", ingest)
        problems.append(Problem("no-index-dates", cause, remedy))
    if problems:
        raise SurveilError(f'The rule of stream "{stream.name}" was not changed.', *problems)
    if rule != old:
        add_rule(connection, stream, rule)


def _out_of_range(rule: Rule) -> Iterator[Problem]:
    for name, (least, most) in LIMITS.items():
        value = getattr(rule, name)
        if value is not None and not (type(value) is int and least <= value <= most):
            yield Problem(
                "bad-number-of-days",
                f"A rule cannot count {value!r} days.",
                Message("Give {} a whole number from {} to {:,}.", option(name), least, most),
                option=name,
            )


def _gap_without_repeats(rule: Rule) -> Iterator[Problem]:
    if rule.apart and not rule.has_repeats:
        yield Problem(
            "gap-without-repeats",
            "A gap between records means nothing while one record is enough.",
            Message("Say on how many days records are needed, as in {days} 2."),
            option="days",
        )
