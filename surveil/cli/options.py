"""Options that several commands share."""

import functools
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, TypeVar

import click
from click.core import ParameterSource

Command = TypeVar("Command", bound=Callable[..., None])

SELECTION = ("cohort", "anchor", "streams", "as_of", "by")


class Day(click.ParamType[date]):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            self.fail(f'"{value}" is not a date. Write it as 2022-05-01.', param, ctx)


# The largest number that both databases can look up.
NUMBER = click.IntRange(1, 2**31 - 1)

cohort_option = click.option(
    "--cohort", metavar="NAME", help="The cohort; it may be left out if there is only one."
)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        return functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)

    return decorate


selection_options = together(
    cohort_option,
    click.option("--anchor", metavar="NAME", help="The anchor.  [default: the latest reviewed]"),
    click.option(
        "--stream",
        "streams",
        metavar="NAME",
        multiple=True,
        help="A stream to use; repeat for several.  [default: all]",
    ),
    click.option(
        "--as-of", type=Day(), help="Count events up to this day.  [default: the anchor's date]"
    ),
    click.option("--by", metavar="COLUMN", help="Add a row for each value of this roster column."),
)

method_options = together(
    click.option(
        "--estimator",
        "estimators",
        metavar="NAME",
        multiple=True,
        help="An estimator to run; the first is the headline.  [default: all that apply]",
    ),
    click.option(
        "--level", type=float, default=0.95, show_default=True, help="The intervals' level."
    ),
    click.option(
        "--option",
        "options",
        metavar="NAME.KEY=VALUE",
        multiple=True,
        help="An estimator's option, as `surveil plugins` lists them.",
    ),
)


def refuse_beside(option: str, others: Iterable[str], reason: str) -> None:
    """Stop if any of `others` was typed, rather than let it be ignored."""
    ctx = click.get_current_context()
    for parameter in ctx.command.params:
        typed = ctx.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
        if typed and parameter.name in others:
            raise click.UsageError(f"{parameter.opts[0]} cannot go with {option}: {reason}.")
