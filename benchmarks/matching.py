"""Accuracy, time and memory of `match run`, through the real commands.

Run as `python -m benchmarks.matching`. The true links are used only to mark the result.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import polars as pl

from benchmarks.matching_data import Files, febrl, generated
from benchmarks.processes import Finished, surveil
from surveil.matching.demographics import ACCEPT_FROM

PRECISION, RECALL = 0.999, 0.99
SECONDS, MEGABYTES = 180, 4_000

ACCEPTED = pl.col("status") == "accepted"
LIKELY = pl.col("probability") >= ACCEPT_FROM
RIGHT = pl.col("patient_id") == pl.col("truth")


@dataclass(frozen=True)
class Measure:
    name: str
    value: float
    baseline: float | None = None
    at_least: float = 0
    at_most: float = float("inf")

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        beside = f"{self.baseline:.4g} | {self.value / self.baseline:.3f}" if self.baseline else "|"
        target = f"at least {self.at_least}" if self.at_least else ""
        target += f"at most {self.at_most}" if self.at_most < float("inf") else ""
        missed = "" if self.met else " MISSED"
        return f"| {self.name} | {self.value:.4g} | {beside} | {target}{missed} |"


def match(files: Files) -> tuple[pl.DataFrame, Finished, float]:
    """The exported links beside the truth, the matching process, and the seconds of ingest."""
    roster, stream = files
    with TemporaryDirectory() as name:
        members, records, sheet = (Path(name, f"{f}.csv") for f in ("roster", "lab", "sheet"))
        roster.write_csv(members)
        stream.drop("truth").write_csv(records)
        db, lab = ("--db", Path(name, "surveil.db")), ("--stream", "lab")
        ingests = [
            surveil(*db, "ingest", "cohort", members, "--cohort", "bench"),
            surveil(*db, "ingest", "stream", records, *lab, "--no-id", "--all-positive"),
        ]
        run = surveil(*db, "match", "run", *lab)
        surveil(*db, "match", "export", *lab, "-o", sheet)
        links = pl.read_csv(sheet, infer_schema=False).cast({"row": int, "probability": float})
    truth = stream.select("truth").with_row_index("row", offset=1)
    return truth.join(links, on="row", how="left"), run, sum(each.seconds for each in ingests)


def accuracy(data: str, links: pl.DataFrame, *, with_targets: bool = False) -> Iterator[Measure]:
    """The baseline accepts on probability alone, with no regard for relatives and namesakes."""
    true = links["truth"].count()
    ours, plain = links.filter(ACCEPTED), links.filter(LIKELY)
    found, plainly_found = ours.filter(RIGHT).height, plain.filter(RIGHT).height
    precision, recall = (PRECISION, RECALL) if with_targets else (0, 0)
    yield Measure(f"{data}: precision", found / len(ours), plainly_found / len(plain), precision)
    yield Measure(f"{data}: recall", found / true, plainly_found / true, recall)
    yield Measure(f"{data}: recall with review", links.filter(RIGHT).height / true)
    yield Measure(f"{data}: share in review", links.filter(status="review").height / len(links))


def measures(members: int) -> Iterator[Measure]:
    roster, stream = febrl("dataset4a", "dataset4b")
    yield from accuracy("FEBRL4", match((roster, stream))[0], with_targets=True)
    yield from accuracy("FEBRL4 without ssn", match((roster.drop("ssn"), stream.drop("ssn")))[0])
    yield from accuracy("FEBRL3", match(febrl("dataset3"))[0])
    if members:
        data = f"{members // 10:,} records, {members:,} members"
        links, run, ingest_seconds = match(generated(members, members // 10))
        yield from accuracy(data, links)
        yield Measure(f"{data}: seconds, beside ingest", run.seconds, ingest_seconds, 0, SECONDS)
        yield Measure(f"{data}: peak MB", run.peak_megabytes, at_most=MEGABYTES)


@click.command()
@click.option("--members", default=1_000_000, help="The large roster's size; 0 leaves it out.")
def main(members: int) -> None:
    print("| Measure | Measured | Baseline | Ratio | Target |\n|---|--:|--:|--:|---|")
    met = True
    for measure in measures(members):
        print(measure, flush=True)
        met &= measure.met
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
