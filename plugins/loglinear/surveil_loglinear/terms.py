"""The `model` option: from its text to interactions, and back to words."""

import re
from collections.abc import Iterable, Sequence
from itertools import combinations

Term = tuple[int, ...]
"""The positions of lists that depend on each other. An anchor is the last list."""

SEARCHES = ("aic", "aic-all")
KEYWORDS = (*SEARCHES, "independence", "pairs")


def check_model(model: str) -> None:
    if folded(model) in KEYWORDS:
        return
    if any(len(names) < 2 or "" in names for names in _named(model)):
        raise ValueError("each interaction needs two or more different names, joined by colons")


def terms_of(model: str, lists: Sequence[str], streams: int) -> list[Term]:
    """Return the model's interactions, or those that a search may add. The `streams` come first.

    Raises LookupError with any name that does not pick out one list.
    """
    # Drawn at random, the anchor depends on no stream, so the plain search leaves it alone.
    paired = {"aic": streams, "aic-all": len(lists), "pairs": len(lists), "independence": 0}
    if folded(model) in paired:
        return list(combinations(range(paired[folded(model)]), 2))
    known, named = [folded(name) for name in lists], _named(model)
    for name in sorted(set().union(*named)):
        if known.count(name) != 1:
            raise LookupError(name)
    return [tuple(sorted(map(known.index, names))) for names in named]


def describe(terms: Iterable[Term], lists: Sequence[str]) -> str:
    """Return the text that would ask for these interactions."""
    return "+".join(":".join(lists[i] for i in term) for term in sorted(terms)) or "independence"


def folded(text: str) -> str:
    return " ".join(text.split()).casefold()


def _named(model: str) -> list[set[str]]:
    return [set(map(folded, term.split(":"))) for term in re.split("[+,]", model)]
