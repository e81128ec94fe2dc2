"""How identifiers are compared, and which texts are only placeholders."""

import re

# Every kind of space, and the invisible marks that come along with pasted text.
SPACES = (
    " \t\n\v\f\r\x85\xa0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u200b\u200e\u200f\u2028\u2029\u202a\u202c\u202f\u205f\u2060\u3000\ufeff"
)

# Shorter runs of nines or zeros turn up in any list that is numbered in sequence.
PLACEHOLDER = (
    r"^(?:UNK|UNKNOWN|N/A|#N/A|NULL|\\N|NONE|MISSING|PENDING|TBD|NASK|ASKU|NAVU|X{3,}|[-.?*]+"
    r"|9{8,}|0{9,}|999-99-9999|000-00-0000|#[A-Z/0]+[!?])$"
)
SCIENTIFIC = r"^[0-9](?:[.,][0-9]+E\+?|E\+)[0-9]{1,3}$"

# NAACCR's fillers: a patient seen only for radiotherapy or day surgery, and an unknown facility.
FILLERS = {
    re.compile(r"(?i)mrn|record.?n|med.?rec|chart"): r"^0*(?:RT|SU)$",
    re.compile(r"(?i)facility|hospital|registry.?id"): r"^0+9{8}$",
}


def placeholders(column: str) -> str:
    """Return a pattern for upper-case texts, such as UNK, that identify nobody in this column."""
    return "|".join([PLACEHOLDER, *(text for name, text in FILLERS.items() if name.search(column))])


def normalise_id(text: str) -> str:
    """Return the key for comparing an identifier: trimmed, and in upper case."""
    return text.strip(SPACES).upper()
