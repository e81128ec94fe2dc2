"""Drawing a random sample that anyone can reproduce from its seed.

Each member's ticket is the SHA-256 of `SEED:IDENTIFIER`, and the lowest tickets in each stratum
are drawn. So the sample depends on no row order, database or random number library.
"""

import hashlib
import heapq
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.model.stand_ins import is_stand_in

METHOD = "lowest-sha256"
SEEDS = range(2**63)


def choose_seed(given: int | None) -> int:
    """Return the given seed, once checked, or else a new one."""
    if given is None:
        return secrets.randbelow(10**9)
    if not isinstance(given, int) or given not in SEEDS:
        remedy = Message("Give {seed} a whole number from 0 to {}.", SEEDS[-1])
        raise SurveilError.because("bad-seed", "That cannot be a seed.", remedy, option="seed")
    return given


def ticket(seed: int, patient_id: str) -> bytes:
    if is_stand_in(patient_id):
        # The highest, as an erased patient has no chart to review.
        return b"\xff" * 32
    return hashlib.sha256(f"{seed}:{patient_id}".encode()).digest()


def draw(
    members: Iterable[tuple[str, tuple[str, ...]]], sizes: Mapping[tuple[str, ...], int], seed: int
) -> list[str]:
    """Draw from members given with their strata. Return the identifiers, lowest ticket first."""
    return draw_from_strata(by_stratum(members), sizes, seed)


def by_stratum(members: Iterable[tuple[str, tuple[str, ...]]]) -> dict[tuple[str, ...], list[str]]:
    strata = defaultdict(list)
    for patient_id, stratum in members:
        strata[stratum].append(patient_id)
    return strata


def draw_from_strata(
    strata: Mapping[tuple[str, ...], Iterable[str]], sizes: Mapping[tuple[str, ...], int], seed: int
) -> list[str]:
    """Draw from each stratum's members. Return the identifiers, lowest ticket first."""
    drawn, sha256, start = [], hashlib.sha256, f"{seed}:"
    for stratum, members in strata.items():
        ids = list(members)
        # This is `ticket` without a call for each of a million members.
        tickets = [sha256((start + patient_id).encode()).digest() for patient_id in ids]
        size = sizes[stratum]
        lowest = heapq.nsmallest(size, zip(tickets, ids, strict=True))
        if any(is_stand_in(patient_id) for _, patient_id in lowest):
            lowest = heapq.nsmallest(size, ((ticket(seed, each), each) for each in ids))
        drawn += lowest
    return [patient_id for _, patient_id in sorted(drawn)]


def shuffled(patient_ids: Iterable[str], seed: int) -> list[str]:
    """Shuffle without the tickets, whose order would reveal an oversampled stratum."""
    return sorted(patient_ids, key=lambda patient_id: ticket(seed, f"order:{patient_id}"))
