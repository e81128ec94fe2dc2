"""Refusing an option that is given twice, since click would keep the last value without a word."""

from copy import copy

import click


def refuse_repeats(ctx: click.Context, args: list[str]) -> None:
    """Look through a command's arguments, and those of the subcommand that they name."""
    command = ctx.command
    single = [p for p in command.params if isinstance(p, click.Option) and not p.multiple]
    params = [_repeatable(p) if p in single else p for p in command.get_params(ctx)]
    try:
        given, rest, _ = (
            click.Command(None, params=params, add_help_option=False)
            .make_parser(ctx)
            .parse_args([*args])
        )
    except click.UsageError:  # The real parser is about to say the same.
        return
    for option in single:
        values = given.get(option.name or "", [])
        if any(value != values[0] for value in values):
            raise click.UsageError(_message(option), ctx)
    if isinstance(command, click.Group) and rest and (child := command.get_command(ctx, rest[0])):
        refuse_repeats(click.Context(child, ctx, rest[0]), rest[1:])


def _repeatable(option: click.Parameter) -> click.Parameter:
    option = copy(option)
    option.multiple = True
    return option


def _message(option: click.Option) -> str:
    """It quotes no value, which could be a password."""
    name = max(option.opts, key=len)
    if option.secondary_opts:
        return f"{name} cannot go with {option.secondary_opts[0]}. Give one of them."
    return f"{name} was given more than once, but takes one value. Give it once."
