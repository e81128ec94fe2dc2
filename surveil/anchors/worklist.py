"""The worklist: the charts to review, in a file for each site if need be."""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from surveil.common.files import StrPath
from surveil.common.text import natural_order
from surveil.model.imports import RESULT_WORDS
from surveil.sheets.replacing import check_replaceable
from surveil.sheets.writing import write_sheet

COVERED = "reviewed_through"
OWN_COLUMNS = ("patient_id", COVERED, "result", "event_date")
LONGEST_SITE = 60


@dataclass(frozen=True, kw_only=True)
class Chart:
    """One sampled member, as a reviewer sees them. Nothing in it comes from a stream."""

    place: int
    """The chart's number in the order of review. It never changes, so it identifies the member."""
    patient_id: str
    details: Mapping[str, str]
    """The roster columns that are shown, to find the chart by."""
    site: str | None = None
    reviewed_through: date | None = None
    """An earlier anchor found no event up to this day."""
    result: str | None = None
    """`positive`, `negative` or `unknown`; None until the chart is reviewed."""
    event_date: str | None = None
    """As 2021-03-04, or 2021-03 or 2021 if it is partial."""
    entered: bool = False
    """True if the result was typed in, and is not yet submitted."""


@dataclass(frozen=True)
class Worklist:
    """One file that was written."""

    file: str
    members: int
    site: str | None = None


def write_charts(
    path: StrPath,
    charts: Sequence[Chart],
    *,
    shown: Sequence[str],
    through: date | None,
    follows: bool,
    split: bool,
) -> tuple[Worklist, ...]:
    """Write every file or none. With `split`, each site's name is added to that of its file."""
    parts: dict[str | None, list[Chart]] = {} if split else {None: []}
    for chart in charts:
        parts.setdefault(chart.site if split else None, []).append(chart)
    files = _site_files(Path(path), [site or "" for site in parts]) if split else {None: path}
    for file in files.values():
        check_replaceable(file)
    # A roster's own "result" must not be read back as the review's.
    headers = [f"roster_{name}" if name in OWN_COLUMNS else name for name in shown]
    if follows:
        headers.append(COVERED)
    columns = ["patient_id", *headers, "result", "event_date"]
    with ExitStack() as undo:
        for site, file in files.items():
            write_sheet(
                file,
                columns,
                (_row(chart, follows) for chart in parts[site]),
                choices={"result": list(RESULT_WORDS.values())},
                dates={"event_date": through or date.max},
            )
            undo.callback(Path(file).unlink)
        undo.pop_all()
    return tuple(Worklist(str(file), len(parts[site]), site) for site, file in files.items())


def _row(chart: Chart, follows: bool) -> list[str | None]:
    details = [value or None for value in chart.details.values()]
    if follows:
        details.append(chart.reviewed_through.isoformat() if chart.reviewed_through else None)
    return [chart.patient_id, *details, None, None]


def _site_files(path: Path, sites: Sequence[str]) -> dict[str | None, StrPath]:
    """Name a file for each site. The names are valid and distinct on every operating system."""
    files: dict[str | None, StrPath] = {}
    taken: set[str] = set()
    for site in sorted(sites, key=natural_order):
        word = re.sub(r"\W+", "-", site)[:LONGEST_SITE].strip("-") or "blank"
        numbered = (word if number == 1 else f"{word}-{number}" for number in count(1))
        name = next(name for name in numbered if name.casefold() not in taken)
        taken.add(name.casefold())
        files[site] = path.with_stem(f"{path.stem}-{name}")
    return files
