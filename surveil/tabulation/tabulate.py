"""From a census to its capture tables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import Connection

from surveil.errors import SurveilError
from surveil.estimation.table import AnchorVerdict, CaptureTable
from surveil.tabulation.cautions import linkage_cautions
from surveil.tabulation.cells import anchor_verdict, build_table, is_unplaced
from surveil.tabulation.census import Census, Kind, take_census
from surveil.tabulation.model import Basis, Group, Linkage, StreamCounts
from surveil.text import counted, natural_order

BLANK_GROUP = "(blank)"


def tabulate_basis(connection: Connection, basis: Basis) -> Linkage:
    return tabulate_census(take_census(connection, basis))


def tabulate_census(census: Census) -> Linkage:
    _refuse_unplaced(census)
    table = _table(census, census.members)
    linkage = Linkage(
        basis=census.basis,
        table=table,
        groups=_groups(census),
        streams=_streams(census, table),
        nonresponse=sum(n for kind, n in census.members.items() if _is_nonresponse(kind)),
    )
    return replace(linkage, cautions=tuple(linkage_cautions(linkage, census)))


def table_if_nonresponse(census: Census, assumed: AnchorVerdict) -> CaptureTable:
    """The table had every non-respondent that result. Flagged ones stay positive."""
    return _table(census, census.members, nonresponse=assumed)


def _is_nonresponse(kind: Kind) -> bool:
    return kind.finding is not None and kind.finding[0] is None


def _table(
    census: Census, kinds: Iterable[Kind], nonresponse: AnchorVerdict | None = None
) -> CaptureTable:
    basis = census.basis

    def status(kind: Kind) -> AnchorVerdict:
        if nonresponse and _is_nonresponse(kind):
            return "positive" if any(kind.evidence.flagged_by) else nonresponse
        return anchor_verdict(kind.finding, basis.as_of)

    return build_table(
        ((kind.stratum, kind.evidence, status(kind), census.members[kind]) for kind in kinds),
        basis.anchor.strata if basis.anchor else (),
        [stream.name for stream in basis.streams],
    )


def _groups(census: Census) -> tuple[Group, ...]:
    if not census.basis.by:
        return ()
    kinds = defaultdict(list)
    for kind in census.members:
        kinds[kind.group].append(kind)
    values = sorted(kinds, key=lambda value: (not value, natural_order(value)))
    return tuple(Group(value or BLANK_GROUP, _table(census, kinds[value])) for value in values)


def _streams(census: Census, table: CaptureTable) -> tuple[StreamCounts, ...]:
    cases = [h for stratum in table.strata for h in stratum.histories if h.anchor != "negative"]
    return tuple(
        StreamCounts(
            name=stream.name,
            cases=sum(h.members for h in cases if h.flagged_by[index]),
            only=sum(h.members for h in cases if h.flagged_by[index] and sum(h.flagged_by) == 1),
            records=records["all"],
            unmatched=records["unmatched"],
            not_yet_matched=records["waiting"],
            awaiting_review=records["review"],
        )
        for index, (stream, records) in enumerate(
            zip(census.basis.streams, census.records, strict=True)
        )
    )


def _refuse_unplaced(census: Census) -> None:
    day, anchor = census.basis.as_of, census.basis.anchor
    if day is None or anchor is None or census.basis.at_anchor_date:
        return
    if vague := sum(n for kind, n in census.members.items() if is_unplaced(kind.finding, day)):
        raise SurveilError(
            f'There can be no analysis as of {day}: anchor "{anchor.name}" has '
            f"{counted(vague, 'positive member')} with no date, or one too vague to fall before "
            "or after it.\n"
            "  Ingest their dates as a further instalment of the anchor, or leave out --as-of."
        )
