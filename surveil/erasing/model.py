"""What an erasure removes. None of it names the patient."""

from dataclasses import dataclass
from typing import Literal

from surveil.cautions import Caution

ERASED = "(erased)"
"""Replaces text that cannot be left blank."""


@dataclass(frozen=True, kw_only=True)
class CohortErasure:
    """What goes from one cohort, its superseded and withdrawn imports included."""

    cohort: str
    rosters: int
    """The number of roster versions that list the patient."""
    columns: tuple[str, ...]
    """The roster columns whose values go."""
    kept_columns: tuple[str, ...]
    """The groupable columns, whose values the stand-in keeps."""
    keeps_index_date: bool
    """True if the stand-in keeps an index date, which rules and questions count from."""
    keeps_death_date: bool = False
    """True if the stand-in keeps a roster's date of death, which decides who is in a question."""
    records: int
    """Stream records that have their identifier."""
    identity_records: int
    """Stream records that have their details instead, or were ever linked to them."""
    links: int
    """Links that name them, as member or rival."""
    anchors: int
    """The anchors that drew them, or stored their stratum."""
    results: int
    """Anchor results, from files or typed in."""
    remarks: int
    """File names, options, notes and stored runs that quote them."""


@dataclass(frozen=True, kw_only=True)
class Erasure:
    """What `erase` removed, or would remove."""

    outcome: Literal["erased", "dry-run", "already-erased"]
    cohorts: tuple[CohortErasure, ...]
    cautions: tuple[Caution, ...]
    out_of_reach: tuple[str, ...]
    """Where the patient may still be found, for the registry to deal with."""
