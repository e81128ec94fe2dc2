"""What a second face relies on in every public call: progress, cancelling, threads and errors."""

import copy
import inspect
import io
import pickle
import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, closing
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import surveil
from surveil.cli import main
from surveil.plugin import Batch, Cells
from tests.registry import CRISP, RESULTS, Registry, write

DB, DAY = "registry.db", date(2022, 5, 1)
PAGES = ["a.html", "a.json"]
NUMBERS = {"cohort_size": 300, "cases": 60, "stream_sensitivity": 0.5}
PERSON = "first_name,last_name,birth_date"


def call(*arguments, **options):
    return arguments, options


LONG_CALLS = {
    "backup_database": call(DB, output="backup.db"),
    "check_database": call(DB),
    "copy_database": call(DB, destination="copy.db"),
    "draw_anchor": call(
        DB, anchor="b", size=40, through=DAY, worklist="w.csv", split_by="hospital"
    ),
    "erase": call(DB, "P60"),
    "estimate": call(DB),
    "export_matches": call("names.db", stream="lab", output="links.csv"),
    "extend_anchor": call("names.db", anchor="drawn", size=3, worklist="w.csv"),
    "ingest_anchor": call(DB, "later.csv", anchor="b", through=DAY),
    "ingest_cohort": call(DB, "later.csv", cohort="other"),
    "ingest_stream": call(DB, "faulty.csv", stream="other", skip_bad_rows="bad.csv"),
    "link": call(DB),
    "list_streams": call(DB),
    "load_demo": call("demo.db", "demo"),
    "overlap": call(DB, outputs=["overlap.html"]),
    "plan": call(margin="20%", **NUMBERS),
    "render_run": call(DB, 1, outputs=PAGES),
    "report": call(DB, outputs=PAGES),
    "report_each": call(DB, each="age_group", outputs=["{group}.json"]),
    "review_matches": call("names.db", "decided.csv"),
    "run_matching": call("names.db", stream="unmatched"),
    "set_stream": call(DB, "lab", signal=True),
    "simulate": call(
        [surveil.Scenario(cohort_size=300, cases=60, anchor_size=60, stream_sensitivity=0.5)],
        replicates=20,
        estimators=["rs"],
    ),
    "upgrade_database": call("old.db"),
    "verify_runs": call(DB),
}
SLOWEST = ("load_demo", "plan", "report_each", "run_matching")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("prepared")):
        study = Registry(DB)
        study.load_table(CRISP)
        study.stream([f"P{n},positive,2021-01-01" for n in range(52, 62)], "deaths")
        surveil.report(DB, outputs=["a.html"])
        rows = [f"P{n},{'negative' if n % 4 else 'positive'},2021-01-01" for n in range(30)]
        write("later.csv", RESULTS, rows)
        write("faulty.csv", RESULTS, [*rows, "P31,positive,never"])

        names = Registry("names.db")
        names.files = study.files
        people = ["Ada,Quill,1950-03-04", "Bea,Stroud,1961-07-08", "Cy,Tull,1972-11-12"]
        names.roster(
            [f"P{n},{row},M{n}" for n, row in enumerate(people)], f"patient_id,{PERSON},mrn"
        )
        keyed, named = write("k.csv", "mrn", ["M1"]), write("n.csv", PERSON, people)
        names.run(f"ingest stream {keyed} --stream lab --link-on mrn --all-positive")
        names.run(f"ingest stream {named} --stream unmatched --no-id --all-positive")
        surveil.draw_anchor("names.db", anchor="drawn", size=2, through=DAY, worklist=None)
        surveil.export_matches("names.db", stream="lab", output="sheet.csv")
        header, line = Path("sheet.csv").read_text("utf-8-sig").splitlines()
        cells = dict(zip(header.split(","), line.split(","), strict=True)) | {"decision": "reject"}
        write("decided.csv", header, [",".join(cells.values())])

        with closing(sqlite3.connect("old.db")) as old:
            old.executescript(Path(__file__).with_name("format-0001.sql").read_text("utf-8"))
        return Path.cwd()


@pytest.fixture
def prepared(originals):
    shutil.copytree(originals, ".", dirs_exist_ok=True)


def on_disk():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_every_call_that_takes_progress_is_tried_here():
    functions = filter(inspect.isfunction, (getattr(surveil, name) for name in surveil.__all__))
    taking = {f.__name__ for f in functions if "progress" in inspect.signature(f).parameters}
    assert taking == set(LONG_CALLS)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOWEST)) for n in LONG_CALLS],
)
def test_progress_rises_to_one_and_cancelling_leaves_every_file_as_it_was(name, originals):
    arguments, options = LONG_CALLS[name]

    def run(folder, stop_at=None):
        shares = []

        def progress(share):
            shares.append(share)
            if len(shares) == stop_at:
                raise surveil.CancelledError

        with chdir(shutil.copytree(originals, folder)):
            before = on_disk()
            if stop_at is None:
                getattr(surveil, name)(*arguments, **options, progress=progress)
                return shares
            with pytest.raises(surveil.CancelledError):
                getattr(surveil, name)(*arguments, **options, progress=progress)
            after = on_disk()
            return [path for path in before | after if before.get(path) != after.get(path)]

    shares = run("whole")
    stops = {1, len(shares) // 2 + 1, len(shares)}
    changed = {stop: run(f"stop-{stop}", stop) for stop in stops}
    assert changed == {stop: [] for stop in stops}
    assert [0, *shares] == sorted([0, *shares])
    assert shares[-1] == 1


def test_copy_spares_a_database_that_took_its_name_meanwhile(prepared):
    with pytest.raises(surveil.StoreError, match="already in use"):
        surveil.copy_database(
            DB, destination="new.db", progress=lambda _: shutil.copy("names.db", "new.db")
        )
    assert Path("new.db").read_bytes() == Path("names.db").read_bytes()


@pytest.mark.parametrize(
    ("command", "label"),
    [
        ("ingest cohort later.csv --cohort other", "Ingesting"),
        ("streams list", "Counting members"),
        ("report -o b.json", "Reporting"),
    ],
)
def test_terminal_gets_a_bar_and_the_results_do_not(prepared, monkeypatch, capsys, command, label):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    main.main(["--db", DB, *command.split()], "surveil", standalone_mode=False)
    assert label in terminal.getvalue()
    assert "100%" in terminal.getvalue()
    assert label not in capsys.readouterr().out


def test_threads_fill_their_own_databases_and_get_what_one_alone_does(prepared):
    def work(number):
        db = f"own-{number}.db"
        surveil.ingest_cohort(db, "file1.csv", cohort="study")
        surveil.ingest_stream(db, "file2.csv", stream="lab")
        surveil.ingest_anchor(db, "file3.csv", anchor="review", through=DAY)
        return surveil.estimate(db).headline, surveil.overlap(DB).range

    stdout = sys.stdout
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(4)))
    assert together == [work("alone")] * 4
    assert round(together[0][0].estimate, 1) == 161.5
    assert sys.stdout is stdout


def two_sheets():
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Other")):
        sheet.append(["patient_id", "result"])
        sheet.append(["P1", "positive"])
    book.save("two.xlsx")
    return "two.xlsx"


def cancel():
    raise surveil.CancelledError


@pytest.mark.parametrize(
    ("refused", "expected"),
    [
        (
            lambda: surveil.ingest_stream(DB, "faulty.csv", stream="other"),
            {"file": "faulty.csv", "lines": (32,), "column": "event_date", "option": "date_format"},
        ),
        (
            lambda: surveil.ingest_stream(DB, "later.csv", "faulty.csv", stream="other"),
            {"message": "Files stored: later.csv. Not stored: faulty.csv."},
        ),
        (
            lambda: surveil.ingest_stream(DB, two_sheets(), stream="other"),
            {"file": "two.xlsx", "option": "sheet", "choices": ("Sheet", "Other")},
        ),
        (
            lambda: surveil.read_table(two_sheets()),
            {"code": "several-sheets", "option": None, "choices": ()},
        ),
        (
            lambda: surveil.read_table(write("t.csv", "n15,n2,n4,n6,n37", ["1,x,3,4,5"])),
            {"file": "t.csv", "lines": (2,), "column": "n2"},
        ),
        (
            lambda: surveil.overlap(histories=write("h.csv", "a,b,count", ["1,0,4", "1,1,x"])),
            {"file": "h.csv", "lines": (3,), "column": "count"},
        ),
        (
            lambda: surveil.link(DB, surveil.Selection(streams=("labs",))),
            {"option": "streams", "choices": ("lab", "deaths")},
        ),
        (lambda: surveil.estimate(DB, estimators=["guess"]), {"option": "estimators"}),
        (lambda: surveil.estimate(DB, options={"guess": {"a": 1}}), {"option": "options"}),
        (
            lambda: surveil.estimate(DB, options={"imperfect-review": {"a": 1}}),
            {"option": "options", "choices": ("sensitivity", "specificity")},
        ),
        (lambda: surveil.link("none.db"), {"code": "no-database"}),
        (cancel, {"code": "cancelled"}),
    ],
)
def test_refusal_says_where_and_what_as_data_and_can_be_copied(prepared, refused, expected):
    with pytest.raises(surveil.SurveilError) as raised:
        refused()
    error = raised.value
    assert {name: getattr(error.problems[-1], name) for name in expected} == expected
    for twin in (pickle.loads(pickle.dumps(error)), copy.deepcopy(error)):
        assert (type(twin), str(twin), twin.problems) == (type(error), str(error), error.problems)


def test_cells_and_batches_are_built_in_the_first_releases_order():
    names = ["n15", "n2", "n4", "n6", "n37", "discordant", "n1", "n3", "false_negatives"]
    cells, batch = Cells(*range(9)), Batch(*(np.full((2, 1), float(n)) for n in range(9)))
    assert [getattr(cells, name) for name in names] == list(range(9))
    assert [getattr(batch, name)[1, 0] for name in names] == list(range(9))
    assert batch.signalled_positive.tolist() == [[0], [0]]
