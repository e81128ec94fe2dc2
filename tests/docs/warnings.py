"""The manual's tables of warnings, from the catalogue. Run as a module, it rewrites them."""

import re
from pathlib import Path

from surveil.cautions import TOPICS
from surveil.common.messages import OptionReference, parts_of

PAGE = Path(__file__).parents[2] / "docs/warnings.md"
START, END = "<!-- Written by `make generated` -->\n", "<!-- End of the tables -->\n"


def row(code, entry):
    serious = f"If {entry.serious_if}" if entry.serious_if else "Yes" if entry.serious else "No"
    advice = "".join(
        f"`{part}`" if isinstance(part, OptionReference) else str(part)
        for part in parts_of(entry.advice)
    )
    return f"| `{code}` | {entry.cause} | {serious} | {advice} |\n"


def page():
    tables = "".join(
        f"\n## {heading}\n\n| Code | When | Serious | What to do |\n|---|---|---|---|\n"
        + "".join(row(*each) for each in entries.items())
        for heading, entries in TOPICS.items()
    )
    before, _, after = re.split(f"{START}(.*){END}", PAGE.read_text("utf-8"), flags=re.DOTALL)
    return f"{before}{START}{tables}\n{END}{after}"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
