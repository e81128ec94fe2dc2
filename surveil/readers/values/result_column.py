"""Reading a column of results, whose words mean positive, negative or unknown."""

import re
from collections import defaultdict

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import counted
from surveil.model.mapping import ColumnMapping, value_key
from surveil.readers.formats.table import LINE, translated
from surveil.readers.identifying_columns import is_identifying
from surveil.readers.presets import preset_of
from surveil.readers.problems import LINES_SHOWN, ReadError, RowTally
from surveil.readers.row_problems import with_fault
from surveil.readers.rows import Rows
from surveil.readers.values.date_spellings import Span, spelled

Meanings = dict[str, bool | None]
USUAL_WORDS: Meanings = {
    **dict.fromkeys(("positive", "pos", "yes", "y", "true", "1", "detected", "checked"), True),
    **dict.fromkeys(("negative", "neg", "no", "n", "false", "0", "notdetected"), False),
    **dict.fromkeys(("undetected", "unchecked"), False),
    **dict.fromkeys(("", "unknown", "pending"), None),
}
MOST_WORDS_SHOWN = 20
FREE_TEXT = re.compile(r"@|\n|.{41}")
LONG_NUMBER = re.compile(r"(\d\D?){4}")
SHARED_BY = 3
"""A number that this many patients have is a code, and not an identifier."""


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


class ResultColumn:
    def __init__(self, rows: Rows, key: str, patient: str | None) -> None:
        """`patient` is a column that tells patients apart."""
        self._rows = rows
        self._key = key
        self._patient = patient or key
        self._label = rows.columns.label(key)
        preset = preset_of(rows.mapping)
        self._preset = preset if preset and key in rows.columns.matching(preset.result) else None
        usual = dict(self._preset.meanings) if self._preset else USUAL_WORDS
        unknown: Meanings = dict.fromkeys(rows.conventions.unknown_words)
        self._meanings = meanings(rows.mapping, unknown | usual)
        # The preset's note on a code is true only if the user has not given it another meaning.
        notable = self._preset.notable if self._preset else {}
        self._notable = {code: 0 for code in notable if self._meanings[code] == usual[code]}
        self._understood: set[str] = set()
        self._unknown = RowTally()
        self._words: defaultdict[str, RowTally] = defaultdict(RowTally)
        self._spellings: dict[str, str] = {}
        self._shared: set[str] = set()

    @property
    def is_refused(self) -> bool:
        return bool(self._unknown.total)

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add `positive`, and reject the rows whose word has no meaning."""
        texts = frame[self._key].fill_null("")
        keys = {text: word_key(text) for text in texts.unique().to_list()}
        known = {text: self._meanings[key] for text, key in keys.items() if key in self._meanings}
        self._understood.update(keys[text] for text in known)
        for code in self._notable:
            self._notable[code] += int(texts.is_in([t for t in known if keys[t] == code]).sum())
        frame = frame.with_columns(positive=translated(texts, known, pl.Boolean()))
        if len(known) == len(keys):
            return frame
        unknown = ~texts.is_in(list(known))
        if not self._rows.problems.skip_bad:
            self._count(frame.filter(unknown))
        return with_fault(frame, unknown, f"{self._label} is neither positive nor negative")

    def _count(self, unknown: pl.DataFrame) -> None:
        self._unknown.add(unknown[LINE].head(LINES_SHOWN).to_list(), unknown.height)
        found = unknown.group_by(self._key, maintain_order=True).agg(
            pl.col(LINE).head(LINES_SHOWN), pl.len(), patients=pl.col(self._patient).n_unique()
        )
        for text, lines, total, patients in found.head(10 * MOST_WORDS_SHOWN).rows():
            word = self._spellings.setdefault(word_key(text), text)
            self._words[word].add(lines, total)
            if patients >= SHARED_BY:
                self._shared.add(word)

    def finish(self) -> list[Problem]:
        """Add the notes, and return the problem if any word had no meaning."""
        notes = self._rows.table.notes
        if self._preset:
            for code, count in self._notable.items():
                if count:
                    notes[f"code {code}"] = self._preset.notable[code].format(counted(count, "row"))
            if self._understood == {""}:
                notes["blank"] = f"{self._label} is blank throughout, so every result is unknown."
        given = meanings(self._rows.mapping, {})
        if given.get("2") and "1" not in given and "1" in self._understood:
            note = Message(": 1 was read as positive too. If not, give {negative} 1.")
            notes["one"] = self._label + note
        return [self._problem()] if self.is_refused else []

    def _problem(self) -> Problem:
        heading = f"{self._label} has values that are neither positive nor negative"
        remedy = Message("Say what they mean with {positive}, {negative} or {unknown}.")
        column, lines = self._rows.columns.headers[self._key], tuple(self._unknown.lines)
        if not self._are_safe_to_show():
            return Problem(
                "unknown-results",
                f"{heading} {self._unknown}.\nThey are not shown, as they may identify patients.",
                Message("Check that it is the right column ({result_column}).\n{}", remedy),
                lines=lines,
                column=column,
                option="result_column",
                choices=self._rows.columns.choices(),
            )
        words = sorted(self._words.items(), key=lambda item: -item[1].total)
        return Problem(
            "unknown-results",
            "\n".join([f"{heading}:", *(f'  "{word}" {tally}' for word, tally in words)]),
            remedy,
            lines=lines,
            column=column,
            option="positive",
            values={word: tally.total for word, tally in words},
        )

    def _are_safe_to_show(self) -> bool:
        """Return True if the unknown values are safe to show: few, short and repeated."""
        words = self._words
        if len(words) > MOST_WORDS_SHOWN or any(map(FREE_TEXT.search, words)):
            return False
        if is_identifying(self._rows.columns.headers[self._key]):
            return False
        if numbers := [word for word in words if LONG_NUMBER.search(word)]:
            if not all(map(self._is_code, numbers)):
                return False
            if len(numbers) == len(words):
                return True
        all_different = len(words) > 3 and self._unknown.total < 2 * len(words)
        return not all_different or any(map(str.isalpha, self._understood))

    def _is_code(self, number: str) -> bool:
        day = spelled(number)
        is_date = isinstance(day, dict) or (isinstance(day, Span) and day.latest is not None)
        return _is_snomed_concept(number) or (number in self._shared and not is_date)


def _is_snomed_concept(number: str) -> bool:
    """Check the partition digits and Verhoeff's digit. One number in 500 passes by chance."""
    if not re.fullmatch(r"[1-9][0-9]{2,14}[01]0[0-9]", number):
        return False
    check = 0
    for place, digit in enumerate(map(int, reversed(number))):
        for _ in range(place % 8):
            digit = int("1576283094"[digit])
        # The product of the two in the dihedral group of order 10.
        rotation = (check + (digit if check < 5 else -digit)) % 5
        check = rotation if (check < 5) == (digit < 5) else rotation + 5
    return check == 0
