"""Drawing by risk from five columns, and using that anchor, beside a simple one."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import polars as pl

from benchmarks.processes import Finished, surveil
from benchmarks.scale_data import LAST_DAY, case_ids, write_anchor, write_risk_roster
from benchmarks.scale_measures import Measure, NewDatabase, in_turns

COLUMNS = "county,age_group,sex,stage,score"
CHARTS = 5_000


class RiskExports:
    def __init__(self, folder: Path, stream: Path, members: int) -> None:
        self.roster = write_risk_roster(folder / "risk-roster.csv", members)
        self.anchor = write_anchor(folder / "simple-anchor.csv", CHARTS, members)
        self.stream, self.cases = stream, case_ids(members)
        self.worklists = (folder / f"risk-{number}.csv" for number in count())


def with_risk(new_database: NewDatabase, files: RiskExports) -> Iterator[Measure]:
    command = partial(surveil, "--db", new_database())
    command("ingest", "cohort", files.roster, "--cohort", "registry", "--index-date", "diagnosed")
    command("ingest", "stream", files.stream, "--stream", "claims")
    command("ingest", "anchor", files.anchor, "--anchor", "simple", "--through", LAST_DAY)
    peaks: dict[Path, float] = {}

    def draw() -> Finished:
        worklist = next(files.worklists)
        design = ("--size", CHARTS, "--through", LAST_DAY, "--risk", COLUMNS, "--seed", len(peaks))
        finished = command("anchor", "draw", "--anchor", worklist.stem, *design, "-o", worklist)
        peaks[worklist] = finished.peak_megabytes
        return finished

    work = "`anchor draw --risk` with five columns"
    seconds, baseline = in_turns(draw, partial(command, "link", "--anchor", "simple"), turns=3)
    yield Measure(work, seconds, "`link`", baseline, 2)
    yield Measure(f"{work}: peak memory", max(peaks.values()), "limit", 1000, 1, "MB")

    worklist = next(iter(peaks))
    is_case = pl.col("patient_id").is_in(files.cases.implode())
    result = pl.when(is_case).then(pl.lit("positive")).otherwise(pl.lit("negative"))
    pl.read_csv(worklist, infer_schema=False).with_columns(result=result).write_csv(worklist)
    command("ingest", "anchor", worklist, "--anchor", worklist.stem)
    for asked in (["link"], ["estimate"], ["estimate", "--by", "county"]):
        by_risk, simple = (
            partial(command, *asked, "--anchor", a) for a in (worklist.stem, "simple")
        )
        seconds, baseline = in_turns(by_risk, simple, turns=3)
        yield Measure(
            f"`{' '.join(asked)}` on that anchor", seconds, "on a simple one", baseline, 2
        )
