"""Drawing a random sample that anyone can reproduce from its seed.

Each member's ticket is the SHA-256 of `SEED:IDENTIFIER`, and the lowest tickets in each stratum
are drawn. So the sample depends on no row order, database or random number library.
"""

import hashlib
import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping

METHOD = "lowest-sha256"


def ticket(seed: int, patient_id: str) -> bytes:
    return hashlib.sha256(f"{seed}:{patient_id}".encode()).digest()


def draw(
    members: Iterable[tuple[str, tuple[str, ...]]], sizes: Mapping[tuple[str, ...], int], seed: int
) -> list[str]:
    """The identifiers drawn from members given with their strata."""
    strata = defaultdict(list)
    for patient_id, stratum in members:
        strata[stratum].append(patient_id)
    return [
        patient_id
        for stratum, size in sizes.items()
        for patient_id in heapq.nsmallest(size, strata[stratum], key=lambda id_: ticket(seed, id_))
    ]
