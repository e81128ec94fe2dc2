"""Explaining one member's cell."""

from surveil.common.files import StrPath
from surveil.common.options import with_option_docs
from surveil.model.selection import Selection
from surveil.readers.values.identifiers import normalise_id
from surveil.store.database.connection import reading
from surveil.tabulation.basis import resolve
from surveil.tabulation.explanation import Explanation, explain_member


@with_option_docs()
def explain(db: StrPath, patient_id: str, selection: Selection | None = None) -> Explanation:
    """Say which files and lines put one member in which cell, as `link` counts them.

    Args:
        patient_id: The member's identifier, as on the roster.
    """
    with reading(db) as connection:
        basis = resolve(connection, selection or Selection())
        return explain_member(connection, basis, normalise_id(patient_id))
