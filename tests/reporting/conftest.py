import threading
from dataclasses import replace
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.registry import Registry
from tests.reporting import cohort
from tests.reporting.runs import caution, from_cells, random_members, run_of, with_history

QUESTION = "--within 3y --by race --by stage --compare-with 'White / I' --every year"


@pytest.fixture(scope="session")
def crisp():
    """The table of Doerfler et al., with 12 + 52 cases in two streams."""
    members = from_cells(169, 12, 30, 19, 777) + from_cells(0, 0, 22, 0, 0, "claims", quarter=5)
    return run_of(members, cautions=[caution("discordant", serious=True), caution("unmatched")])


@pytest.fixture(scope="session")
def crowded():
    """Every section at once, with 159 strata, 12 streams and labels that do not wrap."""
    strata = [*(f"County {number}" for number in range(157)), "東京 हिन्दी", 60 * "W"]
    streams = [(f"stream_{number}_" + 4 * number * "x", 0.1) for number in range(12)]
    members = random_members(size=4000, sampled=0.5, streams=streams, groups=("<50", "50+"))
    members = [replace(m, stratum=strata[index % 159]) for index, m in enumerate(members)]
    return with_history(members, estimators=["five-cell-fpc1", "rs"])


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Runs 1 and 2 trust the claims, a year apart. In runs 3 and 4 they are signals, by a rule."""
    folder = tmp_path_factory.mktemp("study")
    registry = Registry(str(folder / "registry.db"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        cohort.load(registry, cohort.PATIENTS)
        for through in (date(2023, 12, 31), cohort.THROUGH):
            cohort.review(registry, cohort.PATIENTS, 0.3, through, lost=["Hilltop"])
            registry.run("report --every year -o run.json")
        registry.run("streams set claims --signal --from-day 180 --days 2 --apart 30")
        registry.run(f"report {QUESTION} -o run.json")
        registry.run("report --since 2023-01-01 --where hospital=Northside -o run.json")
    return registry


@pytest.fixture
def server():
    """A web server on loopback, with the paths that were asked of it."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()
