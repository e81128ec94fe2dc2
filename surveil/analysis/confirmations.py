"""How often the anchor confirms each stream's flags."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.analysis.model import Confirmation

# When flags are shown to be false, the streams confirmed less often than this are named.
TRUSTWORTHY = 0.9


def with_blame(found: Sequence[Confirmation]) -> tuple[Confirmation, ...]:
    """Mark the trusted streams that are often overturned, or failing that the most overturned."""
    trusted = [each for each in found if not each.signal]
    most = max((each.reviewed - each.confirmed for each in trusted), default=0)
    blamed = [each for each in trusted if each.share and each.share.value < TRUSTWORTHY] or [
        each for each in trusted if each.reviewed - each.confirmed == most
    ]
    return tuple(replace(each, at_fault=each in blamed) for each in found)
