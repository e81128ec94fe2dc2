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
from surveil.readers.header_synonyms import header_key
from surveil.sheets.replacing import check_replaceable
from surveil.sheets.writing import write_sheet

COVERED = "reviewed_through"
ENDINGS = ("lost_date", "death_date")
OWN_HEADERS = set(map(header_key, ["patient_id", COVERED, "result", "event_date", *ENDINGS]))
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
    lost_date: str | None = None
    """The last contact with a member who was lost to follow-up, written like `event_date`."""
    death_date: str | None = None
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
    headers = [f"roster_{name}" if header_key(name) in OWN_HEADERS else name for name in shown]
    if follows:
        headers.append(COVERED)
    dates = ["event_date", *ENDINGS]
    columns, blanks = ["patient_id", *headers, "result", *dates], [None] * (1 + len(dates))
    with ExitStack() as undo:
        for site, file in files.items():
            write_sheet(
                file,
                columns,
                ([*_known(chart, follows), *blanks] for chart in parts[site]),
                choices={"result": list(RESULT_WORDS.values())},
                dates=dict.fromkeys(dates, through or date.max),
            )
            undo.callback(Path(file).unlink)
        undo.pop_all()
    return tuple(Worklist(str(file), len(parts[site]), site) for site, file in files.items())


def _known(chart: Chart, follows: bool) -> list[str | None]:
    """Return the cells of a row that come before those that the reviewer fills in."""
    details = [value or None for value in chart.details.values()]
    if follows:
        details.append(chart.reviewed_through.isoformat() if chart.reviewed_through else None)
    return [chart.patient_id, *details]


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
