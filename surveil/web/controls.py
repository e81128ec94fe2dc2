"""The control for each of the API's arguments, by the name that `Problem.option` gives it."""

from dataclasses import dataclass
from typing import Literal

ControlKind = Literal[
    "text", "whole", "number", "date", "switch", "choice", "choices", "lines", "pairs"
]


@dataclass(frozen=True)
class Control:
    label: str
    kind: ControlKind = "text"
    hint: str = ""


_FROM_RUN = "Leave it blank to use the latest run’s."

CONTROLS = {
    # Names
    "cohort": Control("Name of the cohort", hint="A word or two, such as breast."),
    "outcome": Control("What counts as a case", hint="Such as breast cancer recurrence."),
    "stream": Control("Name of the stream", hint="Its source, such as pathology."),
    "anchor": Control("Anchor", hint="Usually the year that it covers."),
    # Reading a file
    "id_column": Control("Identifier", "choice"),
    "result_column": Control("Result", "choice"),
    "date_column": Control("Date of the event", "choice"),
    "index_date": Control("Index date", "choice", "A member’s starting day, usually of diagnosis."),
    "no_date": Control("No date is the event’s", "switch"),
    "all_positive": Control("Every row is a case", "switch"),
    "no_id": Control("Match by name and birth date", "switch"),
    "link_on": Control("Link on other roster columns", "choices", "Instead of the identifier."),
    "columns": Control("Columns to match by", "pairs"),
    "positive": Control("Words for positive", "lines", "One on each line."),
    "negative": Control("Words for negative", "lines", "One on each line."),
    "unknown": Control("Words for unknown", "lines", "One on each line."),
    "negatives_final": Control("A negative holds for the whole period", "switch"),
    "complete_column": Control("REDCap form status", "choice"),
    "date_format": Control(
        "Date format", hint="day-first, month-first, excel, sas, or a pattern such as %d%m%Y."
    ),
    "sheet": Control("Sheet", "choice"),
    "hidden_rows": Control("Hidden rows", "choice"),
    "zip_member": Control("File inside the zip"),
    "encoding": Control("Encoding", hint="Such as cp1250. Most are recognised."),
    "preset": Control("Ready-made layout", "choice"),
    "pad_ids": Control(
        "Restore leading zeros", "whole", "To this many digits; 0 for as many as on the roster."
    ),
    "keep": Control("Store only these columns", "choices", "Tick none to store them all."),
    "code_column": Control(
        "Columns with codes", "lines", "One on each line. DX* is every column that starts so."
    ),
    "codes": Control("Codes that count", "lines", "Prefixes and ranges, such as C77-C79, C7B."),
    "except_codes": Control("Codes that do not", "lines", "Exceptions, such as C77.3."),
    "codes_as_written": Control("The codes have lost no zeros", "switch"),
    "where": Control("Only where", "pairs", "Part several values with commas."),
    # Storing it
    "replace": Control("It replaces the stream’s earlier files", "switch"),
    "allow_unmatched": Control("Store it even if little matches the roster", "switch"),
    "skip_bad_rows": Control("Leave bad rows out, and list them for me", "switch"),
    "same_results": Control("Store it even if it repeats an earlier anchor", "switch"),
    "roster": Control("Roster it was drawn from", "whole", "Its import number, if not the latest."),
    # Rules
    "signal": Control("Its flags are only suspicions", "switch", "As claims codes are."),
    "from_day": Control("From day", "whole", "Records count from this long after the index date."),
    "days": Control("Different days", "whole", "A member needs records on this many days."),
    "apart": Control("Days apart", "whole", "The least gap between those days."),
    # Planning and drawing
    "margin": Control("Margin", hint="How far out it may be: in cases (20) or as a share (15%)."),
    "cases": Control("Cases expected", "whole", _FROM_RUN),
    "cohort_size": Control("Members", "whole", "Leave it blank to use the roster’s."),
    "stream_sensitivity": Control(
        "Share that streams find", "number", f"From 0 to 1, such as 0.4. {_FROM_RUN}"
    ),
    "signal_sensitivity": Control("Share that signals find", "number", _FROM_RUN),
    "signal_ppv": Control("Share of signals that are cases", "number", _FROM_RUN),
    "signal_share": Control("Share drawn from the signalled", "number", "Such as 0.33."),
    "nonresponse": Control("Share of charts with no result", "number", "Such as 0.05."),
    "strata": Control("Strata", "choices", "Each value of these columns gets its own share."),
    "size": Control("Number of charts", "whole"),
    "through": Control("Review through", "date", "The last day on which an event counts."),
    "seed": Control("Seed", "whole", "The same seed draws the same sample."),
    "follow": Control(
        "Follow an earlier anchor",
        "choice",
        "Its members, to a later date. Leave the number, share and strata blank.",
    ),
    "show": Control("Columns to find charts by", "choices"),
    "split_by": Control("A worklist for each", "choice"),
    # Reviewing
    "result": Control("Result", "choice"),
    "event_date": Control(
        "Date of the event", hint="For a positive: 2021-03-04, or 2021-03 or 2021 if that is all."
    ),
    # Asking
    "streams": Control("Streams", "choices", "Tick none to use them all."),
    "as_of": Control("As of", "date", "Leave it blank for the anchor’s date."),
    "since": Control("New cases since", "date", "Leave it blank for all cases."),
    "within": Control("Within", hint="Of each member’s index date: 5y, 18m or 90d."),
    "by": Control("Group by", "choices"),
    "compare_with": Control("Compare with", hint="One of the groups, such as North."),
    "latest_roster": Control("Use the latest roster’s columns", "switch"),
    "estimators": Control("Headline estimator", "choice"),
    "level": Control("Level of the intervals", "number", "0.95 unless you change it."),
    "allow_dependent": Control("Go on although a stream repeats the anchor", "switch"),
    "patient_id": Control("Identifier", hint="As on the roster."),
    # Reporting
    "public": Control("For the public", "switch"),
    "suppress_below": Control("Withhold counts below", "whole", "If public; 11 unless changed."),
    "round_to": Control("Round to", "whole", "If public; such as 5. Fewer are then withheld."),
    "title": Control("Title"),
    "paper": Control("Paper", "choice"),
    "every": Control("Figures for each", "choice"),
    "each": Control("A report for each", "choice"),
}

SPELT = {"columns": "column", "streams": "stream", "estimators": "estimator"}
"""The arguments that the command line names in the singular."""


def control_named(option: str) -> str | None:
    """The control for an argument, in Python's spelling or the command line's."""
    name = option.removeprefix("--").replace("-", "_")
    return name if name in CONTROLS else next((c for c in SPELT if SPELT[c] == name), None)
