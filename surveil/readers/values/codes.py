"""Lists of diagnosis or procedure codes, and what a spreadsheet does to such codes."""

import re

CODE = r"[^;,|\s]+"
"""One of the codes in a cell."""
NUMBER = re.compile(r"[1-9][0-9]*(?:\.[0-9]+)?")
DECIMAL_COMMA = r"^([0-9]{3}),([0-9]{1,2})$"
"""A cell that is 196.2 as much of Europe's spreadsheets save it, and not two codes."""
SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?E[+-][0-9]+", re.IGNORECASE)

# An ICD-9 code has a category of three digits, and up to two more.
CATEGORY, LONGEST = 3, 5

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def code_key(text: str) -> str:
    """What codes are compared by: no dots or case, nor the brackets of an exported array."""
    return "" if _DATE.match(text) else text.upper().replace(".", "").strip("\"'[]{}()")


def originals(number: str, *, dotted: bool, zeros: int = 0) -> list[str]:
    """The other codes that a spreadsheet turns into this number: 042 is 42, and 196.0 is 196.

    `dotted` says that the codes around it are written with dots. Longer codes than ICD-9's are
    considered with up to `zeros` leading zeros.
    """
    whole, dot, decimals = number.partition(".")
    if not dot and (not dotted or len(whole) > CATEGORY):
        widths = range(max(len(whole) + 1, CATEGORY), max(LONGEST, len(whole) + zeros) + 1)
        return [whole.zfill(width) for width in widths]
    spellings = (
        f"{start}.{decimals.ljust(places, '0')}".rstrip(".")
        for start in dict.fromkeys((whole, whole.zfill(CATEGORY)))
        for places in range(len(decimals), LONGEST - CATEGORY + 1)
    )
    return [code for code in spellings if code != number and len(whole) <= CATEGORY]
