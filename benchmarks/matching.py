"""Accuracy, time and memory of `match run`, through the real commands.

Run as `python -m benchmarks.matching`. The true links are used only to mark the result.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
import polars as pl

import surveil as api
from benchmarks.families import families
from benchmarks.matching_data import Files, febrl, generated
from benchmarks.processes import Finished, surveil
from surveil.matching.demographics import ACCEPT_FROM

PRECISION, RECALL = 0.999, 0.99
SECONDS, MEGABYTES = 180, 4_000
HOUSEHOLDS = 30_000
# The rules were adjusted on seed 1.
FAMILIES_SEED = 2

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


@dataclass(frozen=True)
class Outcome:
    links: pl.DataFrame
    """As exported, beside the truth."""
    run: Finished
    ingest_seconds: float
    review_times: list[Measure]


def match(files: Files, *, time_review: bool = False) -> Outcome:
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
        times = list(review_times(db[1])) if time_review else []
    truth = stream.select("truth").with_row_index("row", offset=1)
    links = truth.join(links, on="row", how="left")
    return Outcome(links, run, sum(each.seconds for each in ingests), times)


def review_times(db: Path) -> Iterator[Measure]:
    """Each is a median of five calls in this process, as the web page makes them."""

    def seconds(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    def decide() -> float:
        shown = api.next_match(db).match
        assert shown is not None
        return seconds(lambda: api.decide_match(db, shown.import_id, shown.row, decision="accept"))

    link = median(seconds(lambda: api.link(db)) for _ in range(5))
    show = median(seconds(lambda: api.next_match(db)) for _ in range(5))
    yield Measure("next match: seconds, beside link", show, link, at_most=round(link / 10, 3))
    yield Measure("a decision: seconds, beside link", median(decide() for _ in range(5)), link)


def accuracy(
    data: str, links: pl.DataFrame, precision: float = 0, recall: float = 0, reviewed: float = 0
) -> Iterator[Measure]:
    """The baseline accepts on probability alone, with no regard for relatives and namesakes."""
    true = links["truth"].count()
    ours, plain = links.filter(ACCEPTED), links.filter(LIKELY)
    found, plainly_found = ours.filter(RIGHT).height, plain.filter(RIGHT).height
    yield Measure(f"{data}: precision", found / len(ours), plainly_found / len(plain), precision)
    yield Measure(f"{data}: recall", found / true, plainly_found / true, recall)
    yield Measure(
        f"{data}: recall with review", links.filter(RIGHT).height / true, at_least=reviewed
    )
    yield Measure(f"{data}: share in review", links.filter(status="review").height / len(links))


def measures(members: int) -> Iterator[Measure]:
    roster, stream = febrl("dataset4a", "dataset4b")
    yield from accuracy("FEBRL4", match((roster, stream)).links, PRECISION, RECALL)
    yield from accuracy("FEBRL4 without ssn", match((roster.drop("ssn"), stream.drop("ssn"))).links)
    yield from accuracy("FEBRL3", match(febrl("dataset3")).links)
    # Held out. Change no rule for the sake of these figures, or the README may not quote them.
    yield from accuracy("FEBRL2", match(febrl("dataset2")).links)
    roster, stream = families(HOUSEHOLDS, FAMILIES_SEED)
    for data, dropped in (("Families", []), ("Families without ssn", ["ssn"])):
        links = match((roster.drop(dropped), stream.drop(dropped))).links
        yield from accuracy(data, links, PRECISION, reviewed=RECALL)
    if members:
        data = f"{members // 10:,} records, {members:,} members"
        large = match(generated(members, members // 10), time_review=True)
        run, ingest_seconds = large.run, large.ingest_seconds
        yield from accuracy(data, large.links)
        yield Measure(f"{data}: seconds, beside ingest", run.seconds, ingest_seconds, 0, SECONDS)
        yield Measure(f"{data}: peak MB", run.peak_megabytes, at_most=MEGABYTES)
        yield from large.review_times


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
