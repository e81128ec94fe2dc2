"""The question that a basis asks, in words, the same on the terminal and in a report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from surveil.tabulation.model import Basis


def word_question(basis: "Basis") -> str:
    """One sentence with every choice in it, and no count."""
    cases = "new cases" if basis.since else "cases"
    if basis.outcome:
        cases += f" of {basis.outcome}"
    parts = [f"This counts {cases} {_when(basis)}", _who(basis)]
    if basis.by_columns:
        parts.append(f"by {_joined(basis.by_columns, 'and')}")
    if basis.compare_with is not None:
        parts.append(f"comparing each group with {basis.compare_with}")
    return ", ".join(parts) + "."


def _when(basis: "Basis") -> str:
    if basis.since:
        period = f"from {basis.since} " + (f"through {basis.as_of}" if basis.as_of else "on")
    else:
        period = f"as of {basis.as_of}" if basis.as_of else "at any date"
    if basis.within:
        return f"within {basis.within.words} of the index date, {period}"
    return period


def _who(basis: "Basis") -> str:
    conditions = [
        f"whose {column} is {_joined(labels, 'or')}" for column, labels in basis.where.items()
    ]
    if basis.within:
        conditions.append("who had been followed that long")
    if basis.latest_roster is not None:
        conditions.append("who are also on the latest roster")
    if not conditions:
        return f'in cohort "{basis.cohort}"'
    return f'among members of cohort "{basis.cohort}" {_joined(conditions, "and")}'


def _joined(items: Sequence[str], word: str) -> str:
    *others, last = items
    return f"{', '.join(others)} {word} {last}" if others else last
