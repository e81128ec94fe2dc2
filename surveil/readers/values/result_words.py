"""The words that mean a positive, negative or unknown result."""

import re

from surveil.common.messages import Message
from surveil.model.mapping import ColumnMapping, value_key
from surveil.readers.problems import ReadError

Meanings = dict[str, bool | None]
USUAL_WORDS: Meanings = {
    **dict.fromkeys(("positive", "pos", "yes", "y", "true", "1", "detected", "checked"), True),
    **dict.fromkeys(("negative", "neg", "no", "n", "false", "0", "notdetected"), False),
    **dict.fromkeys(("undetected", "unchecked"), False),
    **dict.fromkeys(("", "unknown", "pending"), None),
}


def word_key(text: str) -> str:
    """Return the key for comparing results: `Not Detected` is `notdetected`; `01` is `1`."""
    return re.sub(r"^0*([0-9]+)(\.0+)?$", r"\1", value_key(text))


def meanings(mapping: ColumnMapping, usual: Meanings) -> Meanings:
    """Return the `usual` meanings, with the user's own words added or overriding them."""
    given: Meanings = {}
    for meaning, words in (
        (True, mapping.positive),
        (False, mapping.negative),
        (None, mapping.unknown),
    ):
        for word in words:
            if given.setdefault(word_key(word), meaning) != meaning:
                raise ReadError.because(
                    "word-with-two-meanings",
                    f'"{word}" is given two meanings.',
                    Message("Give it to only one of {positive}, {negative} and {unknown}."),
                )
    # If the user gives 0 or 1 an unusual meaning, the other's meaning cannot be assumed either.
    if any(given.get(code, usual.get(code)) != usual.get(code) for code in "01"):
        usual = {word: meaning for word, meaning in usual.items() if word not in ("0", "1")}
    return usual | given
