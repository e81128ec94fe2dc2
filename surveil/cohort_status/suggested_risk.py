"""Guessing, from their names, which roster columns predict a case."""

import re

from surveil.cohort_status.model import CohortStatus
from surveil.model.frame import FEWEST_FLAGS

# Headers such as `ageAtDiagnosis` are stored in lower case, with no mark between their words.
NUMBERS = re.compile(r"(^|_)(age(_|$|at|gr|band|cat)|risk|prob(_|$|ab))|score|tumou?r_?size")
LABELS = re.compile(r"stage|grade|subtype|histolog|receptor|nodes|nodal|(^|_)(er|pr|her2)(_|$)")
NOT_VALUES = re.compile(r"date|name|text|note|comment|(^|_)(id|no|nr|num|number|key|dt)(_|$)")


def suggested_risk(cohort: CohortStatus) -> tuple[str, ...]:
    """Return the columns to suggest for a draw by risk, if the streams seem to have enough flags.

    No record is read, so flags are judged by the latest figures, or else by positive records.
    """
    flags = sum(stream.positive_records for stream in cohort.streams)
    if cohort.figures and not cohort.figures.side_analysis:
        signals = sum(stream.positive_records for stream in cohort.streams if stream.signal)
        flags = cohort.figures.recorded + signals
    if flags < FEWEST_FLAGS:
        return ()
    return tuple(
        name
        for name in cohort.columns
        if (NUMBERS.search(name) or (LABELS.search(name) and name in cohort.groupable))
        and not NOT_VALUES.search(name)
    )
