"""A warning, as data."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Caution:
    """Something that bears on how far to trust the numbers."""

    code: str
    title: str
    """A few words, with no count in them."""
    finding: str
    """What was found. It may hold counts and labels, so a public report leaves it out."""
    advice: str
    """What it means and what to do, with no count in it."""
    serious: bool = False
    """It belongs beside the headline."""
