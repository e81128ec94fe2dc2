"""Removing a patient from the file names, filters and notes of imports and stored runs."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from surveil.erasing.model import ERASED
from surveil.model.mapping import value_key
from surveil.readers.header_synonyms import IDENTIFIER, header_key
from surveil.readers.identifying_columns import is_identifying
from surveil.store.patient_rows import Listing

_FREE_TEXT = ("file_name", "notes", "finding", "text")
# Anything shorter would as likely be a count, a year or a common word.
_DISTINCTIVE = r"(?!\d{1,4}$).{4,}"


class Redactor:
    def __init__(self, ids: Collection[str], listings: Sequence[Listing]) -> None:
        details = {
            value
            for listing in listings
            for name, value in listing.own.items()
            if value and is_identifying(name)
        }
        terms = {*ids, *details}
        self._keys = set(map(value_key, terms))
        longest_first = sorted(
            (t for t in terms if re.fullmatch(_DISTINCTIVE, t)), key=len, reverse=True
        )
        words = "|".join(map(re.escape, longest_first)) or "(?!)"
        self._words = re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", re.IGNORECASE)

    def redact(self, name: str, value: Any) -> Any:
        """Return a stored value without the patient. `name` is its column or its JSON key."""
        if name == "mapping":
            return self._mapping(value)
        if isinstance(value, dict):
            return {key: self.redact(key, part) for key, part in value.items()}
        if isinstance(value, list):
            return [self.redact(name, part) for part in value]
        if isinstance(value, str) and name in _FREE_TEXT:
            return self._words.sub(ERASED, value)
        return value

    def _mapping(self, mapping: dict[str, Any]) -> dict[str, Any]:
        """Redact only filters on identifying columns: the stream's next file needs the others."""
        identifiers = set(map(header_key, (*IDENTIFIER, mapping.get("id_column") or "")))
        where = {
            column: [ERASED if value_key(value) in self._keys else value for value in values]
            for column, values in mapping.get("where", {}).items()
            if header_key(column) in identifiers or is_identifying(column)
        }
        return mapping | {"where": mapping["where"] | where} if where else mapping
