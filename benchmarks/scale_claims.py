"""Raw claims: choosing them by their codes, and linking them under a rule."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import Finished, python, surveil
from benchmarks.scale_data import CODES, LAST_DAY, write_anchor, write_claims, write_roster
from benchmarks.scale_measures import BASELINES, Measure, NewDatabase, in_turns

RULE = ("--from-day", 180, "--days", 2, "--apart", 30)


class Claims:
    def __init__(self, folder: Path, members: int) -> None:
        self.size = 2 * members
        self.roster = write_roster(folder / "dated-roster.csv", members, index_dates=True)
        self.anchor = write_anchor(folder / "claims-anchor.csv", 5_000, members)
        self.single = write_claims(folder / "claims.csv", self.size, members)
        self.tenfold = write_claims(folder / "tenfold-claims.csv", 10 * self.size, members)


def with_claims(new_database: NewDatabase, files: Claims) -> Iterator[Measure]:
    db = new_database()
    streams: list[str] = []
    matched = set()

    def command(*arguments: object) -> Finished:
        return surveil("--db", db, *arguments)

    def ingest(file: Path = files.single) -> Finished:
        """Each time into a stream of its own, since a stream takes a file only once."""
        streams.append(f"claims-{len(streams)}")
        options = ("--code-column", "DX*", "--codes", CODES, "--format", "json")
        return command("ingest", "stream", file, "--stream", streams[-1], *options)

    def ours() -> Finished:
        finished = ingest()
        matched.add(json.loads(finished.output)["imports"][0]["counts"]["positive"])
        return finished

    def polars() -> Finished:
        finished = python("-m", BASELINES, "scan", files.single)
        matched.add(int(finished.output))
        return finished

    command("ingest", "cohort", files.roster, "--cohort", "registry", "--index-date", "diagnosed")
    seconds, baseline = in_turns(ours, polars)
    if len(matched) != 1:
        sys.exit("surveil and Polars find different numbers of claims with the codes.")
    work = f"Ingest {files.size:,} claims with `--codes`"
    yield Measure(work, seconds, "Polars scan and filter", baseline, 2.5)

    command("ingest", "anchor", files.anchor, "--anchor", "simple", "--through", LAST_DAY)
    command("streams", "set", streams[0], *RULE)
    ruled, plain = in_turns(
        lambda: command("link", "--stream", streams[0]),
        lambda: command("link", "--stream", streams[1]),
    )
    yield Measure("`link` with a window and a repeat rule", ruled, "without", plain, 2)

    tenfold = ingest(files.tenfold)
    work = f"Ingest {10 * files.size:,} claims"
    yield Measure(work, tenfold.seconds, f"{files.size:,} claims", seconds, 12)
    yield Measure(f"{work}: peak memory", tenfold.peak_megabytes, "limit", 1000, 1, "MB")
