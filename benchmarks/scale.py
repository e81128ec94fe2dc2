"""Speed and memory at the scale of a large registry, each beside its baseline."""

import compileall
import json
import re
import secrets
import shutil
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import click
from sqlalchemy import Engine, event

from benchmarks.processes import Finished, python, run, surveil
from benchmarks.scale_claims import Claims, with_claims
from benchmarks.scale_data import COUNTIES, LAST_DAY, write_anchor, write_roster, write_stream
from benchmarks.scale_measures import BASELINES, TURNS, Measure, NewDatabase, in_turns
from benchmarks.scale_overlap import FiveStreams, with_five_streams
from benchmarks.scale_questions import Questions, with_questions
from benchmarks.scale_risk import RiskExports, with_risk
from benchmarks.scale_upkeep import upkeep
from surveil import estimate, link, report, status
from tests.postgres import throwaway_postgres

MONTHLY_RECORDS = 10_000
PARTS = ("start-up", "ingest", "records", "claims", "questions", "risk", "overlap", "upkeep")


class Exports:
    def __init__(self, folder: Path, size: int) -> None:
        self.size = size
        self.roster = write_roster(folder / "roster.csv", size)
        self.anchor = write_anchor(folder / "anchor.csv", 5_000, size)
        self.stream = write_stream(folder / "stream.csv", size, size)
        self._folder = folder
        self.monthly = [
            write_stream(folder / f"month-{n}.csv", MONTHLY_RECORDS, size, n) for n in range(TURNS)
        ]
        self.report = folder / "report.json"

    @cached_property
    def tenfold(self) -> Path:
        return write_stream(self._folder / "tenfold.csv", self.size * 10, self.size)


def start_up() -> Iterator[Measure]:
    script = "import sys, surveil.cli as c; c.main(['--help'], standalone_mode=False); "
    modules = python("-c", script + "print(*sys.modules)").output.split()
    heavy = {"numpy", "polars", "sqlalchemy", "weasyprint"}
    imported = len(heavy.intersection(modules))
    yield Measure("`--help`: heavy imports", imported, "watched", len(heavy), 0, "libraries")
    ours, theirs = in_turns(
        lambda: surveil("estimate", "--cells", "n15=169,n2=12,n4=52,n6=19,n37=777"),
        lambda: python("-c", "import scipy.special"),
    )
    yield Measure("`estimate --cells`", ours, "`import scipy.special`", theirs, 1.5)


def ingest_roster(db: str, files: Exports) -> Finished:
    return surveil("--db", db, "ingest", "cohort", files.roster, "--cohort", "registry")


def ingest_stream(db: str, file: Path) -> Finished:
    return surveil("--db", db, "ingest", "stream", file, "--stream", "claims")


def ingesting(new_database: NewDatabase, files: Exports) -> Iterator[Measure]:
    def ours() -> Finished:
        db = new_database()
        roster, stream = ingest_roster(db, files), ingest_stream(db, files.stream)
        return replace(stream, seconds=roster.seconds + stream.seconds)

    def pandas() -> Finished:
        url = new_database().replace("postgresql:", "postgresql+psycopg:")
        url = url if "://" in url else f"sqlite:///{url}"
        return python("-m", BASELINES, "load", url, files.roster, files.stream)

    def shell() -> Finished:
        tables = {"members": files.roster, "records": files.stream}
        commands = (f".import --csv '{file}' {table}" for table, file in tables.items())
        return run("sqlite3", new_database(), *commands)

    work = f"Ingest {files.size:,} members and {files.size:,} records"
    seconds, baseline = in_turns(ours, pandas, turns=1)
    yield Measure(work, seconds, "pandas `to_sql`", baseline, 0.6)
    if "://" in new_database():
        return
    if shutil.which("sqlite3"):
        seconds, baseline = in_turns(ours, shell, turns=3)
        yield Measure(work, seconds, "the sqlite3 shell's `.import`", baseline, None)
    else:
        click.echo("The sqlite3 shell is not installed, so its baseline is left out.", err=True)


def with_records(new_database: NewDatabase, files: Exports) -> Iterator[Measure]:
    db = new_database()
    ingest_roster(db, files)
    ingest_stream(db, files.stream)
    anchor = ("--db", db, "ingest", "anchor", files.anchor, "--through", LAST_DAY)
    surveil(*anchor, "--anchor", "simple")
    yield linking("`link`", db, files)
    surveil("--db", db, "imports", "undo", 3)
    surveil(*anchor, "--anchor", "stratified", "--strata", "county")
    yield linking(f"`link` with {COUNTIES} strata", db, files)
    yield monthly_report(db, files)
    yield home_page(db)

    before, large, after, bare = databases = [new_database() for _ in range(4)]
    for each in databases:
        ingest_roster(each, files)
    # The baseline runs on either side, because a machine's speed drifts over minutes.
    first = ingest_stream(before, files.stream)
    tenfold = ingest_stream(large, files.tenfold)
    single = (first.seconds + ingest_stream(after, files.stream).seconds) / 2
    work = f"Ingest {files.size * 10:,} records"
    yield Measure(work, tenfold.seconds, f"{files.size:,} records", single, 12)
    yield Measure(f"{work}: peak memory", tenfold.peak_megabytes, "limit", 1000, 1, "MB")

    # A file can be added only once, so each turn has its own.
    to_large, to_bare = iter(files.monthly), iter(files.monthly)
    ours, theirs = in_turns(
        lambda: ingest_stream(large, next(to_large)), lambda: ingest_stream(bare, next(to_bare))
    )
    yield Measure(f"Add {MONTHLY_RECORDS:,} records to those", ours, "to a new database", theirs, 2)


def linking(work: str, db: str, files: Exports) -> Measure:
    def ours() -> Finished:
        return surveil("--db", db, "link", "--format", "json")

    def theirs() -> Finished:
        return python("-m", BASELINES, "merge", files.roster, files.stream, files.anchor)

    if json.loads(ours().output)["cells"] != json.loads(theirs().output):
        sys.exit("surveil and pandas link the same files to different cells.")
    seconds, baseline = in_turns(ours, theirs)
    return Measure(work, seconds, "pandas `merge`", baseline, 1)


def monthly_report(db: str, files: Exports) -> Measure:
    """A report may query the records no more often than `estimate` does, whatever its points."""

    def monthly() -> None:
        run = report(db, outputs=[files.report], every="month").run
        if (len(run.timeline), len(run.analysis.strata)) != (60, COUNTIES):
            sys.exit("The report lacks some of its points or counties.")

    work = f"Report with 60 points and {COUNTIES} strata: reading records"
    once = queries_of_records(lambda: estimate(db))
    return Measure(work, queries_of_records(monthly), "`estimate`", once, 1, "queries")


def home_page(db: str) -> Measure:
    """Within one process, as a web page calls them."""
    ours, theirs = (min(timeit.repeat(partial(work, db), number=1)) for work in (status, link))
    return Measure("`status()`, with that report stored", ours, "`link()`", theirs, 0.1)


def queries_of_records(work: Callable[[], object]) -> int:
    statements = []

    def note(connection: object, cursor: object, statement: str, *rest: object) -> None:
        statements.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    work()
    event.remove(Engine, "before_cursor_execute", note)
    return sum(bool(re.search(r"(FROM|JOIN) records\b", statement)) for statement in statements)


def measures(
    databases: Sequence[str], parts: Sequence[str], size: int
) -> Iterator[tuple[str, Measure]]:
    # As pip does on installing. A checkout may otherwise compile its source at every start.
    for package in ("surveil", "plugins"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    if "start-up" in parts:
        yield from (("none", measure) for measure in start_up())
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        files = Exports(folder, size)
        claims = Claims(folder, size) if "claims" in parts else None
        questions = Questions(folder, size) if "questions" in parts else None
        by_risk = RiskExports(folder, files.stream, size) if "risk" in parts else None
        five_streams = FiveStreams(folder, size) if "overlap" in parts else None

        def at_scale(new_database: NewDatabase) -> Iterator[Measure]:
            if "ingest" in parts:
                yield from ingesting(new_database, files)
            if "records" in parts:
                yield from with_records(new_database, files)
            if "upkeep" in parts:
                yield from upkeep(new_database, files.roster, files.stream, size)
            if claims:
                yield from with_claims(new_database, claims)
            if questions:
                yield from with_questions(new_database, questions)
            if by_risk:
                yield from with_risk(new_database, by_risk)
            if five_streams:
                yield from with_five_streams(new_database, five_streams)

        if "sqlite" in databases:
            for measure in at_scale(lambda: str(folder / f"{secrets.token_hex(4)}.db")):
                yield "SQLite", measure
        if "postgres" in databases:
            server = stack.enter_context(throwaway_postgres(durable=True))
            for measure in at_scale(lambda: stack.enter_context(server.database())):
                yield "Postgres", measure


@click.command(help=__doc__)
@click.option("--only", type=click.Choice(["sqlite", "postgres"]), help="Use one database.")
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, help="Measure only this.")
@click.option("--size", default=1_000_000, help="Members. The targets are set for the default.")
def main(only: str | None, parts: Sequence[str], size: int) -> None:
    print("| Work | Database | Measured | Baseline | Ratio | At most |\n|---|---|--:|--:|--:|--:|")
    met = True
    for database, measure in measures(
        (only,) if only else ("sqlite", "postgres"), parts or PARTS, size
    ):
        print(measure.row(database), flush=True)
        met &= measure.met
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
