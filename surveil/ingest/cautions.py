"""The warnings about a file that has just been stored."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from surveil.analysis.dependence import anchor_cautions, import_cautions
from surveil.cautions import Caution, caution
from surveil.common.names import folded
from surveil.model.imports import Ingested
from surveil.store.cohorts import Cohort, find_cohort, set_outcome


def with_outcome(connection: Connection, result: Ingested, outcome: str | None) -> Ingested:
    """Set the cohort's outcome, if one is given, and warn if that changes it."""
    cohort = find_cohort(connection, result.file.cohort)
    cautions = []
    if outcome and outcome != cohort.outcome:
        set_outcome(connection, cohort, outcome)
        if cohort.outcome and folded(cohort.outcome) != folded(outcome):
            finding = (
                f'Cohort "{cohort.name}" was watched for "{cohort.outcome}", and is now said to '
                f'be watched for "{outcome}".'
            )
            cautions.append(caution("outcome-changed", finding))
    return replace(result, cohort_outcome=outcome or cohort.outcome, cautions=tuple(cautions))


def with_cautions(
    connection: Connection, cohort: Cohort, results: Sequence[Ingested]
) -> list[Ingested]:
    """Add a warning to each stored file if the streams and an anchor seem not to be independent."""
    return [
        replace(
            each,
            cohort_outcome=cohort.outcome,
            cautions=(*each.cautions, *_dependence(connection, cohort, each)),
        )
        for each in results
    ]


def _dependence(connection: Connection, cohort: Cohort, result: Ingested) -> tuple[Caution, ...]:
    if result.outcome != "stored":
        return ()
    if result.file.kind == "anchor":
        return anchor_cautions(connection, cohort, result.file.name)
    return import_cautions(connection, cohort, [result.file.id])
