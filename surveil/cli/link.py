"""`surveil link`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

import surveil
from surveil.cli.cautions import caution_data, show_cautions
from surveil.cli.options import selection_options
from surveil.cli.output import emit, format_option, print_table, say
from surveil.estimation.table import CELL_MEANINGS, FIVE_CELLS, Cells
from surveil.text import counted

if TYPE_CHECKING:
    from surveil import Linkage


@click.command()
@selection_options
@format_option
@click.pass_obj
def link(db: str, /, output_format: str, **selection: Any) -> None:
    """Show the capture table: members counted by streams and anchor.

    \b
    Examples:
      surveil link
      surveil link --stream pathology --as-of 2021-12-31 --by age_group
    """
    linkage = surveil.link(db, surveil.Selection(**selection))
    parts = [
        ("total", "all", linkage.cells),
        *(("stratum", s.label, s.cells) for s in linkage.table.strata if s.values),
        *(("group", group.value, group.table.cells) for group in linkage.groups),
    ]
    emit(
        output_format,
        data=linkage_data(linkage) | {"warnings": caution_data(linkage.cautions)},
        rows=[{"scope": scope, "label": label, **five_cells(c)} for scope, label, c in parts],
        show=lambda: _show(linkage),
    )
    show_cautions(linkage.cautions)


def five_cells(cells: Cells) -> dict[str, int]:
    return {name: getattr(cells, name) for name in FIVE_CELLS}


def linkage_data(linkage: "Linkage") -> dict[str, object]:
    basis = linkage.basis
    return {
        "cohort": basis.cohort,
        "anchor": basis.anchor.name if basis.anchor else None,
        "as_of": basis.as_of,
        "cohort_size": linkage.cells.size,
        "cells": five_cells(linkage.cells),
        "discordant": linkage.cells.discordant,
        "nonresponse": linkage.nonresponse,
        "unmatched": linkage.unmatched,
        "strata": [
            {"stratum": stratum.values, "cells": five_cells(stratum.cells)}
            for stratum in linkage.table.strata
        ],
        "groups": [
            {"group": {basis.by: group.value}, "cells": five_cells(group.table.cells)}
            for group in linkage.groups
        ],
        "streams": [asdict(stream) for stream in linkage.streams],
        "imports": basis.imports,
    }


def show_basis(linkage: "Linkage") -> None:
    basis = linkage.basis
    as_of = f"as of {basis.as_of}" if basis.as_of else "all records"
    say(f'Cohort "{basis.cohort}": {counted(linkage.cells.size, "member")}, {as_of}')
    streams = ", ".join(stream.name for stream in basis.streams) or "none"
    say(f"Anchor: {basis.anchor.name if basis.anchor else 'none'}. Streams: {streams}.\n")


def _show(linkage: "Linkage") -> None:
    show_basis(linkage)
    cells = five_cells(linkage.cells)
    rows = [[name, CELL_MEANINGS[name], count] for name, count in cells.items()]
    print_table(["Cell", "Who", "Members"], rows, left=2)
    say(
        f"\nDiscordant members: {linkage.cells.discordant:,}. "
        f"Non-response: {linkage.nonresponse:,}. Unmatched records: {linkage.unmatched:,}."
    )
    strata = [(s.label, s.cells) for s in linkage.table.strata if s.values]
    groups = [(group.value, group.table.cells) for group in linkage.groups]
    for heading, parts in (("Stratum", strata), (linkage.basis.by or "", groups)):
        if parts:
            say()
            rows = [[label, part.size, *five_cells(part).values()] for label, part in parts]
            print_table([heading, "Members", *FIVE_CELLS], rows)
