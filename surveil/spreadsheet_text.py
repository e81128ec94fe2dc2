"""Keeping text in a CSV file from being run as a formula when a spreadsheet opens it."""

import re

# Text that already starts with apostrophes gets one more, so that reading can undo it exactly.
FORMULA = r"'*[=+\-@\t\r]"


def guard(text: str) -> str:
    return f"'{text}" if re.match(FORMULA, text) else text
