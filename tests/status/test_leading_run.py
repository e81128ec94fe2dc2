"""Status, the home page's figures and a plan all rest on the one run that speaks for the cohort."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import surveil
from surveil.analysis import stored_runs
from tests.marks import slow_on_postgres
from tests.registry import Registry
from tests.release.dump import upgraded

SIDE_ANALYSES = [
    "--where hospital=A",
    pytest.param("--each hospital", marks=pytest.mark.slow),
    pytest.param("--since 2021-01-01", marks=pytest.mark.slow),
    pytest.param("--within 3y", marks=pytest.mark.slow),
    "--as-of 2020-12-31",
    "--stream lab",
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Eighty members with index dates, the streams `lab` and `clinic`, and the anchor `review`."""
    folder = tmp_path_factory.mktemp("built")
    registry = Registry(str(folder / "registry.db"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        add_roster(registry, 80)
        registry.stream(flags(range(0, 80, 7)))
        registry.stream(flags(range(0, 80, 9)), "clinic")
        add_anchor(registry, "review", "2022-05-01", range(0, 80, 2))
    return registry.db


@pytest.fixture
def study(built, local):
    shutil.copy(built, local.db)
    return local


def add_roster(registry, size):
    rows = [f"P{n},{'AB'[n % 3 == 0]},2018-01-01" for n in range(size)]
    registry.roster(rows, "patient_id,hospital,diagnosed", "--cohort study --index-date diagnosed")


def flags(members):
    return [f"P{n},positive,{2019 + n % 3}-03-15" for n in members]


def add_anchor(registry, name, through, members):
    cases = [n for n in members if n % 7 == 0 or n % 9 == 0 or n % 11 == 0]
    others = [f"P{n},negative," for n in members if n not in cases]
    registry.anchor([*flags(cases), *others], name, f"--through {through}")


def report(registry, options=""):
    if "--estimator" not in options and "--since" not in options:
        options += " --estimator five-cell-fpc1"  # The usual headline alone, which is quicker.
    name = "{group}" if "--each" in options else "run"
    registry.run(f"report {options} --every year -o {name}.json")


def leading(registry):
    """The run whose figures are shown, and whether status says that it covers everything."""
    (cohort,) = surveil.status(registry.db).cohorts
    steps = {step.code: step.text for step in cohort.steps}
    covered = "up-to-date" in steps
    assert covered != ("report" in steps)
    assert not covered or steps["up-to-date"].startswith(f"Run {cohort.figures.run} ")
    return cohort.figures.run, covered


def undo_latest_import(registry):
    registry.run(f"imports undo {registry.json('imports list')['imports'][-1]['id']}")


@pytest.mark.parametrize("options", SIDE_ANALYSES)
def test_side_analysis_neither_leads_nor_covers_new_data(study, options):
    report(study)
    report(study, options)
    assert leading(study) == (1, True)
    study.stream(flags([1]))
    report(study, options)
    assert leading(study) == (1, False)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--where hospital=A", "hospital=A"),
        ("--as-of 2020-12-31", "as of 2020-12-31"),
        ("--stream lab", 'without stream "clinic"'),
    ],
)
def test_side_analysis_is_shown_as_one_when_there_is_no_other_run(study, options, reason):
    report(study, options)
    assert leading(study) == (1, False)
    assert surveil.status(study.db).cohorts[0].figures.side_analysis == reason


@pytest.mark.slow
def test_plan_is_unchanged_by_side_analyses(study):
    report(study)
    before = study.json("plan --margin 4")
    report(study, "--stream lab")
    report(study, "--as-of 2020-12-31")
    assert study.json("plan --margin 4") == before


def test_options_that_narrow_nothing_make_no_side_analysis(study):
    report(study)
    report(study, "--stream LAB --stream clinic --as-of 2022-05-01 --anchor review --by hospital")
    assert leading(study) == (2, True)
    add_roster(study, 79)
    report(study, "--latest-roster --level 0.9")
    assert leading(study) == (3, True)


def test_run_that_named_every_stream_still_leads_after_a_stream_is_added(study):
    report(study)
    report(study, "--stream lab --stream clinic")
    study.stream(flags([1]), "deaths")
    # Times are stored to the second, and this test may take less.
    with closing(sqlite3.connect(study.db)) as connection, connection:
        connection.execute("UPDATE imports SET created_at = '2999-01-01 00:00:00' WHERE id = 5")
    assert leading(study) == (2, False)


def test_another_headline_leads_only_on_newer_data(study):
    report(study)
    report(study, "--estimator chapman")
    assert leading(study) == (1, True)
    study.stream(flags([1]))
    report(study, "--estimator chapman")
    assert leading(study) == (3, True)


@slow_on_postgres
def test_latest_anchor_with_a_run_leads_until_it_is_withdrawn(registry, built):
    Registry(built).run(f"db copy {registry.db}")
    report(registry)
    add_anchor(registry, "next", "2023-05-01", range(1, 80, 2))
    assert leading(registry) == (1, False)
    report(registry, "--stream lab")
    assert leading(registry) == (1, False)
    report(registry)
    report(registry, "--anchor review --where hospital=A")
    assert leading(registry) == (3, True)
    undo_latest_import(registry)
    assert leading(registry) == (1, True)


def test_run_of_an_older_anchor_does_not_lead(study):
    add_anchor(study, "next", "2023-05-01", range(1, 80, 2))
    report(study)
    report(study, "--anchor review")
    assert leading(study) == (1, True)


def test_run_of_a_withdrawn_anchor_is_shown_as_one_when_there_is_no_other_run(study):
    report(study)
    undo_latest_import(study)
    (cohort,) = surveil.status(study.db).cohorts
    assert cohort.figures.side_analysis == 'withdrawn anchor "review"'
    assert "up-to-date" not in [step.code for step in cohort.steps]


def test_side_analyses_are_passed_over_without_being_loaded(study, monkeypatch):
    report(study)
    report(study, "--each hospital")
    report(study, "--stream lab")
    read, run_document = [], stored_runs.run_document
    monkeypatch.setattr(
        stored_runs, "run_document", lambda db, run: read.append(run) or run_document(db, run)
    )
    assert leading(study) == (1, True)
    assert read == [1]


@pytest.mark.parametrize(("stored_format", "run"), [(1, 3), (2, 5)])
def test_run_of_an_earlier_release_leads(stored_format, run):
    old = upgraded(stored_format)
    report(old, "--as-of 2020-12-31")
    figures = surveil.status(old.db).cohorts[0].figures
    assert (figures.run, figures.side_analysis) == (run, "")
