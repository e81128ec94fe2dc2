"""Planning an anchor, from given numbers or from a run."""

from collections.abc import Sequence
from pathlib import Path

from surveil.common.errors import Problem, StoreError, SurveilError
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress
from surveil.model.requests import SUPPRESS_BELOW, AllocationMethod, PlanRequest
from surveil.planning.assumptions import StoredFacts, make_assumptions, read_stored_facts
from surveil.planning.model import Plan, allocation_rows
from surveil.planning.plan import check_request, make_plan
from surveil.sheets.writing import SHEETS, write_sheet

CHARTS = (".png", ".svg", ".pdf")
NO_DATABASE = Problem(
    "plan-needs-database",
    "The plan needs a database for what was not given.",
    Message(
        "To plan with no database, give {cohort_size}, {cases} and {stream_sensitivity}, and no "
        "{strata} or {risk}."
    ),
)


@with_option_docs(PlanRequest)
def plan(
    db: StrPath | None = None,
    *,
    margin: float | str | None,
    cohort_size: int | None = None,
    cases: int | None = None,
    stream_sensitivity: float | None = None,
    signal_sensitivity: float | None = None,
    signal_ppv: float | None = None,
    signal_share: float | None = None,
    nonresponse: float = 0.0,
    public: bool = False,
    suppress_below: int = SUPPRESS_BELOW.default,
    level: float | None = None,
    strata: Sequence[str] = (),
    risk: Sequence[str] = (),
    method: AllocationMethod = "proportional",
    cohort: str | None = None,
    run: int | None = None,
    progress: Progress | None = lambda share: None,
) -> Plan:
    """Find the smallest anchor that is good enough. What is not given comes from a run.

    Args:
        db: The database. None is needed if the cohort's size, its cases and the streams'
            sensitivity are all given, and no strata or risk.
        margin: Half the interval's width: a number of cases, or a share of them such as "10%".
            With `public` it may be None.
    """
    request = PlanRequest(
        margin=margin,
        cohort_size=cohort_size,
        cases=cases,
        stream_sensitivity=stream_sensitivity,
        signal_sensitivity=signal_sensitivity,
        signal_ppv=signal_ppv,
        signal_share=signal_share,
        nonresponse=nonresponse,
        public=public,
        suppress_below=suppress_below,
        level=level,
        strata=strata,
        risk=risk,
        method=method,
        cohort=cohort,
        run=run,
    )
    check_request(request)
    if cohort_size is None or None in (cases, stream_sensitivity) or strata or risk or run:
        stored = _read(db, request)
    else:
        stored = StoredFacts(cohort_size)
    return make_plan(make_assumptions(stored, request), request, progress)


def _read(db: StrPath | None, request: PlanRequest) -> StoredFacts:
    from surveil.store.database.connection import reading

    if db is None:
        raise SurveilError(NO_DATABASE)
    try:
        with reading(db) as connection:
            return read_stored_facts(connection, request)
    except StoreError as error:
        raise StoreError(*error.problems, NO_DATABASE) from None


def check_plan_path(path: StrPath, *, stratified: bool) -> None:
    """Refuse a name that `save_plan` could not honour, before any work is done."""
    suffix = Path(path).suffix.lower()
    if suffix in SHEETS:
        from surveil.sheets.replacing import check_replaceable

        if not stratified:
            raise SurveilError.because(
                "allocation-without-strata",
                f"{path} would hold an allocation, which needs strata.",
                Message("It needs {strata}. For the table of sizes and margins, use {format} csv."),
                option="strata",
            )
        check_replaceable(path)
    elif suffix not in CHARTS:
        raise SurveilError.because(
            "unknown-output-format",
            f"{path} cannot be written.",
            "End its name in .png, .svg or .pdf for the chart, or in .csv or .xlsx for the "
            "allocation.",
        )


def save_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan's chart, or its allocation for `draw_anchor`.

    Args:
        plan: What `plan` returned.
        path: The file: .png, .svg or .pdf for the chart, .csv or .xlsx for the allocation.
    """
    check_plan_path(path, stratified=bool(plan.strata or plan.signal_share))
    if Path(path).suffix.lower() in SHEETS:
        write_sheet(path, *allocation_rows(plan))
        return
    from surveil.planning.chart import precision_chart
    from surveil.reporting.charts.image_files import save_figure

    points = [(row.anchor_size, row.margin, row.random_sample_margin) for row in plan.precision]
    sizes = plan.anchor_size, plan.random_sample_size
    margin = plan.margin if plan.sized_for_publishing else plan.wanted_margin
    save_figure(precision_chart(points, margin, sizes, plan.level), path)
