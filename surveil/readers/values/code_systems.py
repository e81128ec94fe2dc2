"""The coding systems: what a code of each looks like, how it may be spelled, and their order.

            written                 name      place       series
    icd10   c4a9, C4A.9             C4A.9     after C43
    icd9    V103, V10.3             V10.3     V103        V
    icd-o   M-85003, 8500/3         8500/3    8500        3

An entry of a list holds the codes of its series whose places start within its ends.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple


class Code(NamedTuple):
    name: str
    """Its standard spelling."""
    place: str
    """Text that sorts in the system's order, and starts with the place of each code above it."""
    series: str = ""


@dataclass(frozen=True, kw_only=True)
class CodeSystem:
    name: str
    meaning: str
    """For the summary."""
    examples: str
    """Entries, for a refusal."""
    code: Callable[[str], Code | None]
    """Reads one word of a file. Returns None unless it has the shape of a code."""
    end: Callable[[str], Code | None]
    """Reads a list's entry, or one end of a range. It may be only the start of a code."""
    labels: str = ""
    """A pattern for the labels, such as the ICD10CM of `ICD10CM:C78.0`, that its codes may have."""
    spans_series: bool = False
    """True if an entry may hold several series, or name none and hold them all."""


def _dotted(category: str, rest: str) -> str:
    return f"{category}.{rest}" if rest else category


def _stem(entry: str) -> str:
    """Remove the mark for any ending, as in C78*, C78.xx or C78x."""
    return re.sub(r"(?:\.?[*%_]+|\.[xX]+|(?<=[0-9])(?:x+|XX))$", "", entry).upper()


# ICD-10

_ICD10_CATEGORY = r"([A-Z][0-9][0-9AB]|QA[0-9])"
_ICD10 = re.compile(rf"{_ICD10_CATEGORY}(?:\.([0-9A-Z]{{0,8}})|([0-9A-Z]{{0,4}}))")
# US death records put each cause's line and position on the certificate before it: 21C509.
_ON_CERTIFICATE = re.compile(r"^[1-6][1-9](?=[A-Z][0-9]{2,3}$)")
# The categories that ICD-10-CM's tabular list does not put in alphabetical order.
_OUT_OF_ORDER = {
    "C4A": "C43A",
    "C7A": "C75A",
    "C7B": "C75B",
    "D3A": "D36A",
    "J4A": "J44A",
    "M1A": "M1 A",  # Just before M10.
    "Z3A": "Z36A",
}
# X only fills an empty position. The 9 of "unspecified" follows the letters: C96.Z, then C96.9.
_SUBCATEGORY_ORDER = str.maketrans("X9", "-~")
_LONGEST_ICD10_PLACE = 8


def _icd10(text: str) -> Code | None:
    if not (found := _ICD10.fullmatch(text)):
        return None
    category, rest = found[1], found[2] or found[3] or ""
    place = _OUT_OF_ORDER.get(category, f"{category} ") + rest.translate(_SUBCATEGORY_ORDER)
    return Code(_dotted(category, rest.rstrip("X")), place)


@lru_cache(maxsize=16)  # Several checks ask about each word in turn.
def _icd10_code(word: str) -> Code | None:
    code = _icd10(_ON_CERTIFICATE.sub("", word.upper().removesuffix(".")))
    return code and Code(code.name, code.place.ljust(_LONGEST_ICD10_PLACE, "-"))


def _icd10_end(entry: str) -> Code | None:
    stem = _stem(entry)
    if len(stem) < len(entry) and re.fullmatch("[A-Z][0-9]?", stem):
        return Code(stem, stem)
    # C79.5X means any ending. Among injuries and their causes, as in T36.0X, X is part of the code.
    return _icd10(re.sub(r"^([A-R]..\.[0-9]+)X$", r"\1", stem))


# ICD-9

_ICD9 = re.compile(r"([0-9]{3}|V[0-9]{2}|E(?:0[0-3]|[89][0-9])[0-9])\.?([0-9]{0,2})X*")


def _icd9_code(word: str) -> Code | None:
    if not (found := _ICD9.fullmatch(word.upper())):
        return None
    return Code(
        _dotted(found[1], found[2]), found[1] + found[2], word[0].upper().strip("0123456789")
    )


def _icd9_end(entry: str) -> Code | None:
    stem = _stem(entry)
    if len(stem) < len(entry) and re.fullmatch("[0-9]{1,2}|V[0-9]?|E[089][0-9]?", stem):
        return Code(stem, stem, stem.rstrip("0123456789"))
    return _icd9_code(stem)


# ICD-O morphology: a histology, a behaviour, and sometimes a grade.

_ICD_O = re.compile(r"(?:M-?)?([89][0-9]{3})(?: ?[/-]? ?([012369])[1-9]?)?")
_ICD_O_END = re.compile(
    r"(?:M-?)?([89][0-9]{3}|(?:[89][0-9]{0,2})?[*%X]+)(?:/?([012369])|/?[*%X])?"
)


def _icd_o_code(word: str) -> Code | None:
    if not (found := _ICD_O.fullmatch(word.upper())):
        return None
    histology, behaviour = found.groups("")
    return Code(f"{histology}/{behaviour}".rstrip("/"), histology, behaviour)


def _icd_o_end(entry: str) -> Code | None:
    if not (found := _ICD_O_END.fullmatch(entry.upper())):
        return None
    histology, behaviour = found[1].rstrip("*%X"), found[2] or ""
    return Code(entry, histology, behaviour) if histology or behaviour else None


# CPT and HCPCS


def _hcpcs_code(word: str) -> Code | None:
    code = word.upper()
    if not re.fullmatch("[0-9]{4}[0-9AFMTU]|[A-V][0-9]{4}", code):
        return None
    return Code(code, code, "level II" if code[0].isalpha() else code[4].strip("0123456789"))


# Any other system

WHOLE_CODE = r"""[^;,|\s:^*"'()\[\]{}]+"""
"""A code of the `exact` system, which may have any other punctuation."""


def _exact_code(word: str) -> Code | None:
    # With a space at its end, no place is the start of another.
    return Code(word, f"{word} ") if re.fullmatch(WHOLE_CODE, word) else None


def _prefix_code(word: str) -> Code | None:
    key = word.upper().replace(".", "")
    return Code(key, key) if re.search("[0-9]", key) else None


def _prefix_end(entry: str) -> Code | None:
    stem = re.sub(r"[*%_]$|(?<=[0-9])\.X+$|(?<=^[0-9]{3}\.[0-9])X$", "", entry.upper())
    key = stem.replace(".", "")
    if not re.fullmatch("[A-Z0-9][A-Z0-9./]*", stem):
        return None
    return Code(key, key)


ICD10 = CodeSystem(
    name="icd10",
    meaning="ICD-10",
    examples="C7B, C78.7, C7* or C77-C79",
    code=_icd10_code,
    end=_icd10_end,
    labels="ICD(10|O)(?!PCS)",
)
ICD9 = CodeSystem(
    name="icd9",
    meaning="ICD-9",
    examples="196, V10.3, 19* or 196-198",
    code=_icd9_code,
    end=_icd9_end,
    labels="ICD9(?!PROC|PCS)",
)
ICD_O = CodeSystem(
    name="icd-o",
    meaning="ICD-O morphology",
    examples="8500, 8500/3, 850*, */3 or 8500/3-8520/3",
    code=_icd_o_code,
    end=_icd_o_end,
    labels="ICDO|SNOMED",
    spans_series=True,
)
HCPCS = CodeSystem(
    name="hcpcs",
    meaning="CPT and HCPCS",
    examples="96413, 1160F or J9000-J9999",
    code=_hcpcs_code,
    end=_hcpcs_code,
    labels="CPT|HCPCS",
)
EXACT = CodeSystem(
    name="exact",
    meaning="whole codes, with their case and dots",
    examples="XaQqR, B22.. or 254837009",
    code=_exact_code,
    end=_exact_code,
)
PREFIX = CodeSystem(
    name="prefix",
    meaning="plain text, by its first characters",
    examples="C7B, C78.7 or C77-C79",
    code=_prefix_code,
    end=_prefix_end,
)
SYSTEMS = {system.name: system for system in (ICD10, ICD9, ICD_O, HCPCS, EXACT, PREFIX)}

READ_CODE = re.compile(r"[0-9A-Za-z.]{5}")
SURELY_READ = re.compile(r"(?=.{5}$)(?:\.*\w+\.+|[0-9A-Z]\w*[a-z]\w*|X[AEM]\w+)", re.ASCII)
"""A Read code shows itself by final dots, by letters of both cases, or by how it starts."""
READ_TERM = re.compile(r"(?<=^[0-9A-Za-z.]{5})[0-9]{2}$")
"""The two digits after a Read code that say which of its synonyms was chosen: B34..11."""
CONCEPT_NUMBER = re.compile(r"[1-9][0-9]{5,17}")
"""A concept of SNOMED CT, dm+d or OMOP."""
