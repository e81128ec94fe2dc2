"""Making reports from a registry: what the terminal says, cancelling, and threads."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pypdf
import pytest

import surveil
from surveil.reporting.render import bulletins
from tests.registry import CRISP
from tests.reporting.formats import Page, words

FEW_MISSED = {"A": (185, 12, 52, 3, 777)}


def test_the_terminal_says_what_a_public_report_withholds_and_why(local):
    local.load_table(FEW_MISSED)
    said = local.run("report --public -o public.json").stderr
    assert re.search(r"headline estimate: .* the anchor found and the streams missed \(3\)", said)
    assert "--round-to 5" in said
    assert local.json("report --run 1 --public -o public.json")["withheld"][0]["code"] == "headline"
    assert "headline" not in local.run("report --run 1 --public --round-to 5 -o r.json").stderr
    assert "Withheld" not in local.run("report --run 1 -o internal.json").stderr


def test_the_terminal_says_when_a_public_report_has_no_estimate(local):
    local.load_table(FEW_MISSED)
    exact = local.run("report --public --every year -o r.json")
    assert "Wrote r.json (public, with no estimate)" in exact.stdout
    assert "Warning: The public report has no estimate" in exact.stderr
    assert "no estimate" not in local.run("report --run 1 --public --round-to 5 -o r.json").output


def while_rendering(monkeypatch, act):
    """Call `act` once, when the first report's figures are about to be withheld."""
    waiting = [act]

    def interrupted(runs, style):
        if waiting:
            waiting.pop()()
        return bulletins(runs, style)

    monkeypatch.setattr("surveil.reporting.report_files.bulletins", interrupted)


def test_an_ingest_does_not_wait_for_a_report_to_be_rendered(registry, monkeypatch):
    registry.load_table(CRISP)
    late = registry.file("P0,positive,2020-01-01")
    with ThreadPoolExecutor(1) as pool:

        def ingest():
            pool.submit(surveil.ingest_stream, registry.db, late, stream="late").result(timeout=30)

        while_rendering(monkeypatch, ingest)
        style = surveil.ReportStyle(public=True)
        written = surveil.report(registry.db, outputs=["r.json"], every="year", style=style)
    assert "late" in {one.name for one in surveil.list_imports(registry.db)}
    assert written.run == surveil.get_run(registry.db, 1)
    assert surveil.verify_runs(registry.db)[0].verified


def test_a_report_whose_number_is_taken_meanwhile_gets_the_next(registry, monkeypatch):
    registry.load_table(CRISP)

    def report():
        return surveil.report(registry.db, outputs=["r-{run}.json"], every="year")

    while_rendering(monkeypatch, report)
    assert report().run.id == 2
    files = {path.name: json.loads(path.read_bytes())["run"] for path in Path().glob("*.json*")}
    assert files == {"r-1.json": 1, "r-2.json": 2}


def test_one_late_record_in_a_past_row_is_warned_of_though_the_totals_are_far_apart(local):
    local.roster([f"P{n}" for n in range(500)])
    local.stream([f"P{n},positive,2020-06-01" for n in range(50)])
    local.anchor([f"P{n},negative," for n in range(400, 500)])
    assert "small-difference" not in local.warnings("report --public --every year -o first.json")
    local.stream(["P50,positive,2020-07-01", *(f"P{n},positive,2022-02-01" for n in range(60, 90))])
    said = local.run("report --public --every year --level 0.9 -o second.json").stderr
    assert "From run 1: recorded cases for 2020-12-31 (50 then, 51 now)" in said
    assert "small-difference" in local.warnings("report --run 2 --public -o second.json")
    for harmless in ("--run 1 --public", "--run 2 --public --round-to 5", "--run 2"):
        assert "small-difference" not in local.warnings(f"report {harmless} -o other.json")


@pytest.mark.parametrize(
    ("in_2021", "withheld"), [(20, [False, False, False]), (3, [False, True, True])]
)
def test_new_cases_are_withheld_where_they_would_give_a_small_period_away(local, in_2021, withheld):
    # In each year, so many cases are missed and sampled, flagged and sampled, and only flagged.
    years = {2020: 20, 2021: in_2021, 2022: 20}
    cases = [(year, kind) for year, count in years.items() for kind in count * "abc"]
    rows = [(f"P{n},positive,{year}-02-01", kind) for n, (year, kind) in enumerate(cases)]
    local.roster([f"P{n}" for n in range(1000)])
    local.stream([row for row, kind in rows if kind != "a"])
    negatives = [f"P{n},negative," for n in range(600, 1000)]
    local.anchor([row for row, kind in rows if kind != "c"] + negatives)
    local.run("report --public --every year -o public.json")
    timeline = json.loads(Path("public.json").read_bytes())["timeline"]
    printed = {int(p["as_of"][:4]) for p in timeline if not p["new"]["result"]["withheld"]}
    assert [year not in printed for year in years] == withheld


def test_rounding_without_public_is_refused(local):
    result = local.invoke("report --round-to 5")
    assert result.exit_code == 2
    assert "without --public" in result.stderr


def test_a_report_on_a_dependent_stream_says_so_on_page_one(local):
    local.roster([f"P{n}" for n in range(500)])
    reviewed = [f"P{n},{'positive,2020-06-01' if n % 3 else 'negative,'}" for n in range(60)]
    local.stream(reviewed)
    local.anchor(reviewed)
    assert "--allow-dependent" in local.refusal("report -o report.html")
    for audience in ("--internal", "--public"):
        local.run(f"report --allow-dependent {audience} -o report.html -o report.json")
        assert "in spite of that" in Page(Path("report.html").read_text("utf-8"))["summary"]
        assert json.loads(Path("report.json").read_bytes())["allow_dependent"]


def test_progress_rises_to_one_and_cancelling_at_any_step_keeps_nothing(local):
    local.load_table(CRISP)
    outputs, shares = ["report.json", "report.html"], []
    surveil.report(local.db, outputs=["first.json", "first.html"], progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    for stop in (shares[0], shares[-2], 1):

        def cancel(share, stop=stop):
            if share >= stop:
                raise surveil.CancelledError

        with pytest.raises(surveil.CancelledError):
            surveil.report(local.db, outputs=outputs, progress=cancel)
    assert len(surveil.list_runs(local.db)) == 1
    assert not list(Path().glob("*report.*"))


def test_threads_each_store_their_own_run_and_render_as_one_alone_does(registry):
    registry.load_table(CRISP)
    suffixes = ("html", "json", "xlsx")

    def report(number):
        style = surveil.ReportStyle(public=number % 2 == 1, title=f"Thread {number}")
        outputs = [f"{number}.{suffix}" for suffix in suffixes]
        return style, surveil.report(registry.db, outputs=outputs, style=style, every="year")

    with ThreadPoolExecutor(4) as pool:
        reports = list(pool.map(report, range(4)))
    assert sorted(written.run.id for _, written in reports) == [1, 2, 3, 4]
    for style, written in reports:
        outputs = [f"alone.{suffix}" for suffix in suffixes]
        alone = surveil.render_run(registry.db, written.run.id, outputs=outputs, style=style)
        assert [f.read_bytes() for f in written.files] == [f.read_bytes() for f in alone.files]


@pytest.mark.slow
@pytest.mark.usefixtures("_pango")
def test_threads_print_pdfs_side_by_side(local):
    local.load_table(CRISP)
    surveil.report(local.db, outputs=[], every="year", estimators=["five-cell-fpc1"])

    def printed(number):
        (file,) = surveil.render_run(local.db, 1, outputs=[f"{number}.pdf"]).files
        return [words(page) for page in pypdf.PdfReader(file).pages]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(printed, range(2))
    assert "We estimate 162 cases" in first[0]
    assert first == second
