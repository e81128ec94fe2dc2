"""A single diagnosis or procedure code: how it is compared, and what a spreadsheet does to it."""

import re

CODE = r"[^;,|\s]+"
"""One of the codes in a cell."""
NUMERIC_CODE = re.compile(r"[1-9][0-9]*(?:\.[0-9]+)?")
DECIMAL_COMMA = r"^([0-9]{3}),([0-9]{1,2})$"
"""A cell such as `196,2`, which is 196.2 with a European decimal comma, and not two codes."""
SCIENTIFIC_CODE = re.compile(r"[0-9](?:\.[0-9]+)?E[+-][0-9]+", re.IGNORECASE)

# An ICD-9 code has a category of three digits, and up to two more.
CATEGORY, LONGEST = 3, 5

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def code_key(text: str) -> str:
    """Return the key for comparing codes: upper case, with no dots, quotes or brackets."""
    return "" if _DATE.match(text) else text.upper().replace(".", "").strip("\"'[]{}()")


def original_codes(number: str, *, dotted: bool, zeros: int = 0) -> list[str]:
    """Return the other codes that a spreadsheet turns into this number: 042 for 42, 196.0 for 196.

    `dotted` says that the file's codes are written with dots. Codes longer than ICD-9's are tried
    with up to `zeros` leading zeros.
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
