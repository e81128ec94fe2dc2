"""Reading a column of results."""

import re
from collections import defaultdict

import polars as pl

from surveil.mapping import NAACCR_RECURRENCE, ColumnMapping, value_key
from surveil.readers.formats.table import LINE, translated
from surveil.readers.groupable import is_identifying
from surveil.readers.names import NAACCR_RESULT
from surveil.readers.problems import LINES_SHOWN, ReadError, Tally
from surveil.readers.rows import Rows
from surveil.text import counted

Meanings = dict[str, bool | None]

USUAL: Meanings = {
    **dict.fromkeys(("positive", "pos", "yes", "y", "true", "1", "detected", "checked"), True),
    **dict.fromkeys(("negative", "neg", "no", "n", "false", "0", "notdetected"), False),
    **dict.fromkeys(("undetected", "unchecked"), False),
    **dict.fromkeys(("", "unknown", "pending"), None),
}
NEVER_DISEASE_FREE = "70"
RECURRENCE_TYPES: Meanings = {
    **dict.fromkeys(map(str, [*range(4, 63), 88]), True),
    **dict.fromkeys(("0", NEVER_DISEASE_FREE), False),
    **dict.fromkeys(("", "99"), None),
}

MOST_WORDS_SHOWN = 20
NOT_A_WORD = re.compile(r"(\d\D?){4}|@|\n|.{41}")


def word_key(text: str) -> str:
    """`Not Detected` is `notdetected`; `01` and `1.0` are `1`."""
    return re.sub(r"^0*([0-9]+)(\.0+)?$", r"\1", value_key(text))


def meanings(mapping: ColumnMapping, usual: Meanings) -> Meanings:
    given: Meanings = {}
    for meaning, words in (
        (True, mapping.positive),
        (False, mapping.negative),
        (None, mapping.unknown),
    ):
        for word in words:
            if given.setdefault(word_key(word), meaning) != meaning:
                raise ReadError(
                    f'"{word}" is given two meanings.\n'
                    "Give it to only one of --positive, --negative and --unknown."
                )
    # Where 1 is not yes, the codes are some other scheme, in which 0 cannot be assumed either.
    if any(given.get(code, usual.get(code)) != usual.get(code) for code in "01"):
        usual = {word: meaning for word, meaning in usual.items() if word not in ("0", "1")}
    return usual | given


class Results:
    def __init__(self, rows: Rows, key: str) -> None:
        self._rows = rows
        self._key = key
        self._label = rows.columns.label(key)
        preset = rows.mapping.preset == NAACCR_RECURRENCE
        self._coded = preset and key in rows.columns.matching(NAACCR_RESULT)
        self._meanings = meanings(rows.mapping, RECURRENCE_TYPES if self._coded else USUAL)
        self._understood: set[str] = set()
        self._never_free = 0
        self._strange = Tally()
        self._words: defaultdict[str, Tally] = defaultdict(Tally)
        self._spellings: dict[str, str] = {}

    @property
    def is_refused(self) -> bool:
        return bool(self._strange.total)

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add `positive`, and reject the rows whose word has no meaning."""
        texts = frame[self._key].fill_null("")
        keys = {text: word_key(text) for text in texts.unique().to_list()}
        known = {text: self._meanings[key] for text, key in keys.items() if key in self._meanings}
        self._understood.update(keys[text] for text in known)
        if self._coded:
            never_free = [text for text in known if keys[text] == NEVER_DISEASE_FREE]
            self._never_free += int(texts.is_in(never_free).sum())
        frame = frame.with_columns(positive=translated(texts, known, pl.Boolean()))
        if len(known) == len(keys):
            return frame
        strange = ~texts.is_in(list(known))
        if not self._rows.skip_bad:
            self._count(frame.filter(strange))
        return self._rows.mark(frame, strange, f"{self._label} is neither positive nor negative")

    def _count(self, strange: pl.DataFrame) -> None:
        self._strange.add(strange[LINE].head(LINES_SHOWN).to_list(), strange.height)
        groups = strange.group_by(self._key, maintain_order=True)
        found = groups.agg(pl.col(LINE).head(LINES_SHOWN), pl.len()).head(10 * MOST_WORDS_SHOWN)
        for text, lines, total in found.rows():
            self._words[self._spellings.setdefault(word_key(text), text)].add(lines, total)

    def finish(self) -> list[str]:
        """Leave the notes, and return the problems."""
        notes, mapping = self._rows.table.notes, self._rows.mapping
        if self._never_free and self._meanings[NEVER_DISEASE_FREE] is False:
            notes["never disease-free"] = (
                f"Code 70 (never disease-free) is on {counted(self._never_free, 'row')}, "
                "counted as no recurrence."
            )
        if self._understood == {""} and self._coded:
            notes["no results"] = f"{self._label} is blank throughout, so every result is unknown."
        given = meanings(mapping, {})
        if given.get("2") and "1" not in given and "1" in self._understood:
            notes["one"] = f"{self._label}: 1 was read as positive too. If not, give --negative 1."
        return [self._problem()] if self.is_refused else []

    def _problem(self) -> str:
        heading = f"{self._label} has values that are neither positive nor negative"
        remedy = "Say what they mean with --positive, --negative or --unknown."
        if not self._are_words():
            return (
                f"{heading} {self._strange}.\nThey are not shown, as they may identify patients. "
                f"Check that it is the right column (--result-column).\n{remedy}"
            )
        words = sorted(self._words.items(), key=lambda item: -item[1].total)
        return "\n".join([f"{heading}:", *(f'  "{w}" {tally}' for w, tally in words), remedy])

    def _are_words(self) -> bool:
        """Results are few, short and repeated. Identifiers, names and free text are not."""
        words = self._words
        if len(words) > MOST_WORDS_SHOWN or any(map(NOT_A_WORD.search, words)):
            return False
        if is_identifying(self._rows.columns.headers[self._key]):
            return False
        all_different = len(words) > 3 and self._strange.total < 2 * len(words)
        return not all_different or any(map(str.isalpha, self._understood))
