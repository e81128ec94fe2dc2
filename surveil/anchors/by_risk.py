"""Giving a new anchor its strata of risk."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import Connection

from surveil.anchors.design import Design
from surveil.common.progress import Progress
from surveil.model.frame import NOT_ASSIGNED, SIGNALLED, RiskStratum
from surveil.sampling.risk_levels import LABELS, chart_weights, stratify
from surveil.sampling.risk_roster import read_risk_roster
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort
from surveil.store.member_columns import add_risk_strata
from surveil.store.members import Place


class Stratified(NamedTuple):
    anchor: Anchor
    undrawn: Design
    members: Mapping[Place, Iterable[str]]


def stratify_by_risk(
    connection: Connection, cohort: Cohort, anchor: Anchor, progress: Progress
) -> Stratified:
    """Fit the risks from the anchor's columns, and store every member's stratum."""
    assert anchor.through is not None
    roster = read_risk_roster(connection, cohort, anchor.risk, anchor.through)
    progress(0.5)
    fitted = stratify(roster.predictors, roster.flagged, roster.signalled)
    progress(0.75)
    sizes, risks = fitted.members, fitted.risks
    numbers = SIGNALLED + 1 + np.arange(len(LABELS))
    numbers[sizes.argmax()] = NOT_ASSIGNED  # The largest stratum's members then need no rows.
    strata = {
        n: RiskStratum(number=int(numbers[n]), label=LABELS[n], risk=float(risks[n]))
        for n in np.flatnonzero(sizes).tolist()
    }
    members = pl.DataFrame({"patient_id": roster.patient_ids, "stratum": numbers[fitted.stratum]})
    add_risk_strata(connection, anchor.id, list(strata.values()), members)
    anchor = replace(anchor, risk_strata=tuple(strata.values()))
    undrawn = Design.undrawn(anchor.frame, {(LABELS[n],): int(sizes[n]) for n in strata}, None)
    weights = dict(zip(LABELS, chart_weights(sizes, risks).tolist(), strict=True))
    return Stratified(
        anchor,
        replace(undrawn, weights=tuple(weights[label] for (label,) in undrawn.sampled)),
        {(LABELS[n],): roster.patient_ids.filter(fitted.stratum == n).to_list() for n in strata},
    )
