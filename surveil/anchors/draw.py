"""Drawing an anchor's sample, topping it up, and following it to a later date."""

import secrets
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import msgspec
from sqlalchemy import Connection

from surveil.anchors.chart_review import write_open_charts
from surveil.anchors.design import Design, DrawnStratum
from surveil.anchors.worklist import Worklist
from surveil.cautions import Caution, caution
from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message, option
from surveil.common.names import find_named, new_name, pick_named
from surveil.common.progress import Progress, between
from surveil.common.text import counted
from surveil.model.frame import SIGNAL_COLUMN, SIGNAL_LABELS
from surveil.model.requests import DrawRequest, TopUpRequest, WorklistRequest
from surveil.sampling.allocation_file import AllocationFile
from surveil.sampling.random_order import SEEDS, draw, shuffled
from surveil.store import anchors, draws
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort, Roster, get_roster, latest_roster
from surveil.store.frames import assigned_members
from surveil.store.members import Place, count_shared, each_member
from surveil.tabulation.strata import resolve_columns, stratum_sizes

PROGRESS_EVERY = 20_000


@dataclass(frozen=True, kw_only=True)
class Draw:
    """An anchor's sample, after it was drawn, topped up or followed."""

    anchor: str
    through: date
    seed: int | None
    """None where it follows a sample that was drawn elsewhere."""
    strata: tuple[DrawnStratum, ...]
    signal_share: float | None = None
    follows: str | None = None
    added: int = 0
    """The number of members that a top-up drew."""
    carried: int = 0
    """Members with a dated positive from the followed anchor, whose charts need no review."""
    joined_since: int = 0
    """Members added to the cohort since the anchor's roster, who had no chance of being drawn."""
    worklists: tuple[Worklist, ...] = ()
    cautions: tuple[Caution, ...] = ()

    @property
    def size(self) -> int:
        return sum(stratum.sampled for stratum in self.strata)


def make_anchor(
    connection: Connection,
    cohort: Cohort,
    request: DrawRequest,
    worklist: WorklistRequest,
    progress: Progress | None,
) -> Draw:
    """Store a new anchor, drawn or following another, and write its worklist."""
    existing = anchors.list_anchors(connection, cohort)
    name = new_name(request.anchor, "anchor")
    if find_named(existing, name):
        raise SurveilError.because(
            "anchor-exists",
            f'Anchor "{name}" already exists, and is never drawn again.',
            Message(
                "Use a new name. {surveil anchor worklist} writes its worklist, and "
                "{surveil anchor extend} tops it up."
            ),
            option="anchor",
        )
    request = replace(request, anchor=name)
    if request.follow is not None:
        followed = pick_named(existing, request.follow, "anchor", option="follow")
        anchor, design = _follow(connection, cohort, followed, request)
        cautions: tuple[Caution, ...] = ()
    else:
        anchor, design = _draw(connection, cohort, request, between(progress, 0, 0.95))
        cautions = (*design.cautions(), *_same_seed(existing, anchor))
    result = _describe(connection, cohort, anchor, design, cautions)
    return replace(
        result, worklists=write_open_charts(connection, cohort, anchor, worklist, progress)
    )


def top_up(
    connection: Connection,
    cohort: Cohort,
    anchor: Anchor,
    request: TopUpRequest,
    worklist: WorklistRequest,
    progress: Progress | None,
) -> Draw:
    """Add members to an anchor, and write a worklist of the new ones."""
    stored = draws.latest_design(connection, anchor)
    if stored is None:
        raise SurveilError.because(
            "drawn-elsewhere",
            f'The sample of anchor "{anchor.name}" was drawn elsewhere, so it has no next tickets.',
            "Draw more members in the way that it was drawn, or draw a new anchor.",
        )
    before = msgspec.convert(stored, Design)
    design = before.enlarged(request.size, AllocationFile.read(request.allocation))
    anchor = replace(anchor, top_ups=anchor.top_ups + 1)
    draws.add_top_up(connection, anchor, msgspec.to_builtins(design))
    _add_members(connection, anchor, design, before, between(progress, 0, 0.95))
    result = _describe(connection, cohort, anchor, design, tuple(design.cautions()))
    worklists = write_open_charts(connection, cohort, anchor, worklist, progress, after=before.size)
    return replace(result, added=design.size - before.size, worklists=worklists)


def _draw(
    connection: Connection, cohort: Cohort, request: DrawRequest, progress: Progress
) -> tuple[Anchor, Design]:
    seed = _seed(request.seed)
    roster = latest_roster(connection, cohort)
    file, strata = AllocationFile.read(request.allocation), request.strata
    if file and not strata:
        strata = [
            name for name in file.table.columns if name in roster.groupable and name != "size"
        ]
    columns = resolve_columns(roster, strata)
    members = stratum_sizes(connection, roster, columns)
    signalled: Collection[str] = ()
    if request.signal_share is None:
        undrawn = Design.undrawn(columns, members, None)
    else:
        signalled = _signalled(connection, cohort, request.through, request.signal_share)
        placed = _members_with_strata(
            connection, roster, columns, signalled, between(progress, 0.1, 0.4)
        )
        members = dict(sorted(Counter(place for _, place in placed).items()))
        undrawn = Design.undrawn((*columns, SIGNAL_COLUMN), members, request.signal_share)
        progress = between(progress, 0.4, 1)
    design = undrawn.enlarged(request.size, file)
    anchor = anchors.add_anchor(
        connection,
        cohort,
        request.anchor,
        roster=roster.id,
        through=request.through,
        strata=columns,
        seed=seed,
        design=msgspec.to_builtins(design),
        signalled=signalled,
    )
    _add_members(connection, anchor, design, undrawn, progress)
    return anchor, design


def _add_members(
    connection: Connection, anchor: Anchor, design: Design, before: Design, progress: Progress
) -> None:
    """Draw the members that `design` adds to `before`: the lowest tickets not yet drawn."""
    assert anchor.seed is not None
    drawn, had = draws.places(connection, anchor), before.sampled
    signalled = set(connection.scalars(assigned_members(anchor.frame, [1])))
    roster = get_roster(connection, anchor.roster)
    members = _members_with_strata(connection, roster, anchor.strata, signalled, progress)
    sizes = {place: size - had[place] for place, size in design.sampled.items()}
    sample = draw((member for member in members if member[0] not in drawn), sizes, anchor.seed)
    # Either order leaves a review that stops part-way random within each stratum.
    draws.add_drawn(connection, anchor, shuffled(sample, anchor.seed) if signalled else sample)


def _members_with_strata(
    connection: Connection,
    roster: Roster,
    columns: Sequence[str],
    signalled: Collection[str],
    progress: Progress,
) -> Iterator[tuple[str, Place]]:
    """Yield every member with their stratum. If anyone is `signalled`, that is part of it."""
    for index, (patient_id, place) in enumerate(each_member(connection, roster.id, columns)):
        if index % PROGRESS_EVERY == 0:
            progress(index / roster.size)
        yield patient_id, (*place, SIGNAL_LABELS[patient_id in signalled]) if signalled else place


def _seed(given: int | None) -> int:
    if given is None:
        return secrets.randbelow(10**9)
    if not isinstance(given, int) or given not in SEEDS:
        remedy = Message("Give {seed} a whole number from 0 to {}.", SEEDS[-1])
        raise SurveilError.because("bad-seed", "That cannot be a seed.", remedy, option="seed")
    return given


def _signalled(connection: Connection, cohort: Cohort, day: date, share: float) -> set[str]:
    from surveil.anchors.signalled import signalled_members

    if not 0 < share < 1:
        message = f"The signalled members cannot have a share of {share:g}."
        remedy = Message("Give {signal_share} a number between 0 and 1, such as 0.33.")
        raise SurveilError.because("bad-signal-share", message, remedy, option="signal_share")
    if signalled := set(signalled_members(connection, cohort.name, day)):
        return signalled
    message = f"No member is signalled by {day}."
    remedy = Message("Ingest a signal stream first, or leave out {signal_share}.")
    raise SurveilError.because("nobody-signalled", message, remedy, option="signal_share")


def _same_seed(existing: Sequence[Anchor], anchor: Anchor) -> Iterator[Caution]:
    for other in existing:
        if other.seed == anchor.seed and not other.follows:
            yield caution(
                "same-seed",
                f'Anchor "{other.name}" had the same seed, so the samples share most of '
                "their members.",
            )


def _describe(
    connection: Connection,
    cohort: Cohort,
    anchor: Anchor,
    design: Design,
    cautions: tuple[Caution, ...],
) -> Draw:
    assert anchor.through is not None
    latest, joined = latest_roster(connection, cohort), 0
    if latest.id != anchor.roster:
        joined = latest.size - count_shared(connection, anchor.roster, latest.id)
    if joined:
        warning = caution(
            "joined-since",
            f"{counted(joined, 'member')} joined the cohort after the anchor's roster "
            f"(import {anchor.roster}).",
        )
        cautions = (*cautions, warning)
    return Draw(
        anchor=anchor.name,
        through=anchor.through,
        seed=anchor.seed,
        strata=design.strata,
        signal_share=design.signal_share,
        follows=anchor.follows.name if anchor.follows else None,
        carried=anchors.review_progress(connection, anchor).carried,
        joined_since=joined,
        cautions=cautions,
    )


def _follow(
    connection: Connection, cohort: Cohort, followed: Anchor, request: DrawRequest
) -> tuple[Anchor, Design]:
    """Store a new anchor with the members of the followed one, and return it with its design."""
    stored = draws.latest_design(connection, followed)
    sample = anchors.member_results(connection, followed)
    design = msgspec.convert(stored, Design) if stored else _observed_design(connection, followed)
    _check_can_follow(get_roster(connection, followed.roster), followed, design, request)
    anchor = anchors.add_anchor(
        connection,
        cohort,
        request.anchor,
        roster=followed.roster,
        through=request.through,
        strata=followed.strata,
        seed=followed.seed,
        design=stored,
        follows=followed,
    )
    order = [member for member in draws.places(connection, followed) if member in sample]
    draws.add_drawn(connection, anchor, order)
    draws.add_layout(connection, anchor, draws.latest_layout(connection, followed))
    return anchor, design


def _observed_design(connection: Connection, anchor: Anchor) -> Design:
    """Work out the design of a sample that was drawn elsewhere, from its members' strata."""
    entries = draws.roster_entries(connection, anchor, anchor.roster).values()
    sampled = Counter(tuple(map(entry.attributes.get, anchor.strata)) for entry in entries)
    members = stratum_sizes(connection, get_roster(connection, anchor.roster), anchor.strata)
    return Design.undrawn(anchor.strata, members, None).with_sizes([sampled[p] for p in members])


def _check_can_follow(roster: Roster, old: Anchor, design: Design, request: DrawRequest) -> None:
    problems = []
    if old.through is None:
        cause = f'Anchor "{old.name}" has no date, so the time that it covered is not known.'
        remedy = "Withdraw it, and ingest it again with the date that its review covered."
        problems.append(Problem("no-through", cause, remedy))
    elif request.through <= old.through:
        cause = f'Anchor "{old.name}" already runs through {old.through}.'
        problems.append(
            Problem("not-later", cause, Message("Give a later {through}."), option="through")
        )
    strata = set(resolve_columns(roster, request.strata))
    differs = {
        "size": request.size not in (None, design.size),
        "allocation": request.allocation is not None,
        "strata": strata not in (set(), set(old.strata)),
        "seed": request.seed not in (None, old.seed),
        "signal_share": request.signal_share not in (None, design.signal_share),
    }
    for name in (name for name, wrong in differs.items() if wrong):
        cause = f'An anchor that follows "{old.name}" keeps its members and design.'
        remedy = Message("Leave out {}.", option(name))
        if name == "size":
            remedy += Message(" Afterwards, {surveil anchor extend} can add members.")
        problems.append(Problem("follower-keeps-design", cause, remedy, option=name))
    if problems:
        raise SurveilError(*problems)
