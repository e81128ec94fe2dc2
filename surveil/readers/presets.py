"""Presets: the columns and result codes of a standard, under one name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from surveil.model.mapping import NAACCR_RECURRENCE, ColumnMapping


@dataclass(frozen=True, kw_only=True)
class Preset:
    identifier: str
    result: str
    date: str
    meanings: Mapping[str, bool | None]
    """What each result code means. The codes have no leading zeros."""
    notable: Mapping[str, str] = field(default_factory=dict)
    """Codes to count in the summary, each with a sentence in which {} is the number of rows."""


PRESETS_BY_NAME = {
    NAACCR_RECURRENCE: Preset(
        identifier="patientIdNumber",
        result="recurrenceType1st",
        date="recurrenceDate1st",
        meanings={
            **dict.fromkeys(map(str, [*range(4, 63), 88]), True),
            **dict.fromkeys(("0", "70"), False),
            **dict.fromkeys(("", "99"), None),
        },
        notable={"70": "Code 70 (never disease-free) is on {}, counted as no recurrence."},
    )
}


def preset_of(mapping: ColumnMapping) -> Preset | None:
    return PRESETS_BY_NAME.get(mapping.preset or "")
