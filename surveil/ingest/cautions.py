"""What a file that has just been stored means for its cohort."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import Connection

from surveil.analysis.dependence import dependence_caution, find_dependence
from surveil.caution import Caution
from surveil.errors import SurveilError, flag
from surveil.imports import Import, Ingested
from surveil.names import folded
from surveil.store.anchors import Anchor, list_anchors
from surveil.store.catalog import Cohort, find_cohort, set_outcome
from surveil.tabulation.basis import resolve, reviewed_anchors
from surveil.tabulation.model import Selection


def with_outcome(connection: Connection, result: Ingested, outcome: str | None) -> Ingested:
    """Give a roster's cohort its outcome, if one is named. It keeps it for later rosters."""
    cohort = find_cohort(connection, result.file.cohort)
    cautions = []
    if outcome and outcome != cohort.outcome:
        set_outcome(connection, cohort, outcome)
        if cohort.outcome and folded(cohort.outcome) != folded(outcome):
            cautions.append(_outcome_changed(cohort, outcome))
    return replace(result, cohort_outcome=outcome or cohort.outcome, cautions=tuple(cautions))


def _outcome_changed(cohort: Cohort, outcome: str) -> Caution:
    return Caution(
        code="outcome-changed",
        title="The cohort's outcome is given anew",
        finding=f'Cohort "{cohort.name}" was watched for "{cohort.outcome}", and is now said to '
        f'be watched for "{outcome}".',
        advice="That is right only if the two mean the same, since its streams and anchors stay. "
        f"Otherwise give the old {flag('outcome')} again, and ingest the roster under a new "
        f"{flag('cohort')} name: each outcome needs a cohort of its own.",
        serious=True,
    )


def with_cautions(
    connection: Connection, cohort: Cohort, results: Sequence[Ingested]
) -> list[Ingested]:
    """Hold a stream's new files against the anchors, or an anchor's against the streams."""
    return [
        replace(
            result,
            cohort_outcome=cohort.outcome,
            cautions=tuple(_dependence(connection, cohort, result.file))
            if result.outcome == "stored"
            else (),
        )
        for result in results
    ]


def _dependence(connection: Connection, cohort: Cohort, file: Import) -> Iterator[Caution]:
    of_anchor = file.kind == "anchor"
    names = [file.name] if of_anchor else [a.name for a in _anchors_in_use(connection, cohort)]
    for name in names:
        # What cannot be analysed yet can still be stored, and is tested when it is estimated.
        with suppress(SurveilError):
            basis = resolve(connection, Selection(cohort=cohort.name, anchor=name))
            if found := find_dependence(connection, basis, None if of_anchor else [file.id]):
                yield dependence_caution(found, basis, allowed=False)


def _anchors_in_use(connection: Connection, cohort: Cohort) -> list[Anchor]:
    """The default one and any later. An earlier one's review is a fair stream for those."""
    anchors, reviewed = list_anchors(connection, cohort), reviewed_anchors(connection, cohort)
    return anchors[anchors.index(reviewed[-1]) :] if reviewed else anchors
