"""How a file's columns and words are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

DEMOGRAPHICS = ("first_name", "last_name", "birth_date", "sex", "ssn", "postcode", "address")


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """The options of an ingest. It is stored as JSON, so every field has a default."""

    id_column: str | None = None
    result_column: str | None = None
    date_column: str | None = None
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    all_positive: bool = False
    negatives_final: bool = False
    date_format: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    preset: str | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Keep only the rows whose column has one of the values."""
    pad_ids: int | None = None
    """Restore leading zeros up to this width; 0 takes the width from the roster."""
    keep: tuple[str, ...] = ()
    """The roster columns to store, if not all."""
    link_on: tuple[str, ...] = ()
    no_id: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's own name for a demographic or `link_on` column."""

    @property
    def has_id(self) -> bool:
        """Whether the records carry the roster's own identifier."""
        return not (self.no_id or self.link_on)
