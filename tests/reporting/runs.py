"""Runs made from synthetic members by plain counting, with the real estimators."""

import random
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

from surveil.analysis.derived import with_derived_figures
from surveil.analysis.model import Analysis, Change, Checks, EarlierAnchor, Part, Point, Run
from surveil.cautions import Caution
from surveil.estimation.discovery import list_plugins
from surveil.estimation.estimate import estimate_table
from surveil.estimation.result import HEADLINE
from surveil.estimation.table import CaptureTable, Cells, History, Stratum
from surveil.model.imports import Import, RowCounts
from surveil.model.mapping import ColumnMapping
from surveil.tabulation.model import AnchorBasis, Basis, Linkage, StreamCounts

THROUGH, LAST = 8, 10
"""The quarters in which the anchor and the records end."""
WHEN = datetime(2024, 8, 15, 9, 30, tzinfo=UTC)
USER, FILE, SHA256, SEED = "registrar_q", "private_export", "5e" * 32, 987654


@dataclass(frozen=True)
class Member:
    onset: int | None = None
    """The quarter in which they became a case."""
    flags: dict[str, int] = field(default_factory=dict)
    """The quarter in which each stream flagged them."""
    sampled: bool = False
    stratum: str | None = None
    group: str | None = None
    joined: int = 0
    """The quarter of their index date."""


def end_of(quarter):
    return date(2022 + quarter // 4, quarter % 4 * 3 + 1, 1) - timedelta(days=1)


def from_cells(n15, n2, n4, n6, n37, stream="hospital", quarter=1, **labels):
    flags = {stream: quarter}
    return [
        *n15 * [Member(sampled=True, **labels)],
        *n2 * [Member(quarter, flags, sampled=True, **labels)],
        *n4 * [Member(quarter, flags, **labels)],
        *n6 * [Member(quarter, sampled=True, **labels)],
        *n37 * [Member(**labels)],
    ]


def random_members(
    seed=0,
    size=3000,
    prevalence=0.2,
    sampled=0.25,
    streams=(("hospital", 0.35), ("pathology", 0.3), ("claims", 0.2)),
    strata=(None,),
    groups=(None,),
    joining=0,
):
    """`joining` is the share of members who join after the start, and before any onset."""
    rng = random.Random(seed)
    members = []
    for _ in range(size):
        onset = rng.randint(1, LAST) if rng.random() < prevalence else None
        flags = {
            name: onset + (rng.random() < 0.1)
            for name, sensitivity in streams
            if onset and rng.random() < sensitivity
        }
        stratum, group = (rng.choices(of, range(2, len(of) + 2))[0] for of in (strata, groups))
        member = Member(onset, flags, rng.random() < sampled, stratum, group)
        if joining and rng.random() < joining:
            member = replace(member, joined=rng.randint(1, min(onset or THROUGH, THROUGH)))
        members.append(member)
    return members


def history_of(member, streams, quarter):
    flagged = tuple(member.flags.get(name, quarter + 1) <= quarter for name in streams)
    if not member.sampled:
        return flagged, "unsampled"
    return flagged, "positive" if member.onset and member.onset <= quarter else "negative"


def table_of(members, streams, quarter=THROUGH):
    counted = {}
    for member in (member for member in members if member.joined <= quarter):
        counted.setdefault(member.stratum, Counter())[history_of(member, streams, quarter)] += 1
    strata = []
    for label, histories in sorted(counted.items()):
        n = Counter()
        for (flagged, status), count in histories.items():
            n[status, any(flagged)] += count
        cells = Cells(
            n15=n["negative", True] + n["negative", False],
            n2=n["positive", True],
            n4=n["unsampled", True],
            n6=n["positive", False],
            n37=n["unsampled", False],
            discordant=n["negative", True],
        )
        values = {"county": label} if label else {}
        strata.append(Stratum(cells, values, tuple(History(*h, c) for h, c in histories.items())))
    return CaptureTable(tuple(strata), tuple(streams))


def caution(code, serious=False):
    return Caution(
        code=code,
        title=f"Title of {code}",
        finding=f"Finding of {code}.",
        advice=f"Advice on {code}.",
        serious=serious,
    )


def an_import(number, kind, name):
    return Import(
        id=number,
        kind=kind,
        cohort="breast",
        name=name,
        file_name=f"{FILE}_{number}.csv",
        sha256=SHA256,
        created_at=WHEN - timedelta(days=20 - number),
        user=USER,
        counts=RowCounts(positive=7),
        mapping=ColumnMapping(),
    )


def run_of(members, *, estimators=(), cautions=(), before=None, earlier=None, streams=None):
    """`before` and `earlier` are the members as the previous run and an earlier anchor saw them."""
    streams = streams or sorted({name for member in members for name in member.flags})
    table = table_of(members, streams)
    results = estimate_table(table, estimators=estimators)

    def headline(part):
        return estimate_table(part, estimators=estimators[:1] or [HEADLINE])[0]

    def parts(attribute):
        for label in sorted({getattr(member, attribute) for member in members} - {None}):
            part = table_of([m for m in members if getattr(m, attribute) == label], streams)
            yield Part(label=label, cells=part.cells, result=headline(part))

    def point(quarter):
        if quarter > THROUGH:
            later = sum(THROUGH < min(m.flags.values(), default=0) <= quarter for m in members)
            return Point(date=end_of(quarter), recorded=table.cells.recorded + later)
        then = table_of(members, streams, quarter)
        cells = then.cells
        return Point(
            date=end_of(quarter), recorded=cells.recorded, cells=cells, result=headline(then)
        )

    strata, groups = tuple(parts("stratum")), tuple(parts("group"))
    linkage = _linkage(table, "review", THROUGH, by="age_group" if groups else None)
    imports = (
        an_import(1, "roster", "breast"),
        an_import(2, "anchor", "review"),
        *(an_import(3 + index, "stream", name) for index, name in enumerate(streams)),
    )
    run = Run(
        id=42,
        created_at=WHEN,
        user=USER,
        analysis=analysis_of(
            linkage=linkage,
            level=0.95,
            results=results,
            strata=strata,
            groups=groups,
            anchor_alone=estimate_table(table, estimators=["rs"])[0],
            checks=Checks(independence_p=0.4321),
            cautions=tuple(cautions),
        ),
        every="quarter",
        timeline=tuple(map(point, range(1, LAST + 1))),
        imports=imports,
        plugins=tuple(p for r in results for p in list_plugins() if p.name == r.estimator),
        versions={"surveil": "1.0.0"},
    )
    if before:
        then = table_of(before, streams)
        change = Change(
            run=41,
            created_at=WHEN - timedelta(days=90),
            anchor="review",
            as_of=end_of(THROUGH),
            cells=then.cells,
            result=headline(then),
            added=imports[-1:],
        )
        run = replace(run, change=change)
    if earlier:
        then = table_of(earlier, streams, quarter=4)
        old = EarlierAnchor(linkage=_linkage(then, "first review", 4), result=headline(then))
        run = replace(run, earlier_anchors=(old,))
    return run


def _linkage(table, name, quarter, by=None):
    anchor = AnchorBasis(
        id=1,
        name=name,
        through=end_of(quarter),
        strata=tuple(table.strata[0].values),
        seed=SEED,
        imports=(2,),
    )
    cases = [h for stratum in table.strata for h in stratum.histories if h.anchor != "negative"]
    streams = tuple(
        StreamCounts(
            name=stream,
            cases=sum(h.members for h in cases if h.flagged_by[index]),
            only=sum(h.members for h in cases if h.flagged_by[index] and sum(h.flagged_by) == 1),
            records=0,
            unmatched=0,
        )
        for index, stream in enumerate(table.streams)
    )
    basis = Basis(cohort="breast", roster=1, anchor=anchor, streams=(), as_of=anchor.through, by=by)
    return Linkage(basis=replace(basis, open_cohort=True), table=table, streams=streams)


def with_history(members, seed=0, **options):
    """A run with a previous one that lacked some records, and with an earlier anchor."""
    rng = random.Random(seed)
    share = rng.choice([0.01, 0.3])
    before = [replace(m, flags={}) if rng.random() < share else m for m in members]
    earlier = [replace(m, sampled=rng.random() < 0.25) for m in members]
    return run_of(members, before=before, earlier=earlier, **options)


def analysis_of(**fields):
    return with_derived_figures(Analysis(**fields))
