"""The names of a report's files, from patterns such as `report-{group}.pdf`."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from surveil.analysis.model import Run
from surveil.common.errors import SurveilError
from surveil.common.messages import Message

_FIELD = re.compile(r"\{([^{}]*)\}")
_LONGEST = 50
"""Characters of a label. At four bytes each, a name must stay under a file system's 255."""
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
"""Windows takes a file of such a name for a device."""


def group_label(run: Run) -> str | None:
    """Return the values that chose the run's members, such as one hospital's name."""
    where = run.analysis.linkage.basis.where
    return " ".join(value for values in where.values() for value in values) or None


def group_names(labels: Sequence[str]) -> list[str]:
    """Turn each label into part of a file name, no two alike on any file system.

    Labels that would clash each gain a hash. A running number could move from one hospital to
    another between years, and send a report to the wrong hospital.
    """
    names = [_plain(label).strip("-")[:_LONGEST] for label in labels]
    uses = Counter(map(_as_compared, names))
    return [
        name
        if name and uses[_as_compared(name)] == 1 and not _DEVICES.fullmatch(name.casefold())
        else f"{name or 'group'}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"
        for label, name in zip(labels, names, strict=True)
    ]


def require_group_field(patterns: Sequence[Path]) -> None:
    for pattern in patterns:
        if "group" not in _FIELD.findall(pattern.name):
            raise SurveilError.because(
                "output-needs-group",
                f"{pattern} would be the name of every group's report.",
                f'Put {{group}} in it: "{pattern.stem}-{{group}}{pattern.suffix}".',
                option="outputs",
            )


def output_paths(
    patterns: Sequence[Path], runs: Sequence[Run], groups: Sequence[str | None]
) -> list[list[Path]]:
    """Fill in the patterns for each run, and refuse a name that two runs would share."""
    names = iter(group_names([group for group in groups if group is not None]))
    paths = []
    for run, group in zip(runs, groups, strict=True):
        name = None if group is None else next(names)
        paths.append(list(dict.fromkeys(_filled(pattern, run, name) for pattern in patterns)))
    owners: dict[str, int] = {}
    for owner, path in ((owner, path) for owner, own in enumerate(paths) for path in own):
        if owners.setdefault(_as_compared(str(path.absolute())), owner) != owner:
            message = f"{path} would be the name of two groups' reports."
            remedy = "Give the outputs the same name, apart from its ending."
            raise SurveilError.because("outputs-clash", message, remedy, option="outputs")
    return paths


def _filled(pattern: Path, run: Run, group: str | None) -> Path:
    basis = run.analysis.linkage.basis
    values = {
        "date": date.today(),
        "as_of": basis.as_of or "all",
        "run": run.id,
        "cohort": basis.cohort,
        "anchor": basis.anchor.name if basis.anchor else "",
        **({} if group is None else {"group": group}),
    }

    def fill(field: re.Match[str]) -> str:
        if field[1] in values:
            return _plain(str(values[field[1]]))
        known = ", ".join(f"{{{name}}}" for name in values)
        remedy = f"It can hold {known}."
        if field[1] == "group":
            remedy = Message("That needs {each} or {where}.")
        message = f"An output's name cannot hold {field[0]}."
        raise SurveilError.because("output-field", message, remedy, option="outputs")

    return pattern.parent / _FIELD.sub(fill, pattern.name)


def _plain(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", unicodedata.normalize("NFC", text))


def _as_compared(name: str) -> str:
    """Normalise a name: Windows and macOS ignore case, and macOS also how accents are encoded."""
    return unicodedata.normalize("NFKC", name.upper()).casefold()
