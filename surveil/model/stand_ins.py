"""The identifiers that take an erased patient's place, so that every count stays as it was.

They are in lower case. Every real identifier is stored and looked up in upper case, so no file
and no command can name a stand-in.
"""

_PREFIX = "erased-"
LAST_ERASURE = 10**9 - 2


def stand_in(erasure: int, form: int = 0) -> str:
    """They sort by erasure. `form` tells apart the ways in which one identifier was written."""
    return f"{_PREFIX}{erasure:09}-{form}"


def is_stand_in(patient_id: str) -> bool:
    return patient_id.startswith(_PREFIX)
