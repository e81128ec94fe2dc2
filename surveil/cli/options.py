"""Options that several commands share."""

import functools
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

Command = TypeVar("Command", bound=Callable[..., None])

SELECTION = (
    "cohort",
    "anchor",
    "streams",
    "as_of",
    "since",
    "within",
    "where",
    "by",
    "compare_with",
    "latest_roster",
)


class Day(click.ParamType[date]):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            self.fail(f'"{value}" is not a date. Write it as 2022-05-01.', param, ctx)


class Number(click.ParamType[int]):
    """Of a run or an import. An `IntRange` would print its bounds in the help."""

    name = "number"
    LARGEST = 2**31 - 1  # That both databases can look up.

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number: int = click.IntRange(1, self.LARGEST).convert(value, param, ctx)
        return number


NUMBER = Number()

cohort_option = click.option(
    "--cohort", metavar="NAME", help="The cohort; it may be left out if there is only one."
)

suppress_below_option = click.option(
    "--suppress-below",
    type=int,
    metavar="N",
    default=11,
    show_default=True,
    help="With --public, the smallest count that the report shows.",
)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        return functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)

    return decorate


def _conditions(
    ctx: click.Context, param: click.Parameter, texts: Iterable[str]
) -> dict[str, list[str]]:
    """The values keep their commas, since only the roster knows whether a label has one."""
    conditions: dict[str, list[str]] = {}
    for text in texts:
        column, _, values = text.partition("=")
        if not column.strip() or not values.strip():
            raise click.BadParameter(f'Write "{text}" as COLUMN=VALUE, such as hospital=North.')
        conditions.setdefault(column.strip(), []).append(values)
    return conditions


selection_options = together(
    cohort_option,
    click.option(
        "--anchor",
        metavar="NAME",
        help="The reviewed sample to use.  [default: the latest with results]",
    ),
    click.option(
        "--stream",
        "streams",
        metavar="NAME",
        multiple=True,
        help="A stream to use; repeat for several.  [default: all]",
    ),
    click.option(
        "--as-of",
        type=Day(),
        help="Count events up to this day, as 2022-05-01.  [default: the anchor's date]",
    ),
    click.option("--since", type=Day(), help="Count only the new cases from this day on."),
    click.option(
        "--within",
        metavar="TIME",
        help="Count only cases within this time of the index date, such as 5y, 18m or 90d, among "
        "members followed that long.",
    ),
    click.option(
        "--where",
        metavar="COLUMN=VALUE[,VALUE]",
        multiple=True,
        callback=_conditions,
        help="Count only the members with one of these values in this roster column; repeat for "
        "several columns.",
    ),
    click.option(
        "--by",
        metavar="COLUMN",
        multiple=True,
        help="Add a row for each value of this roster column; repeat for every combination.",
    ),
    click.option(
        "--compare-with", metavar="GROUP", help="With --by, compare each group with this one."
    ),
    click.option(
        "--latest-roster",
        is_flag=True,
        help="Use the latest roster's columns, for members who are also on the anchor's roster.",
    ),
)

tuning_options = together(
    click.option(
        "--level",
        type=float,
        metavar="P",
        default=0.95,
        show_default=True,
        help="The intervals' level: 0.95 is 95%.",
    ),
    click.option(
        "--option",
        "options",
        metavar="NAME.KEY=VALUE",
        multiple=True,
        help="An estimator's option, as `surveil plugins` lists them; repeat for several.",
    ),
)

method_options = together(
    click.option(
        "--estimator",
        "estimators",
        metavar="NAME",
        multiple=True,
        help="An estimator to run; repeat for several. The first is the headline.  "
        "[default: all that apply]",
    ),
    tuning_options,
)

page_options = together(
    click.option(
        "--paper",
        type=click.Choice(["a4", "letter"], case_sensitive=False),
        default="a4",
        show_default=True,
        help="The PDF's page size.",
    ),
    click.option("--title", help="A title of your own for the first page."),
    click.option(
        "--templates",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="A folder with your own logo, style sheet or template.",
    ),
)


def refuse_beside(option: str, others: Iterable[str], reason: str) -> None:
    """Stop if any of `others` was typed, rather than let it be ignored."""
    ctx = click.get_current_context()
    for parameter in ctx.command.params:
        typed = ctx.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
        if typed and parameter.name in others:
            raise click.UsageError(f"{parameter.opts[0]} cannot go with {option}: {reason}.")
