"""Who is signalled by a date, so that an anchor can spend more of its charts on them."""

from collections.abc import Set
from datetime import date

from sqlalchemy import Connection

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.sampling.risk_roster import flagged_and_signalled
from surveil.store.cohorts import Cohort


def signalled_members(connection: Connection, cohort: str | None, day: date) -> list[str]:
    """Return the latest roster's members who are signalled by a date, and not flagged."""
    return sorted(flagged_and_signalled(connection, cohort, day)[1])


def members_for_share(
    connection: Connection, cohort: Cohort, day: date, share: float, not_joined: Set[str]
) -> set[str]:
    """Return the members who are to have a share of the sample. Refuse one that cannot be."""
    if not 0 < share < 1:
        message = f"The signalled members cannot have a share of {share:g}."
        remedy = Message("Give {signal_share} a number between 0 and 1, such as 0.33.")
        raise SurveilError.because("bad-signal-share", message, remedy, option="signal_share")
    if signalled := set(signalled_members(connection, cohort.name, day)) - not_joined:
        return signalled
    message = f"No member is signalled by {day}."
    remedy = Message("Ingest a signal stream first, or leave out {signal_share}.")
    raise SurveilError.because("nobody-signalled", message, remedy, option="signal_share")
