"""The question that a basis asks, in words, the same on the terminal and in a report."""

from typing import TYPE_CHECKING

from surveil.common.text import joined

if TYPE_CHECKING:
    from surveil.tabulation.model import Basis, LeftOut


def word_question(basis: "Basis") -> str:
    """One sentence with every choice in it, and no count."""
    cases = "new cases" if basis.since else "cases"
    if basis.outcome:
        cases += f" of {basis.outcome}"
    parts = [f"This counts {cases} {_when(basis)}", _who(basis)]
    if basis.by_columns:
        parts.append(f"by {joined(basis.by_columns, 'and')}")
    if basis.compare_with is not None:
        parts.append(f"comparing each group with {basis.compare_with}")
    return ", ".join(parts) + "."


def word_left_out(basis: "Basis", left_out: "LeftOut") -> dict[str, int]:
    """How many members the question leaves out, by the reason in words."""
    time = basis.within.words if basis.within else ""
    whose = "of the whole cohort " if basis.where else ""
    counts = {
        f"{whose}added to the roster after the anchor was drawn": left_out.added,
        f"{whose}no longer on the roster": left_out.removed,
        f"with another {' or '.join(basis.where)}": left_out.not_chosen,
        "with no index date": left_out.no_index_date,
        f"not yet followed for {time}": left_out.not_followed,
    }
    return {reason: count for reason, count in counts.items() if count}


def _when(basis: "Basis") -> str:
    if basis.since:
        period = f"from {basis.since} " + (f"through {basis.as_of}" if basis.as_of else "on")
    else:
        period = f"as of {basis.as_of}" if basis.as_of else "at any date"
    if basis.within:
        return f"within {basis.within.words} of the index date, {period}"
    return period


def word_members(basis: "Basis") -> str:
    """Which members it is about: `whose hospital is A`. Empty for the whole cohort."""
    conditions = [
        f"whose {column} is {joined(labels, 'or')}" for column, labels in basis.where.items()
    ]
    if basis.within:
        conditions.append("who had been followed that long")
    if basis.latest_roster is not None:
        conditions.append("who are also on the latest roster")
    return joined(conditions)


def _who(basis: "Basis") -> str:
    if not (conditions := word_members(basis)):
        return f'in cohort "{basis.cohort}"'
    return f'among members of cohort "{basis.cohort}" {conditions}'
