"""The command reference, from the commands' own help. Run as a module, it rewrites the page."""

from pathlib import Path

import click

from surveil.cli import main

PAGE = Path(__file__).parents[2] / "docs/commands.md"
INTRODUCTION = "# Commands\n\nEach command's `--help`. This page is written by `make generated`.\n"


def every_command(command=main, name="surveil", parent=None):
    """A context for each command and group."""
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    yield context
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from every_command(command.get_command(context, child), child, context)


def reference():
    sections = (
        f"\n## {context.command_path}\n\n```text\n{context.get_help()}\n```\n"
        for context in every_command()
    )
    return INTRODUCTION + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
