"""`overlap` on five streams, beside `link` on the same."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import Finished, surveil
from benchmarks.scale_data import ONE_CASE_IN, write_cases, write_roster
from benchmarks.scale_measures import Measure, NewDatabase, in_turns

SENSITIVITIES = (0.6, 0.5, 0.3, 0.2, 0.1)


class FiveStreams:
    def __init__(self, folder: Path, members: int) -> None:
        self.cases = members / ONE_CASE_IN
        self.roster = write_roster(folder / "overlap-roster.csv", members)
        self.streams = [
            write_cases(folder / f"cases-{number}.csv", members, sensitivity, number)
            for number, sensitivity in enumerate(SENSITIVITIES)
        ]


def with_five_streams(new_database: NewDatabase, files: FiveStreams) -> Iterator[Measure]:
    db = new_database()

    def command(*arguments: object) -> Finished:
        return surveil("--db", db, *arguments, "--format", "json")

    def overlap() -> Finished:
        finished = command("overlap")
        found = json.loads(finished.output)
        average = next(one for one in found["results"] if one["estimator"] == "model-average")
        if (
            abs(average["estimate"] / files.cases - 1) > 0.05
            or not found["anchor_needed"]["charts"]
        ):
            sys.exit("The overlap misses the true count, or sizes no anchor.")
        return finished

    command("ingest", "cohort", files.roster, "--cohort", "registry")
    for stream in files.streams:
        command("ingest", "stream", stream, "--stream", stream.stem)
    seconds, linking = in_turns(overlap, lambda: command("link"))
    yield Measure("`overlap` of five streams", seconds, "`link`", linking, 2)
