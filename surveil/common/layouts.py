"""A fixed-width file's layout written as one line, which is how it is stored and shown.

patient_id=1-8; event_date=9-18; dx1=19-25
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

_FIELD = re.compile(r"([^=;]+)=\s*([0-9]{1,8})\s*-\s*([0-9]{1,8})")


class LayoutField(NamedTuple):
    name: str
    first: int
    last: int
    """Its first and last positions in a line, counted from 1."""


def layout_text(fields: Iterable[LayoutField]) -> str:
    return "; ".join(f"{re.sub('[=;]', ' ', name)}={first}-{last}" for name, first, last in fields)


def parse_layout(text: str) -> list[LayoutField] | None:
    """Return the fields of a layout that is written out, or None for other text, such as a path."""
    fields = []
    for part in text.strip("; ").split(";"):
        if not (found := _FIELD.fullmatch(part.strip())):
            return None
        fields.append(LayoutField(found[1].strip(), int(found[2]), int(found[3])))
    return fields
