"""Guessing the columns that a file does not name in the usual way, for somebody to confirm.

Nothing is guessed that could be wrong without showing: not what a word means, which of day and
month comes first, or that every row is a case.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import polars as pl

from surveil.common.errors import Problem
from surveil.model.mapping import ColumnMapping
from surveil.readers.headers import header_key, words_of
from surveil.readers.presets import BY_NAME
from surveil.readers.values.result_words import USUAL, word_key

PATIENT_WORDS = {"patient", "pat", "pt", "member", "registry", "person", "subject", "study"}
NUMBER_WORDS = {"id", "identifier", "number", "no", "num", "nr", "key"}
IDENTIFIER_WORDS = {"id", "mrn", "patid", "pid", "usubjid"}
RESULT_WORDS = {"result", "results", "finding", "outcome", "interpretation", "recurrence"}
NOT_RESULT_WORDS = {"date", "dt", "time", "id", "complete"}
VALUES_TRIED = 200
MOST_RESULTS = 20

Texts = Mapping[str, pl.Series]
"""The filled cells of a file's first rows, by header."""
ShareOnRoster = Callable[[Collection[str]], float]


def likely_mapping(
    mapping: ColumnMapping,
    problems: Sequence[Problem],
    texts: Texts,
    share_on_roster: ShareOnRoster | None,
) -> ColumnMapping:
    """The mapping, with a guess for each column that the problems ask for, where one stands out."""
    asked = {p.option: p for p in problems if p.code in ("missing-column", "unused-dates")}
    if "result_column" in asked and not (mapping.result_column or mapping.preset):
        headers = set(map(header_key, texts))
        for name, preset in BY_NAME.items():
            if header_key(preset.result) in headers:
                return replace(mapping, preset=name)
        mapping = replace(mapping, result_column=_best(_result_merits(texts)))
    if "id_column" in asked and not mapping.id_column:
        column = _best(_identifier_merits(texts, share_on_roster))
        has_names = any(problem.option == "no_id" for problem in problems)
        mapping = replace(mapping, id_column=column, no_id=has_names and not column)
    if "date_column" in asked and not mapping.date_column:
        of_result = {"event", *words_of(mapping.result_column or "result")}
        dated = asked["date_column"].choices
        column = _best({header: 1 + len(of_result & words_of(header)) for header in dated})
        mapping = replace(mapping, date_column=column)
    return mapping


def _best(merits: Mapping[str, int]) -> str | None:
    most = max(merits.values(), default=0)
    best = [header for header, merit in merits.items() if merit == most]
    return best[0] if most > 0 and len(best) == 1 else None


def _identifier_merits(texts: Texts, share_on_roster: ShareOnRoster | None) -> dict[str, int]:
    merits = {}
    for header, column in texts.items():
        words = words_of(header)
        is_patients = words & PATIENT_WORDS and (words & NUMBER_WORDS or len(words) == 1)
        named = 2 if is_patients else 1 if words <= IDENTIFIER_WORDS else 0
        values = column.str.to_uppercase().unique(maintain_order=True).head(VALUES_TRIED).to_list()
        is_constant = len(values) == 1 < len(column)
        if is_constant or not any(re.search(r"\d", value) for value in values):
            continue
        # A few small codes, such as 1 and 2, would match any roster that is numbered from 1.
        is_varied = 10 * len(values) >= min(len(column), VALUES_TRIED) * (1 if named else 5)
        share = share_on_roster(values) if share_on_roster and is_varied else 0
        merits[header] = named + (3 if share >= 0.5 else 0)
    return merits


def _result_merits(texts: Texts) -> dict[str, int]:
    merits = {}
    for header, column in texts.items():
        words, values = words_of(header), column.unique()
        if len(values) <= MOST_RESULTS and not words & NOT_RESULT_WORDS:
            keys = set(map(word_key, values))
            # "Yes" and 1 answer any question; only a test's result is "positive" or "detected".
            merits[header] = 2 if keys & {"positive", "negative", "pos", "neg", "detected"} else 0
            if words & RESULT_WORDS:
                merits[header] += 3 if keys <= USUAL.keys() else 2
    return merits
