"""`surveil imports`."""

from dataclasses import asdict

import click

import surveil
from surveil.cli.options import NUMBER
from surveil.cli.output import emit, format_option, local_time, print_table, say
from surveil.common.text import counted
from surveil.model.imports import Import


@click.group()
def imports() -> None:
    """List, inspect or undo ingested files.

    \b
    Example:
      surveil imports list
    """


@imports.command("list")
@click.option("--cohort", metavar="NAME", help="Only this cohort's.")
@format_option
@click.pass_obj
def list_(db: str, cohort: str | None, output_format: str) -> None:
    """List every import, and whether it still counts.

    \b
    Example:
      surveil imports list --format csv
    """
    found = surveil.list_imports(db, cohort=cohort)
    emit(
        output_format,
        data={"imports": [import_data(file) for file in found]},
        rows=[import_row(file) for file in found],
        show=lambda: print_table(
            ["Import", "Kind", "Name", "File", "When", "State", "Rows"],
            [
                [
                    str(f.id),
                    f.kind,
                    f.name,
                    f.file_name,
                    local_time(f.created_at),
                    f.state,
                    f.counts.rows,
                ]
                for f in found
            ],
            left=6,
        ),
    )


@imports.command()
@click.argument("number", metavar="IMPORT", type=NUMBER)
@click.option("--unmatched", metavar="FILE", help="Write its unmatched records to .csv or .xlsx.")
@format_option
@click.pass_obj
def show(db: str, number: int, unmatched: str | None, output_format: str) -> None:
    """Show one import: its file, hash, options and counts.

    \b
    Example:
      surveil imports show 3 --unmatched unmatched.xlsx
    """
    file = surveil.get_import(db, number)
    if unmatched:
        written = surveil.write_unmatched(db, number, unmatched)
        click.echo(f"Wrote {counted(written, 'unmatched record')} to {unmatched}.", err=True)
    emit(output_format, data=import_data(file), rows=[import_row(file)], show=lambda: _show(file))


@imports.command()
@click.argument("number", metavar="IMPORT", type=NUMBER)
@format_option
@click.pass_obj
def undo(db: str, number: int, output_format: str) -> None:
    """Stop an import from counting. Runs that used it are unchanged.

    \b
    Example:
      surveil imports undo 3
    """
    undone = surveil.undo_import(db, number)
    lines = [
        f"Import {number} ({undone.file.file_name}) is withdrawn. Earlier runs keep their numbers.",
        *(f"Import {file.id} ({file.file_name}) counts again." for file in undone.restored),
        *(
            f'Import {file.id}, its corrections to anchor "{file.name}", is withdrawn too.'
            for file in undone.corrections
        ),
    ]
    emit(
        output_format,
        data={
            **import_data(undone.file),
            "restored": [file.id for file in undone.restored],
            "corrections": [file.id for file in undone.corrections],
        },
        rows=[import_row(file) for file in (undone.file, *undone.restored, *undone.corrections)],
        show=lambda: say("\n".join(lines)),
    )


def import_data(file: Import) -> dict[str, object]:
    return asdict(file) | {"counts": _counts(file), "mapping": _options(file)}


def import_row(file: Import) -> dict[str, object]:
    nested = ("counts", "mapping", "notes", "code_counts")
    return {key: value for key, value in vars(file).items() if key not in nested} | _counts(file)


def _options(file: Import) -> dict[str, object]:
    return {key: value for key, value in asdict(file.mapping).items() if key != "inherited"}


def _counts(file: Import) -> dict[str, int]:
    return {"rows": file.counts.rows, **asdict(file.counts)}


def show_counts(file: Import) -> None:
    shown = {
        "roster": ["members", "skipped"],
        "stream": ["positive", "negative", "unknown", "unmatched", "skipped"],
        "anchor": ["positive", "negative", "unknown", "skipped"],
    }[file.kind]
    parts = (f"{getattr(file.counts, name):,} {name}" for name in shown)
    say(f"  {counted(file.counts.rows, 'row')} read: {', '.join(parts)}")
    for count in file.code_counts:
        label = f"Except {count.entry}" if count.excepted else f"Code {count.entry}"
        say(f"    {label}: {counted(count.rows, 'row')}")
    for note in file.notes:
        say(f"  {note}" if note.startswith("Warning: ") else f"  Note: {note}")


def _show(file: Import) -> None:
    options = (f"{key}={value}" for key, value in _options(file).items() if value)
    say(f'Import {file.id} ({file.state}): {file.kind} "{file.name}" of cohort "{file.cohort}"')
    say(f"  File: {file.file_name}")
    say(f"  SHA-256: {file.sha256}")
    say(f"  Ingested: {local_time(file.created_at)} by {file.user}")
    say(f"  Options: {', '.join(options) or 'none'}")
    show_counts(file)
