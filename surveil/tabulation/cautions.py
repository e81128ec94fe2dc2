"""What linking noticed that bears on the numbers, and what to do about it."""

from collections.abc import Iterator
from datetime import date

from surveil.tabulation.cells import is_unplaced
from surveil.tabulation.census import Census
from surveil.tabulation.model import Caution, Linkage
from surveil.text import counted, listed

SERIOUS_SHARE = 0.05


def linkage_cautions(linkage: Linkage, census: Census) -> Iterator[Caution]:
    yield from _about_anchor(linkage)
    yield from _about_records(linkage)
    yield from _about_dates(census)


def _about_anchor(linkage: Linkage) -> Iterator[Caution]:
    cells = linkage.cells
    if not cells.sampled:
        yield Caution(
            code="no-anchor",
            title="No anchor results",
            finding="No member has a result from an anchor, so missed cases cannot be estimated.",
            advice="Draw a sample with `surveil anchor draw`, and ingest its results.",
            serious=True,
        )
    if cells.discordant:
        yield Caution(
            code="discordant",
            title="The streams flag some members falsely",
            finding=f"The anchor overturned {cells.discordant:,} of the "
            f"{counted(cells.discordant + cells.n2, 'flagged member')} it reviewed (discordant).",
            advice="Flagged members outside the anchor all count as cases, so the estimate may be "
            "too high. Compare it with ppv-adjusted, which allows for false flags.",
            serious=True,
        )
    if linkage.nonresponse:
        drawn = linkage.nonresponse + cells.sampled
        yield Caution(
            code="nonresponse",
            title="Some sampled members have no result",
            finding=f"There is no result for {linkage.nonresponse:,} of "
            f"{counted(drawn, 'sampled member')}.",
            advice="They are treated as not sampled, which is sound only if they resemble the "
            "others. Complete their review if you can.",
            serious=linkage.nonresponse > SERIOUS_SHARE * drawn,
        )
    if linkage.basis.newer_roster:
        yield Caution(
            code="newer-roster",
            title="There is a newer roster",
            finding=f"The anchor was drawn from the roster of import {linkage.basis.roster}, so "
            f"that is used, not import {linkage.basis.newer_roster}.",
            advice="Its members and their attributes are as they were then: anyone added since had "
            "no chance of being sampled. A new anchor would use the newer roster.",
        )


def _about_records(linkage: Linkage) -> Iterator[Caution]:
    streams = linkage.streams
    if not streams:
        yield Caution(
            code="no-streams",
            title="No streams",
            finding="No stream has been ingested, so no case is recorded.",
            advice="Any estimate rests on the anchor alone. Add one with `surveil ingest stream`.",
            serious=True,
        )
    if found := {s.name: s.unmatched for s in streams if s.unmatched}:
        yield Caution(
            code="unmatched",
            title="Some records belong to no member",
            finding=f"Unmatched: {_by_stream(found)}.",
            advice="They are left out. That is right for people outside the cohort; a mistyped "
            "identifier makes the streams look less complete than they are. "
            "`surveil imports show` can write the records out.",
        )
    if found := {s.name: s.not_yet_matched for s in streams if s.not_yet_matched}:
        yield Caution(
            code="unlinked",
            title="Some records have not been matched yet",
            finding=f"Not yet matched: {_by_stream(found)}.",
            advice="They do not count yet, so the recorded cases and completeness may be too low. "
            "`surveil match run` links them to members.",
            serious=True,
        )
    if found := {s.name: s.awaiting_review for s in streams if s.awaiting_review}:
        yield Caution(
            code="awaiting-review",
            title="Some links await review",
            finding=f"Awaiting review: {_by_stream(found)}.",
            advice="They do not count until a person accepts them, which costs only precision. "
            "Use `surveil match export` and `surveil match review`.",
        )


def _by_stream(counts: dict[str, int]) -> str:
    shares = listed((f"{count:,} in {name}" for name, count in counts.items()), 12)
    return f"{counted(sum(counts.values()), 'record')} ({shares})"


def _about_dates(census: Census) -> Iterator[Caution]:
    basis, members = census.basis, census.members.items()
    if basis.anchor and basis.anchor.through is None:
        yield Caution(
            code="no-through",
            title="The anchor has no date",
            finding=f'Anchor "{basis.anchor.name}" was ingested without --through.',
            advice="Records of events after its review cannot be told apart, and would make the "
            "estimate too high. Ingest the anchor with the date that the review covers.",
        )
    if basis.anchor and basis.anchor.through and basis.anchor.through > date.today():
        yield Caution(
            code="future-through",
            title="The anchor's date has not come yet",
            finding=f'Anchor "{basis.anchor.name}" is said to run through {basis.anchor.through}.',
            advice="No review can cover the future, so records of events after it would make the "
            "estimate too high. If the date is mistyped, withdraw the anchor and enter it again.",
            serious=True,
        )
    if undated := sum(count for kind, count in members if kind.evidence.undated):
        yield Caution(
            code="undated",
            title="Some positive records have no date",
            finding=f"Flagged only by undated records: {counted(undated, 'member')}.",
            advice="They count, as this is the anchor's own date. If the events came later, the "
            "estimate is too high: ask the source for dates."
            if basis.at_anchor_date
            else "They are left out, as the events may have come after the as-of date. That "
            "lowers the recorded cases but does not bias the estimate.",
        )
    if (day := basis.as_of) is None:
        return
    straddling = sum(
        count
        for kind, count in members
        if kind.finding and kind.finding[1] and is_unplaced(kind.finding, day)
    )
    if straddling:
        yield Caution(
            code="vague-dates",
            title="Some anchor positives have a vague date",
            finding=f"Partly dated, on either side of {day}: {counted(straddling, 'member')}.",
            advice="They count as positive, since the review covered the time up to that date. "
            "Ingest full dates to be sure.",
        )
