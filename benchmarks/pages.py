"""The home page and the next match each take at most a tenth of `link`'s time."""

import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import click
import polars as pl

import surveil
from benchmarks.scale_data import LAST_DAY, write_anchor, write_roster, write_stream
from benchmarks.scale_measures import TURNS, Measure
from surveil.web.app import create_app
from surveil.web.context import ServerState
from surveil.web.guards import HOST, Guard
from tests.postgres import throwaway_postgres

PORT = 8000
"""Only named in the requests, which go straight to the application."""


def fill(db: str, folder: Path, members: int) -> None:
    """A tenth as many records again have only a chart number; one in fifty of those is shared."""
    roster, by_chart = write_roster(folder / "roster.csv", members), folder / "clinic.csv"
    number = pl.int_range(pl.len())
    mrn = pl.format("M{}", number - (number % 50 == 1).cast(pl.Int64))
    people = pl.read_csv(roster, infer_schema=False).with_columns(mrn=mrn)
    people.write_csv(roster)
    people.head(members // 10).select("mrn", event_date=LAST_DAY).write_csv(by_chart)
    surveil.ingest_cohort(db, roster, cohort="registry")
    surveil.ingest_stream(db, write_stream(folder / "lab.csv", members, members), stream="lab")
    on_key = surveil.ColumnMapping(link_on=("mrn",), all_positive=True)
    surveil.ingest_stream(db, by_chart, stream="clinic", mapping=on_key)
    anchor = write_anchor(folder / "anchor.csv", 5_000, members)
    surveil.ingest_anchor(db, anchor, anchor="review", through=LAST_DAY, strata=["county"])
    surveil.report(db, outputs=[])


def measures(db: str, folder: Path) -> Iterator[Measure]:
    guard = Guard(PORT)
    app = create_app(ServerState(db=db, folder=folder), guard)
    app.config["SERVER_NAME"] = f"{HOST}:{PORT}"
    client = app.test_client()
    client.get(guard.address)

    def seconds(work: Callable[[], object]) -> float:
        return median(timeit.repeat(work, number=1, repeat=TURNS))

    def page(address: str, words: str) -> float:
        if words not in client.get(address).text:
            sys.exit(f"The page {address} lacks: {words}")
        return seconds(lambda: client.get(address).text)

    home = page("/", "We estimate")
    match = page("/matches?cohort=registry", "Is this the same person?")
    link = seconds(lambda: surveil.link(db))
    yield Measure("The home page", home, "`link()`", link, 0.1)
    yield Measure("The next match's page", match, "`link()`", link, 0.1)


@click.command(help=__doc__)
@click.option("--only", type=click.Choice(["sqlite", "postgres"]), help="Use one database.")
@click.option("--size", default=1_000_000, help="Members. The targets are set for the default.")
def main(only: str | None, size: int) -> None:
    met = True
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        databases = {} if only == "postgres" else {"SQLite": str(folder / "registry.db")}
        if only != "sqlite":
            server = stack.enter_context(throwaway_postgres(durable=True))
            databases["Postgres"] = stack.enter_context(server.database())
        for name, db in databases.items():
            fill(db, folder, size)
            for measure in measures(db, folder):
                print(measure.row(name), flush=True)
                met &= measure.met
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
