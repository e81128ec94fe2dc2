"""Planning an anchor, from given numbers or from a run."""

from collections.abc import Sequence
from pathlib import Path

from surveil.common.arguments import require_sequences
from surveil.common.errors import Problem, StoreError, SurveilError, flag
from surveil.common.files import StrPath
from surveil.common.progress import Progress
from surveil.planning.assumptions import Given, Known, settle
from surveil.planning.model import AllocationMethod, Plan, allocation_rows
from surveil.planning.plan import Wishes, check_wishes, make_plan
from surveil.reporting.style import ReportStyle
from surveil.sheets.writing import SHEETS, write_sheet

CHARTS = (".png", ".svg", ".pdf")
NO_DATABASE = Problem(
    "plan-needs-database",
    "The plan needs a database for what was not given.",
    f"To plan with no database, give {flag('cohort_size')}, {flag('cases')} and "
    f"{flag('stream_sensitivity')}, and no {flag('strata')}.",
)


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
    suppress_below: int = ReportStyle.suppress_below,
    level: float | None = None,
    strata: Sequence[str] = (),
    method: AllocationMethod = "proportional",
    cohort: str | None = None,
    run: int | None = None,
    progress: Progress | None = lambda share: None,
) -> Plan:
    """The smallest anchor that is good enough. What is not given comes from a run.

    Args:
        db: The database. None is needed if the cohort's size, its cases and the streams'
            sensitivity are all given, and no strata.
        margin: Half the interval's width: a number of cases, or a share of them such as "10%".
            With `public` it may be None.
        cohort_size: The members. By default, those of the latest roster.
        cases: How many of them are expected to be cases.
        stream_sensitivity: The share of cases that the trusted streams flag.
        signal_sensitivity: The share of cases that the signal streams flag; 0 leaves them out.
        signal_ppv: The share of the members whom signal streams flag who are cases.
        signal_share: The share of the anchor to draw from signalled members; 0 for none. By
            default, the one that needs the fewest charts.
        nonresponse: The share of charts that are expected to give no result.
        public: Whether a public report must be able to print the headline nine times in ten.
        suppress_below: The smallest count that such a report shows.
        level: The interval's level. By default the run's, or 0.95.
        strata: The roster columns to stratify by.
        method: How to share the anchor among strata: "proportional" or "neyman".
        cohort: The cohort's name, if there are several.
        run: The number of the run to plan from. By default, the latest of all cases.
        progress: Called with the share done. Raise from it to stop.
    """
    require_sequences(strata=strata)
    style = ReportStyle(public=public, suppress_below=suppress_below)
    wishes = Wishes(
        margin=margin,
        public=style.public,
        suppress_below=style.suppress_below,
        method=method,
        signal_share=signal_share,
    )
    check_wishes(wishes, stratified=bool(strata))
    if cohort_size is None or cases is None or stream_sensitivity is None or strata or run:
        known = _read(db, cohort, run, strata)
    else:
        known = Known(cohort_size)
    given = Given(
        cohort_size=cohort_size,
        cases=cases,
        stream_sensitivity=stream_sensitivity,
        signal_sensitivity=signal_sensitivity,
        signal_ppv=signal_ppv,
        nonresponse=nonresponse,
        level=level,
    )
    return make_plan(settle(known, given), wishes, progress)


def _read(db: StrPath | None, cohort: str | None, run: int | None, strata: Sequence[str]) -> Known:
    from surveil.planning.assumptions import read_known
    from surveil.store.database.connection import reading

    if db is None:
        raise SurveilError(NO_DATABASE)
    try:
        with reading(db) as connection:
            return read_known(connection, cohort, run, strata)
    except StoreError as error:
        raise StoreError(*error.problems, NO_DATABASE) from None


def check_plan_path(path: StrPath, *, stratified: bool) -> None:
    """Refuse a name that `save_plan` could not honour, before any work is done."""
    suffix = Path(path).suffix.lower()
    if suffix in SHEETS:
        from surveil.sheets.replacing import check_replaceable

        if not stratified:
            raise SurveilError(
                Problem(
                    "allocation-without-strata",
                    f"{path} would hold an allocation, which needs strata.",
                    f"It needs {flag('strata')}. For the table of sizes and margins, use "
                    f"{flag('format')} csv.",
                    option="strata",
                )
            )
        check_replaceable(path)
    elif suffix not in CHARTS:
        raise SurveilError(
            Problem(
                "unknown-output-format",
                f"{path} cannot be written.",
                "End its name in .png, .svg or .pdf for the chart, or in .csv or .xlsx for the "
                "allocation.",
            )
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
