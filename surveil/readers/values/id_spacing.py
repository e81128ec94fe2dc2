"""Identifiers that are written with spaces or dashes, such as 999 000 0002."""

import re

import polars as pl

from surveil.common.messages import Message
from surveil.readers.problems import ReadError

SEPARATOR = r"[\s\-‐‑‒–—−]"
NO_SPACING = "none"


def respaced(ids: pl.Series, pattern: str | None) -> pl.Series:
    """Rewrite identifiers' spaces and dashes as in a pattern such as `###-##`, or `none`.

    The pattern's last group takes all the characters that are left.
    """
    if not pattern:
        return ids
    plain = ids.str.replace_all(SEPARATOR, "")
    if pattern.lower() == NO_SPACING:
        return plain
    if not re.fullmatch(rf"#+(?:{SEPARATOR}+#+)*", pattern):
        raise ReadError.because(
            "bad-id-spacing",
            "The pattern of spaces and dashes is not understood.",
            Message("Give {id_spacing} none, or a # for each character, as in ###-##-####."),
            option="id_spacing",
        )
    groups = re.findall("(#+)([^#]+)", pattern)
    old = "".join(f"(.{{{len(group)}}})" for group, _ in groups)
    new = "".join(f"${{{n}}}{separator}" for n, (_, separator) in enumerate(groups, start=1))
    return plain.str.replace(f"^{old}(.)", f"{new}${{{len(groups) + 1}}}")


def is_spaced_as(ids: pl.Series, pattern: str) -> pl.Series:
    """Return whether each identifier has its spaces and dashes where the pattern does."""
    if pattern == NO_SPACING:
        return ~ids.str.contains(SEPARATOR)
    other = f"[^{SEPARATOR[1:]}"
    return ids.str.contains(f"^{re.sub('#+$', '#+', pattern).replace('#', other)}$")


def spacing_of(identifier: str) -> str:
    """Return the pattern with which `respaced` writes an identifier as this one is written."""
    pattern = "".join(each if re.match(SEPARATOR, each) else "#" for each in identifier)
    return pattern if re.fullmatch("#+([^#]+#+)+", pattern) else NO_SPACING
