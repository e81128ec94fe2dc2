"""The checks that need the database: dependent streams, and rules changed after the review."""

from dataclasses import dataclass

from sqlalchemy import Connection

from surveil.analysis.dependence import dependence_refusal, find_dependence
from surveil.analysis.model import Dependence
from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.model.imports import Import
from surveil.model.rules import Rule
from surveil.store.cohorts import find_cohort
from surveil.store.imports import list_imports
from surveil.tabulation.model import Basis, StreamBasis


@dataclass(frozen=True)
class Audit:
    dependent: tuple[Dependence, ...] = ()
    retuned: tuple[str, ...] = ()
    """The streams whose rule or list of codes was changed once the anchor had results."""


def audit(connection: Connection, basis: Basis, *, allow_dependent: bool) -> Audit:
    """Run the checks, and refuse a basis that cannot give an estimate before any slow work."""
    if basis.anchor is None:
        raise SurveilError.because(
            "no-anchor",
            f'Cohort "{basis.cohort}" has no anchor with results, and an estimate needs one.',
            Message(
                "Draw a sample with {surveil anchor draw}, or load one that you have with "
                "{surveil ingest anchor}. Meanwhile, {surveil overlap} gives a rough range "
                "from two or more trusted streams."
            ),
        )
    if basis.anchor.follows and not basis.anchor.imports:
        raise SurveilError.because(
            "only-carried",
            f'Anchor "{basis.anchor.name}" has no result of its own yet. Those that it carries '
            f'from "{basis.anchor.follows}" are not a random sample, so they give no estimate.',
            Message("Ingest its filled worklist with {surveil ingest anchor}."),
        )
    dependent = find_dependence(connection, basis)
    if dependent and not allow_dependent:
        raise dependence_refusal(dependent, basis)
    if not basis.anchor.all_imports:
        return Audit(dependent)
    first_results = min(basis.anchor.all_imports)
    imports = list_imports(connection, find_cohort(connection, basis.cohort))
    return Audit(
        dependent,
        tuple(
            stream.name
            for stream in basis.streams
            if _rule_changed(stream, first_results)
            or _codes_changed(stream, first_results, imports)
        ),
    )


def _rule_changed(stream: StreamBasis, results: int) -> bool:
    before = [c.rule for c in stream.rule_changes if c.automatic or c.after_import < results]
    return stream.rule != (before[-1] if before else Rule())


def _codes_changed(stream: StreamBasis, results: int, imports: list[Import]) -> bool:
    """Return True if a file came after the anchor's results, with a changed code list."""
    lists = {
        file.id: (set(file.mapping.codes), set(file.mapping.except_codes))
        for file in imports
        if (file.kind, file.name) == ("stream", stream.name)
    }
    first = max((number for number in lists if number < results), default=min(lists))
    return any(lists[number] != lists[first] for number in stream.imports if number > results)
