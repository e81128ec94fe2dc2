"""The `surveil` command, and the one place where errors become messages."""

import io
import logging
import sys
from importlib import import_module
from typing import Any

import click

from surveil.cli.config import load_config
from surveil.cli.file_names import expand_file_names
from surveil.cli.output import printable, warn
from surveil.cli.repeats import refuse_repeats
from surveil.common.errors import SurveilError, describe_fault, is_panic
from surveil.estimation.printing import owning_output
from surveil.version import VERSION

DEFAULT_DB = "surveil.db"

# Each is the command of that name in the module of that name, loaded only when it is needed.
COMMANDS = (
    "serve",
    "demo",
    "ingest",
    "streams",
    "status",
    "link",
    "overlap",
    "estimate",
    "report",
    "explain",
    "erase",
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
        expand_file_names(command)
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # On Windows click would expand every argument, passwords and patterns too.
        return super().main(*args, windows_expand_args=False, **kwargs)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        refuse_repeats(ctx, args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SurveilError as error:
            raise click.ClickException(printable(str(error))) from None
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except BaseException as error:
            if not isinstance(error, Exception) and not is_panic(error):
                raise
            raise click.ClickException(describe_fault(error)) from None


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


# One for the process, because the demo runs commands inside its own.
WARNINGS = Warnings()


@click.group(cls=Root, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="surveil")
@click.option(
    "--db",
    metavar="PATH|URL",
    envvar="SURVEIL_DB",
    help="A SQLite file or a postgresql:// URL; also read from SURVEIL_DB or surveil.toml.  "
    f"[default: {DEFAULT_DB}]",
)
@click.pass_context
def main(ctx: click.Context, db: str | None) -> None:
    """Count the cases in a cohort, including those that its sources miss.

    A roster lists the cohort's members. Streams are the sources that flag cases. An anchor is a
    random sample of members whose charts are reviewed, to learn what the streams miss.

    \b
    Examples:
      surveil serve
      surveil demo
      surveil ingest cohort roster.csv --cohort breast
      surveil status
    """
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows is otherwise in a code page that cannot hold every name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    ctx.with_resource(owning_output())
    logger = logging.getLogger("surveil")
    logger.addHandler(WARNINGS)
    ctx.call_on_close(lambda: logger.removeHandler(WARNINGS))
    configured_db, ctx.default_map = load_config(ctx)
    ctx.obj = db or configured_db or DEFAULT_DB
