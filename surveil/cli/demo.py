"""`surveil demo`."""

import shlex
import sys
from contextlib import chdir
from pathlib import Path

import click

from surveil.cli.output import say


@click.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="surveil-demo")
@click.pass_context
def demo(ctx: click.Context, folder: Path) -> None:
    """Take synthetic patients from exports to a report, showing each command.

    It writes to DIR (by default surveil-demo) or, if that holds anything, to a new folder in it.

    \b
    Example:
      surveil demo
    """
    from surveil.example.exports import fresh_folder
    from surveil.example.script import INTRODUCTION, play

    def run(command: str) -> None:
        click.secho(f"\n$ surveil {command}", bold=True)
        # Naming the database keeps the demo out of the one that SURVEIL_DB may point to.
        arguments = shlex.split(
            command if command.startswith("--db") else f"--db surveil.db {command}"
        )
        ctx.find_root().command.main(arguments, "surveil", standalone_mode=False)
        sys.stdout.flush()

    folder = fresh_folder(folder)
    say(f"{INTRODUCTION}\nWorking in {folder}")
    with chdir(folder):
        reports = play(run, lambda text: click.secho(f"\n# {text}", fg="cyan"))
    say(f"\nDone. Open {' or '.join(str(folder / name) for name in reports)}")
    say("To do the whole job in a browser, with the demo or your own files: surveil serve")
