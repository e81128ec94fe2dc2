"""A public report takes at most twice the processor time of the internal one.

It is measured with 200 groups, with a report for each of them, and with 5,000 strata.

Run as: python -m benchmarks.public_reports [MEMBERS]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import surveil
from benchmarks.scale_data import LAST_DAY, write_anchor, write_cases, write_roster

MOST_RATIO = 2
HOSPITALS, STRATA = 200, 5_000
INTERNAL = surveil.ReportStyle()
RULES = {
    "exact": surveil.ReportStyle(public=True),
    "rounded": surveil.ReportStyle(public=True, round_to=5),
}


def _registry(folder: Path, members: int, charts: int, *strata: str) -> Path:
    """Make a database of unequal hospitals and districts, with three streams and an anchor."""
    random, db = np.random.default_rng(4), folder / f"registry-{len(strata)}.db"

    def unequal(number: int) -> pl.Series:
        weights = random.lognormal(size=number)
        places = random.choice(number, members, p=weights / weights.sum())
        places[:number] = np.arange(number)
        return pl.Series(places)

    roster = write_roster(folder / "roster.csv", members)
    columns = {"hospital": unequal(HOSPITALS), "district": unequal(STRATA)}
    pl.read_csv(roster, infer_schema=False).with_columns(**columns).write_csv(roster)
    surveil.ingest_cohort(db, roster, cohort="registry")
    for number in range(3):
        stream = write_cases(folder / "stream.csv", members, 0.4, number)
        surveil.ingest_stream(db, stream, stream=f"stream{number}")
    anchor = write_anchor(folder / "anchor.csv", charts, members)
    surveil.ingest_anchor(db, anchor, anchor="a", through=LAST_DAY, strata=strata)
    return db


def _worst_ratio(name: str, report: Callable[..., object]) -> float:
    """Print the times. Each public report comes after others, which it is compared with."""

    def seconds(style: surveil.ReportStyle) -> float:
        started = time.process_time()
        report(style=style)
        return time.process_time() - started

    # The first report loads the libraries, so only the second internal one counts.
    times = {rule: seconds(style) for rule, style in ({"first": INTERNAL} | RULES).items()}
    internal = seconds(INTERNAL)
    for rule in RULES:
        ratio = times[rule] / internal
        print(f"{name}, {rule}: {times[rule]:.2f} s, internal {internal:.2f} s, ratio {ratio:.2f}")
    return max(times[rule] for rule in RULES) / internal


def main(members: int) -> int:
    with TemporaryDirectory() as name:
        folder = Path(name)
        simple = _registry(folder, members, members // 20)
        stratified = _registry(folder, members, members // 4, "district")
        one = partial(surveil.report, outputs=[folder / "report.html"])
        # Estimating so many strata takes minutes and is the same for any reader, so it is left out.
        again = partial(surveil.render_run, stratified, one(stratified).run.id, **one.keywords)
        each = partial(surveil.report_each, each="hospital", outputs=[folder / "{group}.html"])
        reports: dict[str, Callable[..., object]] = {
            f"{HOSPITALS} groups": partial(one, simple, surveil.Selection(by="hospital")),
            f"{STRATA:,} strata, from a stored run": again,
            f"{HOSPITALS} reports": partial(each, simple),
        }
        return int(max(map(_worst_ratio, reports, reports.values())) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100_000))
