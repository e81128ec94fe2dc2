"""A report that makes every choice of question, beside a plain one."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.processes import Finished, surveil
from benchmarks.scale_data import LAST_DAY, write_anchor, write_roster, write_stream
from benchmarks.scale_measures import Measure, NewDatabase, in_turns

QUESTION = (
    *("--since", "2021-01-01", "--within", "5y", "--where", "age_group=50-64,65+"),
    *("--by", "age_group", "--by", "sex", "--compare-with", "65+ / F", "--latest-roster"),
)


class Questions:
    def __init__(self, folder: Path, members: int) -> None:
        self.roster = write_roster(folder / "first-roster.csv", members, index_dates=True)
        self.stream = write_stream(folder / "results.csv", members, members)
        self.anchor = write_anchor(folder / "county-anchor.csv", 5_000, members)
        self.corrected, self.report = folder / "corrected-roster.csv", folder / "questions.json"
        sex = pl.when(pl.int_range(pl.len()) % 100 == 0).then(pl.lit("F")).otherwise("sex")
        roster = pl.read_csv(self.roster, infer_schema=False)
        roster.with_columns(sex=sex).write_csv(self.corrected)


def with_questions(new_database: NewDatabase, files: Questions) -> Iterator[Measure]:
    db = new_database()

    def command(*arguments: object) -> Finished:
        return surveil("--db", db, *arguments)

    def report(*question: str) -> Finished:
        return command(
            "report", *question, "-o", files.report.with_suffix(".html"), "-o", files.report
        )

    def asked() -> Finished:
        finished, written = report(*QUESTION), json.loads(files.report.read_bytes())
        if not written["follow_up"] or sum(bool(row["ratio"]) for row in written["groups"]) != 3:
            sys.exit("The report lacks its shares by year, or its comparisons.")
        return finished

    cohort = ("--cohort", "registry", "--index-date", "diagnosed")
    command("ingest", "cohort", files.roster, *cohort)
    command("ingest", "stream", files.stream, "--stream", "claims")
    design = ("--anchor", "stratified", "--strata", "county", "--through", LAST_DAY)
    command("ingest", "anchor", files.anchor, *design)
    command("ingest", "cohort", files.corrected, *cohort)
    seconds, plain = in_turns(asked, report, turns=3)
    yield Measure("`report` with every choice of question", seconds, "a plain one", plain, 2)
