"""Tabulating the trusted streams alone, whatever anchors there are."""

from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from surveil.cautions import caution, without_anchor
from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.progress import Progress
from surveil.common.text import joined, listed
from surveil.store.cohorts import find_cohort
from surveil.tabulation.basis import resolve_present, reviewed_anchors
from surveil.tabulation.model import Basis, Linkage
from surveil.tabulation.tabulate import tabulate_basis


def tabulate_without_anchor(
    connection: Connection,
    cohort: str | None,
    streams: tuple[str, ...],
    as_of: date | None,
    progress: Progress | None = None,
) -> Linkage:
    """Tabulate the latest roster by the named streams or else by all the trusted ones."""
    chosen = resolve_present(connection, cohort, streams)
    _require_two_trusted(chosen, named=bool(streams))
    trusted = tuple(stream.name for stream in chosen.trusted)
    basis = replace(resolve_present(connection, cohort, trusted), as_of=as_of)
    linkage = tabulate_basis(connection, basis, progress)
    cautions = [without_anchor(one) for one in linkage.cautions if one.code != "no-anchor"]
    if chosen.signals:
        cautions.append(
            caution(
                "signals-left-out",
                f"Signal streams are left out: {listed(s.name for s in chosen.signals)}.",
            )
        )
    if reviewed_anchors(connection, find_cohort(connection, cohort)):
        cautions.append(
            caution("has-anchor", "The cohort has an anchor with results, which are not used here.")
        )
    return replace(linkage, cautions=tuple(cautions))


def _require_two_trusted(basis: Basis, *, named: bool) -> None:
    signals = joined(f'"{stream.name}"' for stream in basis.signals)
    why = f" The flags of {signals} are only signals, and cannot count as cases." if signals else ""
    if named and (signals or len(basis.trusted) < 2):
        raise SurveilError.because(
            "signal-in-overlap" if signals else "too-few-streams",
            f"An overlap is of two or more trusted streams.{why}",
            Message("Give {stream} for each of them, or leave it out to use them all."),
            option="streams",
        )
    if len(basis.trusted) < 2:
        raise SurveilError.because(
            "too-few-streams",
            f'An overlap needs two or more trusted streams, and cohort "{basis.cohort}" has '
            f"{'only one' if basis.trusted else 'none'}.{why}",
            Message(
                "Load another with {surveil ingest stream}. With an anchor one is enough: "
                "see {surveil anchor draw}."
            ),
        )
