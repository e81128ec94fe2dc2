"""Code lists: their entries, the systems that they fit, and which codes they hold.

codes         C77-C79  C7B      every entry fits ICD-10, and no other system
except_codes  C77.3
C78.7, c787 and C7B.01 match; C77.3 is set aside; C80 and "Cough" do not match.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from surveil.common.errors import InputError, Problem
from surveil.common.messages import Message
from surveil.model.mapping import ColumnMapping
from surveil.readers.values.code_systems import (
    CONCEPT_NUMBER,
    EXACT,
    HCPCS,
    ICD9,
    ICD10,
    ICD_O,
    PREFIX,
    READ_CODE,
    READ_TERM,
    SURELY_READ,
    SYSTEMS,
    WHOLE_CODE,
    Code,
    CodeSystem,
)
from surveil.readers.values.codes import CATEGORY, LABEL, WORD, Written, written_codes

PROBLEMS_SHOWN = 5
_LONGEST_CODE = len("S72001A")
_SHAPED = (ICD10, ICD9, ICD_O, HCPCS)
"""The systems that a list can show by the shape of its entries."""
_DASH = re.compile(r"\s*[-‐‑‒–—−]\s*|\s+(?:to|through|thru)\s+(?=\w*\d)", re.IGNORECASE)
# The ICD's manuals write C78.- and C79.5- for all the codes that start so.
_OPEN_ENDING = re.compile(r"(?<=\.)[-–](?!\w)|(\.\w+)[-–](?=\s*(?:$|[-–,;|]|to\b))")
_RANGE = re.compile(r"((?:M-)?[^-]+)(?:-((?:M-)?[^-]+))?", re.IGNORECASE)
_ICD_RANGE = re.compile(r"[A-Z]\d\w[\w.]*-[A-Z]\d\w[\w.]*|\d{3}(\.\d+)?-\d{3}(\.\d+)?")
# The tabular list names this block so, although J4A comes before J45.
_BLOCKS = {"J40-J4A": "J40-J47"}
# In these groups of drugs, XX does not mean "any ending" as it does in the ICD.
_ATC_GROUPS = {"J01XX", "L01XX", "N07XX", "V10XX"}


@dataclass(frozen=True)
class CodeRange:
    """One entry of a list. A single code is the range from itself to itself."""

    text: str = field(compare=False)
    places: tuple[str, str]
    series: tuple[str, str]

    def holds(self, code: Code) -> bool:
        first, last = self.places
        # A whole category, such as C20, lies within C18.0-C20.9; a fragment such as C2 does not.
        long_enough = len(code.place) >= min(len(first), CATEGORY)
        within = first <= code.place and code.place[: len(last)] <= last
        return long_enough and within and self.series[0] <= code.series <= self.series[1]

    def reaches(self, start: str) -> bool:
        """Return True if the range may hold a code whose place begins with `start`."""
        first, last = self.places
        return first[: len(start)] <= start and start[: len(last)] <= last


@dataclass(frozen=True)
class CodeList:
    """A list as one system reads it."""

    system: CodeSystem
    listed: Sequence[CodeRange]
    excepted: Sequence[CodeRange] = ()
    revisions: Sequence["CodeList"] = ()
    """If the list mixes ICD-9 and ICD-10, the entries of each, as their own system reads them."""
    _near: dict[str, list[tuple[int, CodeRange]]] = field(default_factory=dict, compare=False)
    """A cache of the entries that overlap each category, since a list may have thousands."""

    @property
    def word(self) -> str:
        """A pattern for the words of a cell. Whatever `words_in` returns is one of them."""
        return WHOLE_CODE if self.system is EXACT else WORD

    def words_in(self, cell: str) -> list[str]:
        """Return the words of a cell that stand where a code of this system would."""
        if self.system is EXACT:
            return re.findall(WHOLE_CODE, cell)
        return [each.text for each in self._written(cell) if not each.is_described]

    def _written(self, cell: str) -> list[Written]:
        """Return a cell's words, without those that follow the name of another system."""
        words = written_codes(cell)
        return [w for w in words if not w.label or re.match(self.system.labels, w.label)]

    def has_near_miss(self, cell: str) -> bool:
        """Return True if a listed code is inside a description, or starts a longer word."""
        if self.system is EXACT:
            return False
        return any(
            self.starts_with_listed(text) or (is_described and self.holds(text))
            for text, _, is_described in self._written(cell)
        )

    def starts_with_listed(self, word: str) -> bool:
        """Return True for a word that is not a code, but starts with a listed one: J9355JW."""
        if not re.match(".?[0-9]", word) or self.system.code(word):
            return False
        plain = word.replace(".", "")
        return any(self.holds(plain[:end]) for end in range(CATEGORY, _LONGEST_CODE + 1))

    def misjudges(self, word: str) -> bool:
        """Return True if a mixed list and the code's own ICD revision disagree about it."""
        own = [revision for revision in self.revisions if revision.system.code(word)]
        return bool(own) and self.holds(word) != any(revision.holds(word) for revision in own)

    @cached_property
    def _has_bare_read_codes(self) -> bool:
        entries = [entry.text for entry in (*self.listed, *self.excepted)]
        return self.system is EXACT and _are_read_codes(entries)

    def matches(self, word: str) -> list[int]:
        """Return the positions, in `listed + excepted`, of the entries that match a word.

        A listed code that is also excepted gives only its exceptions. An unlisted one gives none.
        """
        if self._has_bare_read_codes:
            word = READ_TERM.sub("", word)
        if (code := self.system.code(word)) is None:
            return []
        category = code.place[:CATEGORY]
        if category not in self._near:
            entries = enumerate([*self.listed, *self.excepted])
            self._near[category] = [(n, entry) for n, entry in entries if entry.reaches(category)]
        found = [number for number, entry in self._near[category] if entry.holds(code)]
        if not found or found[0] >= len(self.listed):
            return []
        return [number for number in found if number >= len(self.listed)] or found

    def holds(self, word: str) -> bool:
        return any(number < len(self.listed) for number in self.matches(word))


def readings_of(mapping: ColumnMapping) -> list[CodeList]:
    """Return the list as its named system reads it, or else as each system that it fits does."""
    listed, excepted = (
        [entry for text in texts for entry in split_entries(text)]
        for texts in (mapping.codes, mapping.except_codes)
    )
    entries, named = [*listed, *excepted], named_system(mapping.code_system)
    # A new list may be of another system than the one that the stream remembers.
    if named and ("code_system" not in mapping.inherited or _fits(entries, named)):
        systems = [named]
    else:
        systems = _inferred(entries)
    readings = [
        CodeList(each, _ranges(listed, each, "codes"), _ranges(excepted, each, "except_codes"))
        for each in systems
    ]
    if systems == [PREFIX] and named is not PREFIX:
        return [replace(readings[0], revisions=_by_revision(listed, excepted))]
    return readings


def _by_revision(listed: Sequence[str], excepted: Sequence[str]) -> list[CodeList]:
    """Split a list into its ICD-10 and its ICD-9 entries. Return nothing if it has others."""

    def own(entries: Sequence[str], system: CodeSystem) -> list[CodeRange]:
        parsed = (_range(entry, system) for entry in entries)
        return [each for each in parsed if isinstance(each, CodeRange)]

    if not all(_fits([entry], ICD10) or _fits([entry], ICD9) for entry in (*listed, *excepted)):
        return []
    return [CodeList(each, own(listed, each), own(excepted, each)) for each in (ICD10, ICD9)]


def named_system(name: str | None) -> CodeSystem | None:
    if name is not None and name not in SYSTEMS:
        raise InputError.because(
            "unknown-code-system",
            f'There is no code system "{name}".',
            f"Choose from: {', '.join(SYSTEMS)}.",
            option="code_system",
            choices=tuple(SYSTEMS),
        )
    return SYSTEMS.get(name or "")


def _inferred(entries: Sequence[str]) -> list[CodeSystem]:
    if _ATC_GROUPS.intersection(entries):
        return [PREFIX]
    systems = [system for system in _SHAPED if _fits(entries, system)]
    if _are_read_codes([READ_TERM.sub("", entry) for entry in entries]):
        return [*systems, EXACT]
    if systems:
        return systems
    # Long numbers may also be the starts of drug codes. Lists of Read codes may have local ones.
    has_read_codes = any(map(SURELY_READ.fullmatch, entries))
    if all(map(CONCEPT_NUMBER.fullmatch, entries)) or (has_read_codes and _are_single(entries)):
        return [EXACT, PREFIX] if _fits(entries, PREFIX) else [EXACT]
    return [PREFIX]


def _are_read_codes(entries: Sequence[str]) -> bool:
    return all(map(READ_CODE.fullmatch, entries)) and any(map(SURELY_READ.fullmatch, entries))


def _are_single(entries: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[\w.]+", entry) for entry in entries)


def _fits(entries: Sequence[str], system: CodeSystem) -> bool:
    return all(isinstance(_range(entry, system), CodeRange) for entry in entries)


def split_entries(text: str) -> list[str]:
    """Split text such as "C77 to C79, ICD10:C7B.-" into its entries, C77-C79 and C7B.*."""
    text = _OPEN_ENDING.sub(r"\1*", re.sub(rf"\b{LABEL}:|[†\"']", "", text))
    return re.findall(r"[^;,|\s]+", _DASH.sub("-", text))


def entry_problem(entry: str, named: CodeSystem | None) -> Problem | None:
    """Say what is wrong with an entry in the named system, or if none is named, in all of them."""
    found = [_range(entry, system) for system in ([named] if named else [PREFIX, *_SHAPED])]
    if any(isinstance(each, CodeRange) for each in found):
        return None
    if not named and SURELY_READ.fullmatch(READ_TERM.sub("", entry)):
        return None
    return next(each for each in found if isinstance(each, Problem))


def _ranges(entries: Sequence[str], system: CodeSystem, option: str) -> list[CodeRange]:
    """Parse the entries that one option lists, and drop repeats."""
    parsed = [_range(entry, system) for entry in entries]
    if problems := [replace(p, option=option) for p in parsed if isinstance(p, Problem)]:
        raise InputError(
            "The code list cannot be read; nothing was stored.", *problems[:PROBLEMS_SHOWN]
        )
    return list(dict.fromkeys(each for each in parsed if isinstance(each, CodeRange)))


def _range(text: str, system: CodeSystem) -> CodeRange | Problem:
    def problem(code: str, message: str, remedy: str) -> Problem:
        return Problem(code, f'"{text[:40]}" {message}', remedy)

    first = last = None
    if system is EXACT:
        first = last = None if _ICD_RANGE.fullmatch(text) else system.end(text)
    elif ends := _RANGE.fullmatch(_BLOCKS.get(text.upper(), text)):
        first, last = system.end(ends[1]), system.end(ends[2] or ends[1])
    if not (first and last) or (system is PREFIX and not re.search("[0-9]", text)):
        return problem(
            "unreadable-code",
            "is neither a code nor a range of codes"
            + ("." if system is PREFIX else f" of {system.name}."),
            Message(
                "Write entries such as {}, or check {code_system}. Name a table of them as @FILE.",
                system.examples,
            ),
        )
    series = first.series, last.series
    if system.spans_series:
        series = first.series or last.series, last.series or first.series or "9"
    lengths = len(first.place), len(last.place)
    abridged = lengths[0] != lengths[1] and min(lengths) < CATEGORY
    unlike = first.place[:1].isdigit() != last.place[:1].isdigit()
    if abridged or unlike or (first.series != last.series and not system.spans_series):
        return problem(
            "uneven-range",
            "has ends of different kinds.",
            Message(
                "Write both ends in full, as in C77-C79 or 196-198. If the dash is part of the "
                "code, give {code_system} exact."
            ),
        )
    if first.place[: lengths[1]] > last.place or series[0] > series[1]:
        return problem("backward-range", "is a backward range.", "Put the lower code first.")
    return CodeRange(text, (first.place, last.place), series)
