"""Finding the column that says whether a form is complete. Each form's fields end with one."""

import re
from collections.abc import Sequence

import polars as pl

from surveil.common.messages import Message
from surveil.common.text import column_name
from surveil.readers.columns import Columns
from surveil.readers.formats.redcap.missing_data import is_checkbox, ticked
from surveil.readers.header_synonyms import words_of

COMPLETE = ("2", "2.0", "complete")
INCOMPLETE = ("0", "0.0", "incomplete")
UNVERIFIED = ("1", "1.0", "unverified")
STATES = (*COMPLETE, *INCOMPLETE, *UNVERIFIED)

# Tools respell `review_complete` as `Review Complete`, and number repeats of `Complete?`.
STATUS_NAME = re.compile(r"(?<!^in)(?<!_in)complete$|^complete_?\d+$")
TREATMENT = re.compile(
    r"(?i)chemo|radi[ao]|therap|treat|surg|resect|course|cycle|dose|response|regimen"
    r"|vaccin|immuni[sz]|staging|work.?up|imaging"
)
"""Things that are completed, besides forms."""
FORM_WORDS = {"form", "review", "chart", "abstract", "abstraction", "crf"}
REMEDY = Message("Name the form's status with {complete_column}, or give {complete_column} none.")


def state(key: str) -> pl.Expr:
    return pl.col(key).str.to_lowercase()


def is_label(header: str) -> bool:
    """Return True for "Complete?", the header of every form's status in a labelled export."""
    return header.lower().startswith("complete?")


def status_like(columns: Columns) -> list[str]:
    """Return the columns that are named like a form's status. Some may be ordinary fields."""
    headers = columns.headers.items()
    labelled = [key for key, header in headers if is_label(header)]
    return labelled or [key for key, header in headers if STATUS_NAME.search(column_name(header))]


def next_status(statuses: Sequence[str], key: str) -> str | None:
    """Return the first status column after a field, which is probably that of its form."""
    return next((other for other in statuses if int(other) > int(key)), None)


def filled_in(columns: Columns, key: str) -> pl.Expr:
    """True where a value was entered. An unticked box is not one, as it is 0 by default."""
    return ticked(key) if is_checkbox(columns.headers[key]) else pl.col(key).is_not_null()


def choose_status(
    columns: Columns,
    result: str,
    candidates: Sequence[str],
    sample: pl.DataFrame,
    *,
    instrument: str | None,
    is_export: bool,
) -> str | None:
    """Return the candidate that is the status of the result's form. If in doubt, add a problem."""
    if is_label(columns.headers[candidates[0]]):
        return candidates[0]
    answered = sample.filter(filled_in(columns, result))
    if instrument:
        forms = {column_name(f"{name} complete") for name in answered[instrument].drop_nulls()}
        if named := [key for key in candidates if column_name(columns.headers[key]) in forms]:
            return named[0]
    possible = [key for key in candidates if _may_be_status(sample, answered, key, is_export)]
    if not possible:
        return None
    # Ask the user unless the first of these is clearly the form's status.
    first, *later = possible
    values = set(sample[first].drop_nulls().str.to_lowercase().unique())
    rivals = [key for key in later if _is_rival(sample, answered, first, key)]
    named = [key for key in (first, *rivals) if _names_form(columns, key, result)]
    if named == [first] and values.intersection(COMPLETE):
        return first
    names = [columns.headers[key] for key in (first, *(rivals or later)[:1])]
    maybe = f"{columns.label(first)} may be the status of a REDCap form"
    if rivals:
        either = " or ".join(f'"{name}"' for name in names)
        message = f"The status of the result's REDCap form may be {either}."
    elif values <= {"0", "1"} and (not is_export or "1" in values or answered.height):
        message = f"{maybe}, but marks no row complete (2)."
    elif TREATMENT.search(names[0]) and answered.filter(~state(first).is_in(COMPLETE)).height:
        message = f"{maybe}, or say whether a treatment was completed."
    else:
        return first
    columns.add_problem(
        "doubtful-form-status",
        message,
        REMEDY,
        column=names[0],
        option="complete_column",
        choices=(*names, "none"),
    )
    return first


def _names_form(columns: Columns, key: str, result: str) -> bool:
    """Return True for a header such as `chart_review_complete`, or one named after the result."""
    header = columns.headers[key]
    words, topic = words_of(header) - {"complete"}, column_name(columns.headers[result])[:5]
    is_results = all(word[:5] == topic for word in words)
    return bool(is_results or words & FORM_WORDS) and not TREATMENT.search(header)


def _may_be_status(sample: pl.DataFrame, answered: pl.DataFrame, key: str, is_export: bool) -> bool:
    if answered.height and not answered[key].count():
        return False
    fitting = sample.filter(state(key).is_in(STATES)).height
    # A few strange values in a true status are refused later, with their lines.
    return fitting >= sample[key].count() * (0.9 if is_export else 1)


def _is_rival(sample: pl.DataFrame, answered: pl.DataFrame, first: str, later: str) -> bool:
    """Return True if `first` may be a field, such as `chemo_complete`, of the form `later`."""
    done, later_done = (state(key).is_in(COMPLETE).fill_null(False) for key in (first, later))
    if int(later) == int(first) + 1:
        return bool(sample.filter(pl.col(later).is_not_null(), done != later_done).height)
    finished = answered.filter(done).height
    if answered.filter(later_done).height <= finished:
        return False
    never_incomplete = not sample.filter(state(first).is_in(INCOMPLETE)).height
    return never_incomplete or answered[first].has_nulls() or 2 * finished <= answered.height
