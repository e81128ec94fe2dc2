"""Finding the codes in a cell, and what a spreadsheet does to a code.

I21.9/C50.9*E11                         I21.9, C50.9 and E11
ICD10:C78.0                             C78.0, with the label ICD10
E53.8 Vitamin B12 deficiency            E53.8: the description is not searched
Vitamin B12 deficiency (E53.8)          E53.8
C50.9 Breast, NOS, C61 Prostate         C50.9 and C61
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

NUMERIC_CODE = re.compile(r"[1-9][0-9]*(?:\.[0-9]+)?")
DECIMAL_COMMA = r"^([0-9A-Za-z][0-9]{2}),([0-9]{1,2})$"
"""A cell such as `196,2`, which is 196.2 with a European decimal comma, and not two codes."""
SCIENTIFIC_CODE = re.compile(r"[0-9](?:\.[0-9]+)?[Ee][+-][0-9]+")

# An ICD-9 code has a category of three digits, and up to two more.
CATEGORY, LONGEST = 3, 5

_MORPHOLOGY = r"(?:[Mm]-?)?[89][0-9]{3}(?: ?/ ?[0-9]{1,2}|-[0-9])\b|[Mm]-[89][0-9]{3,5}\b"
WORD = rf"{_MORPHOLOGY}|{SCIENTIFIC_CODE.pattern}|(?:[^\W_]|\.)+"
"""A code or any other word. Polars and `re` read this pattern alike."""
LABEL = (
    r"(?i:ICD[-_ /]*(?:10|9|O(?:-?3)?)(?:[-_ ]?(?:CM|PCS|Proc|GM|AM|CA))*|CPT(?:-?4)?|HCPCS"
    r"|(?:MS-?|APR-?)?DRG|SNOMED(?:[-_ ]?CT)?|LOINC|NDC|RxNorm)(?![^\W_])"
)
"""The name of a coding system, as warehouses write it before a code."""
DATE = (
    r"(?:(?:19|2[0-2])\d\d(?:[-/.]\d\d?[-/.]\d\d?|-\d\d)(?:T[\d:.]+Z?)?"
    r"|\d\d?[-/.](?:(?:\d\d?|[A-Za-z]{3})[-/.])?(?:19|2[0-2])\d\d)(?![^\W_])"
)

_PART = re.compile(rf"(?P<label>{LABEL})|(?P<date>{DATE})|{WORD}")
_ITEM_END = re.compile(r"[;|~\n]")
# These stand between codes without starting a description, as flags and modifiers do.
_FILLER = re.compile(r"(?i)\.*|[a-z]|na|nan|null|none|and|or")
_MODIFIER = re.compile(r"[-:][A-Z]{2}")


class Written(NamedTuple):
    """A word with a digit. Only its system can say whether it is a code."""

    text: str
    label: str = ""
    """The system that the cell names before it, in letters and digits: `ICD10CM`."""
    is_described: bool = False
    """True if it stands inside a description, where it does not count."""


def tidied(cells: pl.Series) -> pl.Series:
    """Undo what programs do to a code that they take for a number: 196,2, 1962.0, 174.899994."""
    texts = cells.str.replace(DECIMAL_COMMA, "$1.$2").str.replace(r"^([0-9]{4,})\.0+$", "$1")
    inexact = texts.str.extract(r"^([0-9]{1,3}\.[0-9]{5,})$").cast(pl.Float64)
    return inexact.round(2).cast(pl.String).fill_null(texts)


def written_codes(cell: str) -> list[Written]:
    """Return the words of a cell that may be codes, leaving out dates."""
    return [code for item in _ITEM_END.split(cell) for code in _item_codes(item)]


def _item_codes(item: str) -> Iterator[Written]:
    label, end = "", 0
    in_description = has_words = code_came_first = False
    for part in _PART.finditer(item):
        word, gap, end = part[0], item[end : part.start()], part.end()
        before, after = item[max(part.start() - 40, 0) : part.start()], item[end : end + 200]
        if part["label"]:
            label = re.sub("[^A-Z0-9]", "", word.upper())
            in_description = False
        elif part["date"] or _FILLER.fullmatch(word) or _MODIFIER.fullmatch(gap + word):
            continue
        elif not re.search("[0-9]", word):
            in_description = has_words = True
        elif in_description:
            is_set_apart = not code_came_first and _is_set_apart(before, word, after)
            in_description = not (is_set_apart or _starts_again(before, word, after))
            yield Written(word, label, in_description)
        elif _starts_description(before, word, after, code_came_first):
            in_description = True
        else:
            code_came_first = code_came_first or not has_words
            yield Written(word, label)


def _starts_description(before: str, word: str, after: str, follows_code: bool) -> bool:
    """Return True for the B12 of `E53.8 B12 deficiency` and of `B12 deficiency (E53.8)`."""
    if len(word) > CATEGORY or not re.match(r"[- ]+(?:\w\d+ )?[^\W\d_]{3}", after):
        return False
    if follows_code:
        return not re.search(r"[,/*+&] *$", before)
    return bool(re.fullmatch(r" [a-z].*[(\[][A-Z]\d\w\.\w+[)\]]\s*", after))


def _starts_again(before: str, word: str, after: str) -> bool:
    """Return True for a code after the comma or slash that ends another code's description."""
    if not re.search(r"""(?:,|\s/|\*)[\s"']*$""", before) or re.match(r"-\w?\d", after):
        return False
    if len(word) > CATEGORY:
        return "." in word or not re.match(" [a-z]", after)
    # Not the T12 of "T11, T12 VERTEBRA", nor the B12 of "folate, B12 deficiency".
    return bool(re.match(r"[-:( ]+[A-Z]", after)) and not re.search(r"\d\W*$", before)


def _is_set_apart(before: str, word: str, after: str) -> bool:
    """Return True for a code after words: `DX:C780`, `Lung (C780)`, `Lung - C780`, `Lung C78.0`."""
    if re.search(r"""[(\[]["' ]*$""", before):
        return not re.match(r"-\w?\d| [a-z]", after)
    if re.search(r"""(?:[:=#_]|//)["' ]*$""", before):
        return True
    is_last = bool(re.match(r"\W*$| *,", after))
    return is_last and bool(re.search(r" [-–] *$", before) or re.search(r"\d\w?[./]\w", word))


def original_codes(number: str, *, dotted: bool, zeros: int = 0) -> list[str]:
    """Return the other codes that a spreadsheet turns into this number: 042 for 42, 196.0 for 196.

    `dotted` says that the file's codes are written with dots. Codes longer than ICD-9's are tried
    with up to `zeros` leading zeros.
    """
    whole, dot, decimals = number.partition(".")
    if not dot and (not dotted or len(whole) > CATEGORY):
        widths = range(max(len(whole) + 1, CATEGORY), max(LONGEST, len(whole) + zeros) + 1)
        return [whole.zfill(width) for width in widths]
    spellings = (
        f"{start}.{decimals.ljust(places, '0')}".rstrip(".")
        for start in dict.fromkeys((whole, whole.zfill(CATEGORY)))
        for places in range(len(decimals), LONGEST - CATEGORY + 1)
    )
    return [code for code in spellings if code != number and len(whole) <= CATEGORY]
