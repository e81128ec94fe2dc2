"""Drawing a random sample that anyone can reproduce from its seed.

Each member's ticket is the SHA-256 of `SEED:IDENTIFIER`, and the lowest tickets in each stratum
are drawn. So the sample depends on no row order, database or random number library.
"""

import hashlib
import heapq
import secrets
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
    # Each heap holds negated tickets, so the highest kept so far is the first to go.
    heaps: dict[tuple[str, ...], list[tuple[int, str]]] = {stratum: [] for stratum in sizes}
    for patient_id, stratum in members:
        keep = heapq.heappush if len(heaps[stratum]) < sizes[stratum] else heapq.heappushpop
        keep(heaps[stratum], (-int.from_bytes(ticket(seed, patient_id)), patient_id))
    drawn = sorted((entry for heap in heaps.values() for entry in heap), reverse=True)
    return [patient_id for _, patient_id in drawn]


def shuffled(patient_ids: Iterable[str], seed: int) -> list[str]:
    """Shuffle without the tickets, whose order would reveal an oversampled stratum."""
    return sorted(patient_ids, key=lambda patient_id: ticket(seed, f"order:{patient_id}"))
