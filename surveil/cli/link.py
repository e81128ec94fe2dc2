"""`surveil link`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import click

import surveil
from surveil.cli.options import database_command, selection_options
from surveil.cli.output import emit, print_table, progress, say
from surveil.common.text import counted
from surveil.estimation.table import CELL_MEANINGS, FIVE_CELLS, Cells
from surveil.reporting.wording import left_out_sentence, not_covered_sentence
from surveil.tabulation.model import word_left_out

SIGNALLED_MEANINGS = {
    "signalled_positive": "of n6: signalled",
    "signalled_negative": "of n15: signalled",
    "signalled_unsampled": "of n37: signalled",
}


@click.command()
@selection_options
@database_command
def link(db: str, /, **selection: Any) -> None:
    """Show the capture table: members counted by streams and anchor.

    \b
    Examples:
      surveil link
      surveil link --stream pathology --as-of 2021-12-31 --by age_group
      surveil link --within 5y --where hospital=North
    """
    with progress("Counting members") as tell:
        linkage = surveil.link(db, surveil.Selection(**selection), progress=tell)
    parts = [
        ("total", "all", linkage.cells),
        *(("stratum", s.label, s.cells) for s in linkage.table.strata if s.values),
        *(("group", group.value, group.table.cells) for group in linkage.groups),
    ]
    rows = [{"scope": scope, "label": label, **_counts(linkage, c)} for scope, label, c in parts]
    data = linkage_data(linkage)
    emit(data=data, rows=rows, show=lambda: _show(linkage), cautions=linkage.cautions)


def five_cells(cells: Cells) -> dict[str, int]:
    return {name: getattr(cells, name) for name in FIVE_CELLS}


def _counts(linkage: "surveil.Linkage", cells: Cells) -> dict[str, int]:
    finer = SIGNALLED_MEANINGS if linkage.table.signals else ()
    return {name: getattr(cells, name) for name in (*FIVE_CELLS, *finer)}


def _cells_data(cells: Cells) -> dict[str, object]:
    signalled = {n.removeprefix("signalled_"): getattr(cells, n) for n in SIGNALLED_MEANINGS}
    return {"cells": five_cells(cells), "signalled": signalled}


def linkage_data(linkage: "surveil.Linkage") -> dict[str, object]:
    basis = linkage.basis
    return {
        "cohort": basis.cohort,
        "anchor": basis.anchor.name if basis.anchor else None,
        "as_of": basis.as_of,
        "question": basis.question,
        "since": basis.since,
        "within": str(basis.within) if basis.within else None,
        "where": [{"column": name, "values": values} for name, values in basis.where.items()],
        "by": basis.by_columns,
        "latest_roster": basis.latest_roster,
        "cohort_size": linkage.cells.size,
        "left_out": asdict(linkage.left_out),
        **_cells_data(linkage.cells),
        "discordant": linkage.cells.discordant,
        "nonresponse": linkage.nonresponse,
        "outstanding": linkage.outstanding,
        "set_aside": linkage.set_aside,
        "unmatched": linkage.unmatched,
        "strata": [
            {"stratum": stratum.values, **_cells_data(stratum.cells)}
            for stratum in linkage.table.strata
        ],
        "groups": [
            {"group": group.values or {basis.by: group.value}, **_cells_data(group.table.cells)}
            for group in linkage.groups
        ],
        "streams": [asdict(stream) for stream in linkage.streams],
        "imports": basis.imports,
    }


def show_basis(linkage: "surveil.Linkage") -> None:
    basis = linkage.basis
    as_of = f"as of {basis.as_of}" if basis.as_of else "all records"
    say(f'Cohort "{basis.cohort}": {counted(linkage.cells.size, "member")}, {as_of}')
    show_not_covered(linkage)
    names = (f"{s.name} (signal)" if s in basis.signals else s.name for s in basis.streams)
    streams = ", ".join(names) or "none"
    say(f"Anchor: {basis.anchor.name if basis.anchor else 'none'}. Streams: {streams}.")
    if basis.since or basis.within or basis.where or basis.latest_roster:
        say(basis.question)
    show_left_out(linkage)
    say()


def show_not_covered(linkage: "surveil.Linkage") -> None:
    if linkage.left_out.added:
        say(not_covered_sentence(linkage.left_out.added, of_some=bool(linkage.basis.where)))


def show_left_out(linkage: "surveil.Linkage") -> None:
    if reasons := word_left_out(linkage.basis, replace(linkage.left_out, added=0)):
        say(left_out_sentence(reasons))


def _show(linkage: "surveil.Linkage") -> None:
    show_basis(linkage)
    meanings = CELL_MEANINGS | SIGNALLED_MEANINGS
    rows = [[name, meanings[name], n] for name, n in _counts(linkage, linkage.cells).items()]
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
            _show_parts(heading, parts, bool(linkage.table.signals))
    for stream, counts in zip(linkage.basis.streams, linkage.streams, strict=True):
        if stream.rule.needs_dates:
            say(f"\n{stream.name}: {stream.rule.sentence}")
            print_table(["Step", "Members left"], [[s.text, s.members] for s in counts.steps])


def _show_parts(heading: str, parts: Sequence[tuple[str, Cells]], signals: bool) -> None:
    names = [*FIVE_CELLS, "Signalled"] if signals else FIVE_CELLS
    rows = [[label, c.size, *(getattr(c, name.lower()) for name in names)] for label, c in parts]
    print_table([heading, "Members", *names], rows)
