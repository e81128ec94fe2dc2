"""Each stream's current rule, and how many members of the latest roster it flags."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from surveil.cautions import Caution, caution
from surveil.common.progress import Progress
from surveil.common.text import counted
from surveil.model.rules import Rule, RuleChange
from surveil.store.anchors import list_anchors
from surveil.store.cohorts import Cohort, Stream, get_roster, list_streams
from surveil.store.imports import stream_imports
from surveil.store.rules import current_rule, rule_history
from surveil.tabulation.basis import resolve_present
from surveil.tabulation.model import RuleStep
from surveil.tabulation.tabulate import tabulate_basis


@dataclass(frozen=True, kw_only=True)
class StreamSummary:
    """A stream's rule, and the members that it flags by records of any date."""

    name: str
    rule: Rule
    changes: tuple[RuleChange, ...]
    """Every rule that it has been given, oldest first."""
    codes: tuple[str, ...] = ()
    """The code list that its latest file was read with."""
    except_codes: tuple[str, ...] = ()
    steps: tuple[RuleStep, ...] = ()
    flagged: int = 0
    no_index_date: int = 0
    """Members with a positive record whom the rule cannot flag, since they have no index date."""
    cautions: tuple[Caution, ...] = ()


def summarise_streams(
    connection: Connection,
    cohort: Cohort,
    only: Stream | None = None,
    progress: Progress | None = None,
) -> tuple[StreamSummary, ...]:
    """Summarise the streams that have an active import, or `only` one stream."""
    basis = resolve_present(connection, cohort.name)
    if only:
        basis = replace(basis, streams=tuple(s for s in basis.streams if s.name == only.name))
    counts = {each.name: each for each in tabulate_basis(connection, basis, progress).streams}
    summaries = []
    for stream in list_streams(connection, cohort):
        summary = StreamSummary(
            name=stream.name,
            rule=current_rule(connection, stream),
            changes=tuple(rule_history(connection, stream)),
        )
        if found := counts.get(stream.name):
            mapping = stream_imports(connection, stream)[-1].mapping
            summary = replace(
                summary,
                codes=mapping.codes,
                except_codes=mapping.except_codes,
                steps=found.steps,
                flagged=found.flagged,
                no_index_date=found.no_index_date,
            )
        if found or stream == only:
            cautions = tuple(_cautions(connection, cohort, summary))
            summaries.append(replace(summary, cautions=cautions))
    return tuple(summaries)


def _cautions(connection: Connection, cohort: Cohort, stream: StreamSummary) -> Iterator[Caution]:
    """Warn if a rule flags fewer members than the user would expect."""
    name = f'stream "{stream.name}"'
    if stream.no_index_date:
        yield caution(
            "no-index-date",
            f"The rule of {name} cannot flag {counted(stream.no_index_date, 'member')} "
            "with a positive record but no usable index date.",
        )
    if stream.steps and stream.steps[0].members and not stream.flagged:
        yield caution("rule-flags-nobody", f"No member meets the rule of {name}.")
    for anchor in list_anchors(connection, cohort)[-1:] if stream.rule.has_window else ():
        if get_roster(connection, anchor.roster).index_column is None:
            yield caution(
                "anchor-roster-undated",
                f'Anchor "{anchor.name}" keeps a roster without the index dates that '
                f"the rule of {name} needs.",
            )
