"""Warnings as JSON, and for a person to read."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from surveil.cli.output import printable, warn
from surveil.common.messages import parts_of

if TYPE_CHECKING:
    from surveil import Caution


def caution_data(cautions: Iterable["Caution"]) -> list[dict[str, object]]:
    return [asdict(caution) for caution in cautions]


def show_cautions(cautions: Iterable["Caution"]) -> None:
    """Print serious warnings first and in full, then the others in a line each."""
    for caution in sorted(cautions, key=lambda caution: not caution.serious):
        if caution.serious:
            warn(f"{caution.title}.\n  {caution.finding}\n  {caution.advice}")
        else:
            references = (part for part in parts_of(caution.advice) if not isinstance(part, str))
            remedies = " and ".join(map(str, dict.fromkeys(references)))
            line = f"Note: {caution.finding}" + (f" See {remedies}." if remedies else "")
            click.echo(printable(line), err=True)
