"""Who is signalled by a date, so that an anchor can spend more of its charts on them."""

from dataclasses import replace
from datetime import date

import numpy as np
from sqlalchemy import Connection

from surveil.store.member_records import each_first_days
from surveil.tabulation.basis import resolve_present
from surveil.tabulation.cohort_counts import record_scope
from surveil.tabulation.patterns import first_records
from surveil.tabulation.window import window_of


def signalled_members(connection: Connection, cohort: str | None, day: date) -> list[str]:
    """Return the latest roster's members who are signalled by a date, and not flagged."""
    basis = resolve_present(connection, cohort)
    rows = each_first_days(connection, basis.roster, record_scope(basis))
    if not basis.signals or not rows:
        return []
    steps, _ = first_records(basis, np.array([days for _, days in rows]))
    # The date will be the anchor's own, as of which undated records count.
    window = replace(window_of(replace(basis, as_of=day)), undated_count=True)
    flags = np.array(window.flags([stream[-1] for stream in steps]))
    trusted = np.array([stream in basis.trusted for stream in basis.streams])
    signalled = flags.any(axis=0) & ~flags[trusted].any(axis=0)
    return sorted(rows[index][0] for index in np.flatnonzero(signalled))
