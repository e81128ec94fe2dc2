"""Setting aside some of the positives that a followed anchor carries, to match non-response.

A carried positive needs no review, so it is never missing, while other members' charts can be. If
all carried positives counted, cases would make up too much of those with a result:

    last year    100 reviewed, 20 positive
    this year    the 20 are carried; 8 of the other 80 charts (10%) have no result
    so           2 of the 20 (10%) are set aside, and count as not sampled

Negatives who had died or been lost are carried too, and set aside in the same way.

The rate is that of the member's peers: the others in their stratum who had a result in the year
that found the case. A chart that was missing in both years causes no bias.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from surveil.model.frame import Frame
from surveil.store.anchors import Finding, member_results
from surveil.store.tallies import drawn_strata
from surveil.tabulation.model import AnchorBasis

Review = Mapping[str, Finding]


def carried_members(connection: Connection, anchor: AnchorBasis, frame: Frame) -> dict[str, bool]:
    """Return the members whose result is carried, each with whether it is set aside."""
    if not anchor.carried or not anchor.imports:
        return {}
    followed = (
        replace(anchor, imports=imports, carried=anchor.carried[:year])
        for year, imports in enumerate(anchor.carried)
    )
    reviews = [
        {key: member.finding for key, member in member_results(connection, state).items()}
        for state in (*followed, anchor)
    ]
    return set_aside(reviews, drawn_strata(connection, frame, anchor))


def set_aside(reviews: Sequence[Review], strata: Mapping[str, Hashable]) -> dict[str, bool]:
    """Whether each carried member is set aside.

    Args:
        reviews: What each year found of the same members, the present year last.
        strata: Each member's stratum, with the members in the order drawn.
    """
    # An entrant has no finding in the years before they were drawn.
    *earlier, present = (defaultdict(Finding, review) for review in reviews)
    carried = [key for key in strata if earlier[-1][key].is_final]
    others = strata.keys() - set(carried)
    missing = [
        _missing_shares({key: strata[key] for key in others if _has_result(year[key])}, present)
        for year in earlier
    ]
    order = {stratum: place for place, stratum in enumerate(dict.fromkeys(strata.values()))}
    aside, owed = {}, 0.0
    # Fractions are carried across strata. Otherwise each small stratum would round down to 0.
    for key in sorted(carried, key=lambda key: order[strata[key]]):
        shares = next(m for m, year in zip(missing, earlier, strict=True) if year[key].is_final)
        owed += shares.get(strata[key], shares[None])
        aside[key] = owed >= 0.5
        owed -= aside[key]
    return aside


def _missing_shares(peers: Mapping[str, Hashable], present: Review) -> dict[Hashable, float]:
    """Return the share with no result in each stratum, and under None the overall share."""
    members = Counter(peers.values())
    missing = Counter(stratum for key, stratum in peers.items() if not _has_result(present[key]))
    overall = missing.total() / max(members.total(), 1)
    return {None: overall} | {stratum: missing[stratum] / n for stratum, n in members.items()}


def _has_result(finding: Finding) -> bool:
    return finding.positive is not None
