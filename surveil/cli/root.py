"""The `surveil` command, and the one place where errors become messages."""

from importlib import import_module
from typing import Any

import click

from surveil.errors import SurveilError
from surveil.version import VERSION

# Each is the command of that name in the module of that name, loaded only when it is needed.
COMMANDS = (
    "demo",
    "ingest",
    "status",
    "link",
    "estimate",
    "report",
    "explain",
    "imports",
    "runs",
    "anchor",
    "match",
    "plan",
    "simulate",
    "plugins",
    "db",
)


class Root(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"surveil.cli.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SurveilError as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=Root)
@click.version_option(VERSION, prog_name="surveil")
@click.option("--db", metavar="PATH|URL", envvar="SURVEIL_DB", default="surveil.db")
@click.pass_context
def main(ctx: click.Context, db: str) -> None:
    """Count the cases in a cohort, including those that its sources miss."""
    ctx.obj = db
