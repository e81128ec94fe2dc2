"""Warnings as JSON, and for a person to read."""

import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from surveil.cli.output import printable, warn

if TYPE_CHECKING:
    from surveil import Caution

COMMAND_OR_OPTION = r"`[^`]+`|--[a-z][a-z-]+"

allow_dependent_option = click.option(
    "--allow-dependent",
    is_flag=True,
    help="Go on even if a stream seems to hold the anchor's own findings.",
)


def caution_data(cautions: Iterable["Caution"]) -> list[dict[str, object]]:
    return [asdict(caution) for caution in cautions]


def show_cautions(cautions: Iterable["Caution"]) -> None:
    """The serious ones first and in full; then the routine ones, a line each."""
    for caution in sorted(cautions, key=lambda caution: not caution.serious):
        if caution.serious:
            warn(f"{caution.title}.\n  {caution.finding}\n  {caution.advice}")
        else:
            remedies = " and ".join(dict.fromkeys(re.findall(COMMAND_OR_OPTION, caution.advice)))
            line = f"Note: {caution.finding}" + (f" See {remedies}." if remedies else "")
            click.echo(printable(line), err=True)
