"""Planning an anchor, from given numbers or from a run."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import get_args

from surveil.errors import StoreError, SurveilError
from surveil.files import StrPath
from surveil.planning.plan import AllocationMethod, Plan, make_plan
from surveil.planning.premises import Known, settle
from surveil.sheets.writing import SHEETS, write_sheet

CHARTS = (".png", ".svg", ".pdf")
ALLOCATION = ("members", "proportional", "neyman", "size")
NO_DATABASE = (
    "To plan with no database, give --cohort-size, --cases and --stream-sensitivity, "
    "and no --strata."
)


def plan(
    db: StrPath | None = None,
    *,
    margin: float | str,
    cohort_size: int | None = None,
    cases: int | None = None,
    stream_sensitivity: float | None = None,
    level: float | None = None,
    strata: Sequence[str] = (),
    method: AllocationMethod = "proportional",
    cohort: str | None = None,
    run: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Plan:
    """The smallest anchor that reaches `margin`: a number of cases, or a share such as "10%".

    What is not given comes from the latest roster, and from `run` or else the latest run.
    """
    if method not in get_args(AllocationMethod):
        raise SurveilError(f'There is no method "{method}". Choose proportional or neyman.')
    if method == "neyman" and not strata:
        raise SurveilError("A Neyman allocation shares the anchor among strata. Add --strata.")
    if cohort_size is None or cases is None or stream_sensitivity is None or strata or run:
        known = _read(db, cohort, run, strata)
    else:
        known = Known(cohort_size)
    premises = settle(known, cohort_size, cases, stream_sensitivity, level)
    return make_plan(premises, margin, method, progress)


def _read(db: StrPath | None, cohort: str | None, run: int | None, strata: Sequence[str]) -> Known:
    from surveil.planning.stored import read_known
    from surveil.store.connection import reading

    if db is None:
        raise SurveilError(NO_DATABASE)
    try:
        with reading(db) as connection:
            known = read_known(connection, cohort, run, strata)
    except StoreError as error:
        raise StoreError(f"{error}\n  {NO_DATABASE}") from None
    if taken := [column for column in known.columns if column in ALLOCATION]:
        raise SurveilError(
            f'An allocation has a column "{taken[0]}" of its own, so strata cannot use that name.\n'
            "  Rename the roster's column, and ingest it again."
        )
    return known


def check_plan_path(path: StrPath, *, stratified: bool) -> None:
    """Refuse a name that `save_plan` could not honour, before any work is done."""
    suffix = Path(path).suffix.lower()
    if suffix in SHEETS:
        from surveil.sheets.replacing import check_replaceable

        if not stratified:
            raise SurveilError(
                f"{path} would hold an allocation, which needs --strata.\n"
                "  For the table of sizes and margins, use --format csv."
            )
        check_replaceable(path)
    elif suffix not in CHARTS:
        raise SurveilError(
            f"{path} cannot be written: end its name in .png, .svg or .pdf for the chart, "
            "or in .csv or .xlsx for the allocation."
        )


def save_plan(plan: Plan, path: StrPath) -> None:
    """Write the chart (.png, .svg, .pdf) or the allocation for `draw_anchor` (.csv, .xlsx)."""
    check_plan_path(path, stratified=bool(plan.strata))
    if Path(path).suffix.lower() in SHEETS:
        rows = [
            [*one.stratum.values(), *(getattr(one, column) for column in ALLOCATION)]
            for one in plan.strata
        ]
        write_sheet(path, [*plan.strata[0].stratum, *ALLOCATION], rows)
        return
    from surveil.reporting.figures import save_figure
    from surveil.reporting.precision_chart import precision_chart

    points = [(row.anchor_size, row.margin, row.random_sample_margin) for row in plan.precision]
    sizes = plan.anchor_size, plan.random_sample_size
    save_figure(precision_chart(points, plan.wanted_margin, sizes, plan.level), path)
