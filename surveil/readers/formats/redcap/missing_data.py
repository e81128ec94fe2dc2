"""REDCap's missing-data codes, as values and as further boxes of a checkbox field."""

import re

import polars as pl

from surveil.common.text import column_name
from surveil.model.mapping import value_key
from surveil.readers.columns import Columns

# HL7's null flavours, which REDCap offers as its standard codes.
CODES = {
    "NI": "No information",
    "INV": "Invalid",
    "UNK": "Unknown",
    "NASK": "Not asked",
    "ASKU": "Asked but unknown",
    "NAV": "Temporarily unavailable",
    "MSK": "Masked",
    "NA": "Not applicable",
    "NAVU": "Not available",
    "NP": "Not present",
    "QS": "Sufficient quantity",
    "QI": "Insufficient quantity",
    "TRC": "Trace",
    "UNC": "Unencoded",
    "DER": "Derived",
    "PINF": "Positive infinity",
    "NINF": "Negative infinity",
    "OTH": "Other",
}
ALSO_ANSWERS = ("Not present", "Trace", "Other")
"""Labels that a project may well use for an answer."""
WORDS = frozenset(
    value_key(word)
    for code, label in CODES.items()
    for word in (code, label, f"{label} ({code})", f"{code}, {label}")
    if word not in ALSO_ANSWERS
)
MAY_BE_MISSING = re.compile(
    r"(?i)^(-\d+|7{2,}|8{2,}|9+|dk|nd|nk|nr)$|unk|n.?t.?know|unsure|uncertain|unclear|unable"
    r"|missing|refused|declined|indetermin|not.?(sure|doc|recorded|reported|stated|assessed|done)"
)
"""Wording that projects use for missing-data codes of their own."""

CHECKBOX = re.compile(r"(?i)^(.+?)(?:___(.+)|\s*\(choice=\W?(.*?)'?\))$")
UNTICKED = ("0", "0.0", "unchecked", "false", "no")


def ticked(key: str) -> pl.Expr:
    return (~pl.col(key).str.to_lowercase().is_in(UNTICKED)).fill_null(False)


def is_checkbox(header: str) -> bool:
    return bool(CHECKBOX.match(header))


def other_boxes(columns: Columns, key: str) -> dict[str, str]:
    """Return the other columns of the same checkbox field, each with its code or label."""
    header = columns.headers[key]
    field, _ = _field_and_choice(header)
    boxes = {
        other: choice
        for other, name in columns.headers.items()
        for its_field, choice in [_field_and_choice(name)]
        if field and its_field == field and other != key
    }
    if is_checkbox(header) or "_choice_" in column_name(header):
        return boxes
    # If a tool has respelled `recur___1` as `recur_1`, trust only boxes named after a known code.
    return {other: choice for other, choice in boxes.items() if value_key(choice) in WORDS}


def _field_and_choice(header: str) -> tuple[str, str]:
    if found := CHECKBOX.match(header):
        # The code -99 is exported as `____99`.
        return column_name(found[1]), re.sub(r"^_(?=\d)", "-", found[2] or found[3])
    name = column_name(header)
    field, _, choice = name.rpartition("_choice_" if "_choice_" in name else "_")
    return field, choice.replace("_", " ")
