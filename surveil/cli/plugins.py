"""`surveil plugins`."""

from collections.abc import Sequence
from dataclasses import asdict

import click

import surveil
from surveil.cli.output import emit, format_option, say
from surveil.cli.results import wrapped
from surveil.estimation.result import HEADLINE, SIGNAL_HEADLINE, PluginInfo

MARKS = {HEADLINE: "  (headline)", SIGNAL_HEADLINE: "  (headline with signal streams)"}


@click.command()
@format_option
def plugins() -> None:
    """List the installed estimators, and any that failed to load.

    \b
    Example:
      surveil plugins
    """
    found = surveil.list_plugins()
    listing = [asdict(info) for info in found]
    rows = [
        {**row, "options": " ".join(row["options"]), "reveals": ", ".join(row["reveals"] or ())}
        for row in listing
    ]
    emit(data={"plugins": listing}, rows=rows, show=lambda: _show(found))


def _show(found: Sequence[PluginInfo]) -> None:
    for info in found:
        mark = "  FAILED" if info.error else MARKS.get(info.name, "")
        say(f"{info.name}{mark}  [{info.distribution} {info.version}]")
        for line in (
            info.error and f"It {info.error}.",
            info.description,
            info.citation and f"Source: {info.citation}",
            *(f"--option {info.name}.{key}=VALUE: {text}" for key, text in info.options.items()),
        ):
            if line:
                say(wrapped(line, indent="    "))
