import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from surveil import Scenario, StratifiedScenario, read_scenarios, simulate
from surveil.cli import main
from surveil.common.errors import InputError, PluginError
from surveil.estimation.estimate import estimate_table
from surveil.simulation.random_tables import draw_tables, table_of
from tests.options import overriding

SMALL = Scenario(cohort_size=120, cases=15, anchor_size=20, stream_sensitivity=0.4)
NUMBERS = "--cohort-size 120 --cases 15 --anchor-size 20 --replicates 200"
COMMAND = f"simulate {NUMBERS}"
HEADER = "cohort_size,cases,anchor_size,stream_sensitivity"
SCALE_UP = """
    def scale_up(stratum, settings):
        assert sum(history.members for history in stratum.histories) == stratum.cells.size
        cells = stratum.cells
        return Estimate(cells.size * (cells.n2 + cells.n6) / cells.sampled, cells.n6)

    estimator = declare(per_stratum=scale_up)
"""


def run(command):
    return CliRunner().invoke(main, command.split())


def read(text):
    Path("grid.csv").write_text(text, "utf-8")
    return read_scenarios("grid.csv")


@pytest.mark.parametrize("name", ["five-cell-fpc1", "lincoln-petersen", "guess"])
@pytest.mark.parametrize("scenario", [SMALL, StratifiedScenario((SMALL, SMALL))])
def test_a_simulation_sums_up_what_estimate_gives_for_its_tables(install, scenario, name):
    install(SCALE_UP)
    ((counts, *_),) = draw_tables(scenario, 120, seed=5)
    results = [estimate_table(table_of(one), estimators=[name])[0] for one in counts]
    answered = [result for result in results if result.estimate is not None]
    estimates = [result.estimate for result in answered]
    lower, upper = np.transpose([result.interval for result in answered])
    truth = 15 * len(scenario.strata)
    covered = (lower <= truth) & (truth <= upper)
    expected = {
        "interval": answered[0].main_interval,
        "mean": np.mean(estimates),
        "sd": np.std(estimates, ddof=1),
        "mean_se": np.mean([result.se for result in answered]),
        "coverage": covered.mean(),
        "coverage_se": covered.std() / len(covered) ** 0.5,
        "mean_width": np.mean(upper - lower),
        "no_estimate": 1 - len(answered) / 120,
    }
    found = asdict(simulate(scenario, replicates=120, seed=5, estimators=[name]).results[0])
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_a_seed_fixes_the_output():
    command = f"{COMMAND} --stream-sensitivity 0.4 --format json --seed "
    first, again, other = (json.loads(run(command + seed).stdout)["results"] for seed in "334")
    assert first == again != other
    assert {"estimator", "interval", "mean", "sd", "mean_se", "coverage", "mean_width"} < {
        *first[0]
    }


def test_a_result_does_not_depend_on_the_other_scenarios_or_estimators():
    alone = simulate(SMALL, replicates=200, estimators=["rs"]).results
    in_grid = simulate([replace(SMALL, cases=30), SMALL], replicates=200).results
    assert alone == tuple(r for r in in_grid if (r.scenario, r.estimator) == (SMALL, "rs"))


def test_three_probabilities_stand_for_one_sensitivity():
    by_symptoms = "--p-symptomatic 0.6 --p-stream-symptomatic 0.5 --p-stream-other 0.2"
    shown = run(f"{COMMAND} {by_symptoms}").stdout
    assert "five-cell-fpc1" in shown
    assert shown == run(f"{COMMAND} --stream-sensitivity 0.38").stdout


def test_an_estimator_that_never_answers_has_a_row_that_says_so():
    (only,) = simulate(SMALL, replicates=50, estimators=["seven-cell"]).results
    assert (only.interval, only.mean, only.coverage, only.no_estimate) == (None, None, None, 1)


def test_a_broken_plugin_is_left_out_unless_it_is_named(install):
    before = simulate(SMALL, replicates=200)
    install("estimator = declare(per_stratum=lambda s, _: Estimate(1 / s.cells.n2))")
    after = simulate(SMALL, replicates=200)
    assert after.results == before.results
    assert "ZeroDivisionError" in after.failed["guess"]
    with pytest.raises(PluginError, match="guess"):
        simulate(SMALL, replicates=200, estimators=["guess"])


def test_progress_rises_to_the_end():
    shares = []
    simulate([SMALL, SMALL], replicates=50, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_strata_from_the_command_line_are_added_up():
    outcome = run("simulate --stratum 500 15 50 0.3 --stratum 30 12 10 0.7 --format json")
    first = json.loads(outcome.stdout)["results"][0]
    assert (first["cohort_size"], first["cases"], first["strata"]) == (530, 27, 2)


def test_the_chart_names_each_interval():
    assert run(f"{COMMAND} --stream-sensitivity 0.4 -o chart.svg").exit_code == 0
    assert "five-cell-fpc1, exact" in Path("chart.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 1, "give either stream_sensitivity or"),
        ("--stream-sensitivity 0.4 --p-symptomatic 0.5", 1, "give either"),
        ("--stream-sensitivity 0.4 --cases 121", 1, "cases must be a whole number from 0 to 120"),
        ("--stream-sensitivity 0.4 --anchor-size 0", 1, "anchor_size must be"),
        ("--stream-sensitivity nan", 1, "must be a probability"),
        ("--stream-sensitivity 40", 2, "not in the range"),
        ("--stream-sensitivity 0.4 -o chart.doc", 1, ".png, .svg or .pdf"),
        ("--scenarios grid.csv", 2, "in the file alone"),
    ],
)
def test_an_impossible_request_says_why(arguments, status, message):
    outcome = run(f"simulate {overriding(NUMBERS, arguments)}")
    assert (outcome.exit_code, outcome.stdout) == (status, "")
    assert message in outcome.stderr


def test_a_grid_is_read_in_any_spelling_and_once_each():
    text = "Cohort size;Cases;Anchor-size;Stream sensitivity\n120;15;20;0,4\n120;15;20;40%\n"
    assert read(text) == (SMALL,)


def test_rows_that_share_a_scenario_are_its_strata():
    rows = "x,a,120,15,20,0.4\ny,a,120,15,20,0.4\nx,b,120,15,20,0.4\n"
    assert read(f"scenario,stratum,{HEADER}\n{rows}") == (
        StratifiedScenario((SMALL, SMALL), "x"),
        StratifiedScenario((SMALL,), "y"),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cohort_size,cases\n120,15\n", "no column anchor_size"),
        (f"{HEADER}\n120,15,200,0.4\n120,15,20,high\n", "(?s)Line 2.*anchor_size.*Line 3.*probab"),
        (f"stratum,{HEADER}\na,120,15,20,0.4\nA,120,15,20,0.4\n", "Lines 2 and 3"),
    ],
)
def test_a_bad_grid_is_refused_by_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_plugin_is_left_out_where_it_would_take_long(install):
    install("""
        import time

        def ponder(batch, settings):
            time.sleep(0.002 * len(batch.n2))
            return Estimates(batch.recorded)

        estimator = declare(per_batch=ponder)
    """)
    command = f"simulate {overriding(NUMBERS, '--stream-sensitivity 0.4 --replicates')}"
    plain = run(f"{command} 5000")
    assert "guess" not in plain.stdout
    assert "Ask for it with --estimator guess" in plain.stderr
    assert "guess" in run(f"{command} 20").stdout


def test_nonresponse_widens_the_interval_as_a_smaller_anchor_does():
    def width(options):
        command = f"simulate --cohort-size 5000 --cases 900 --stream-sensitivity 0.4 {options}"
        return json.loads(run(f"{command} --estimator rs --format json").stdout)["results"][0][
            "mean_width"
        ]

    with_gaps = width("--anchor-size 400 --nonresponse 0.25")
    assert with_gaps == pytest.approx(width("--anchor-size 300"), rel=0.01)
