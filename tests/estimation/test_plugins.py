"""Third-party estimators, well-behaved and not."""

import importlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from click.testing import CliRunner

from surveil.cli import main
from surveil.common.errors import PluginError, SurveilError
from surveil.estimation import discovery
from surveil.estimation.estimate import estimate_table
from surveil.estimation.options import effective_options, parse_options
from surveil.estimation.revealed import revealed_counts
from tests.estimation.tables import CRISP, CRISP_CELLS, HOSPITALS, result, table


def answering(expression, kind="per_stratum"):
    return f"estimator = declare({kind}=lambda given, settings: {expression})"


BROKEN = {
    "import no_such_module": "ModuleNotFoundError",
    "def (": "SyntaxError",
    "sys.exit(0)": "SystemExit",
    "estimator = 42": "not a surveil.plugin.Estimator",
    "estimator = declare()": "exactly one of",
    "estimator = declare(per_table=len, api_version=2)": "version 2",
    "estimator = declare(per_table=len, options={'k': 1})": "Option",
    "estimator = declare(per_table=len, reveals=['n9'])": "reveals",
    "print('hello'); " + answering("Estimate(100)"): "printed",
    answering("1 / 0"): "ZeroDivisionError",
    answering("sys.exit(3)"): "SystemExit",
    answering("print('hello') or Estimate(100)"): "printed",
    answering("sys.stdout.buffer.write(b'hello') and Estimate(100)"): "printed",
    answering("None"): "not an Estimate",
    answering("Estimate('many')"): "where a number belongs",
    answering("Estimate(math.nan)"): "an estimate that is",
    answering("Estimate(math.inf)"): "an estimate that is",
    answering("Estimate(-1)"): "an estimate that is",
    answering("Estimate(100, -1)"): "a standard error that is",
    answering("Estimate(100, 1, {'mine': (120, 90)})"): "reversed",
    answering("Estimate(100, 1, {'mine': (90, math.nan)})"): "not a number",
    answering("Estimate(100, 1, {'mine': 90})"): "not a pair",
    answering("Estimate(100, 1, [90, 120])"): "interval name",
    answering("Estimate(100, notes='one text')"): "list of texts",
    answering("Decline('')"): "reason",
    answering("Estimate(100)", "per_batch"): "not Estimates",
    answering("Estimates(np.ones(5))", "per_batch"): "shape",
    answering("Estimates(given.n2 * math.nan)", "per_batch"): "an estimate that is",
    answering("Estimates(given.n2, notes={'x': given.n2})", "per_batch"): "not boolean",
    answering("given.n2.fill(0)", "per_batch"): "read-only",
}


@pytest.mark.parametrize(("source", "cause"), BROKEN.items())
def test_a_broken_plugin_is_reported_and_changes_no_other_result(install, capfd, source, cause):
    before = estimate_table(table(CRISP))
    install(source, name="aaa")
    after = estimate_table(table(CRISP))
    (failed,) = (one for one in after if one.estimator == "aaa")
    assert (failed.failed, failed.estimate) == (True, None)
    assert cause in failed.notes[0]
    assert "acme 0.3" in failed.notes[0]
    assert tuple(one for one in after if one is not failed) == before
    with pytest.raises(PluginError, match=f'"aaa".*{cause}'):
        result("aaa", CRISP)
    assert capfd.readouterr().out == ""


def test_other_threads_print_as_usual_while_a_plugin_runs(install, capfd):
    install("""
        import threading
        inside = threading.Barrier(3, timeout=20)

        def wait(stratum, settings):
            inside.wait()
            if stratum.cells.n2 == 0:
                print("chatter")
            inside.wait()
            return Estimate(100)

        estimator = declare(per_stratum=wait)
    """)
    inside, stdout = importlib.import_module("acme").inside, sys.stdout
    with ThreadPoolExecutor() as pool:
        quiet, chatty = (pool.submit(result, "guess", c) for c in (CRISP, (9, 0, 5, 1, 80)))
        inside.wait()
        print("from Python", flush=True)
        os.write(1, b"from compiled code")
        inside.wait()
    assert quiet.result().estimate == 100
    assert "printed" in str(chatty.exception())
    assert capfd.readouterr().out == "from Python\nfrom compiled code"
    assert sys.stdout is stdout


def test_an_estimator_that_needs_no_anchor_runs_only_when_named(install):
    install("estimator = declare(per_table=lambda t, _: Estimate(100), needs_anchor=False)")
    assert "guess" not in [one.estimator for one in estimate_table(table(CRISP))]
    assert result("guess", CRISP).estimate == 100


def test_a_run_that_does_not_say_what_an_estimator_reveals_trusts_only_built_in_ones(install):
    install("estimator = declare(per_table=len, reveals=['n6', 'n15 - discordant'])")
    stored = discovery.list_plugins(["guess", "rs"])
    reveals = discovery.declared_reveals("guess", stored)
    assert revealed_counts(reveals, table(CRISP, discordant=3).cells) == (19, 166)
    silent = [replace(info, reveals=None) for info in stored]
    assert discovery.declared_reveals("guess", silent) is None
    assert discovery.declared_reveals("rs", silent) == ("n15", "n2", "n4", "n6", "n37")


@pytest.mark.parametrize(
    "chatter", ["print('hello', file=sys.__stdout__)", "os.write(1, b'hello')"]
)
def test_a_chatty_plugin_leaves_json_intact_and_exits_1_when_named(install, chatter):
    install(answering(f"[{chatter}] and Estimate(100)"))
    command = ["estimate", "--cells", CRISP_CELLS, "--format", "json"]
    process = subprocess.run([sys.executable, "-m", "surveil", *command], capture_output=True)
    results = json.loads(process.stdout)["results"]
    assert [one["estimator"] for one in results if one["failed"]] == ["guess"]
    named = CliRunner().invoke(main, [*command, "--estimator", "guess"])
    assert (named.exit_code, named.stdout) == (1, "")


def test_a_plugin_cannot_take_the_headlines_name(install):
    install(answering("Estimate(100)"), name="five-cell-fpc1")
    results = {one.estimator: one for one in estimate_table(table(CRISP))}
    assert results["five-cell-fpc1"].estimate == pytest.approx(161.5266)
    assert "already taken" in results["five-cell-fpc1 (acme)"].notes[0]


def test_two_plugins_with_one_name_are_both_refused(install):
    install(answering("Estimate(100)"), distribution="acme")
    install(answering("Estimate(200)"), distribution="zenith")
    failed = {info.distribution for info in discovery.list_plugins() if info.error}
    assert failed == {"acme", "zenith"}
    with pytest.raises(PluginError, match="also taken by zenith"):
        result("guess", CRISP)


def test_a_missing_headline_is_never_replaced(install, monkeypatch):
    install(answering("Estimate(100)"), name="five-cell-fpc1")
    others = [e for e in discovery.entry_points(group=discovery.GROUP) if e.attr != "fpc1"]
    monkeypatch.setattr(discovery, "entry_points", lambda group: others)
    with pytest.raises(PluginError, match="install surveil-crc again"):
        estimate_table(table(CRISP))


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(PluginError, match='Did you mean "chapman"'):
        result("chapmann", CRISP)


def test_a_plugin_cannot_change_the_table(install):
    install(answering("given.values.clear() or Estimate(100)"))
    hospitals = table(*HOSPITALS)
    estimate_table(hospitals)
    assert hospitals == table(*HOSPITALS)


def test_a_single_stratum_plugin_gets_stratified_totals(install):
    install(answering("Estimate(50, given.cells.n2, {'mine': (40, 60)})"))
    found = result("guess", *HOSPITALS)
    assert (found.estimate, found.se) == pytest.approx((150, (16 + 9 + 25) ** 0.5))
    assert list(found.intervals) == ["wald"]


def test_a_whole_table_plugin_sees_every_stratum_and_is_cut_to_the_feasible_range(install):
    install(answering("Estimate(50 * len(given.strata), None, {'x': (0, math.inf)})", "per_table"))
    found = result("guess", *HOSPITALS)
    assert (found.estimate, found.se, found.intervals) == (150, None, {"x": (83, 860)})


def test_a_decline_gives_its_reason_and_names_the_stratum(install):
    install(answering("Decline('Too few.') if given.cells.n2 < 4 else Estimate(50)"))
    found = result("guess", *HOSPITALS)
    assert (found.estimate, found.failed, found.notes[0]) == (None, False, 'Stratum "B": Too few.')


def test_plugins_lists_origin_and_cause_of_failure(install):
    install("import no_such_module")
    listing = json.loads(CliRunner().invoke(main, ["plugins", "--format", "json"]).stdout)
    found = {plugin["name"]: plugin for plugin in listing["plugins"]}
    assert (found["guess"]["distribution"], found["guess"]["version"]) == ("acme", "0.3")
    assert "Doerfler" in found["five-cell-fpc1"]["citation"]
    shown = CliRunner().invoke(main, ["plugins"]).stdout
    assert "guess  FAILED" in shown
    assert "no_such_module" in shown


@pytest.fixture
def _with_options(install):
    install("""
        def positive(value):
            if value <= 0:
                raise ValueError("it must be above 0")

        estimator = declare(
            per_table=lambda table, settings: Estimate(100 * settings.options["factor"]),
            applies=lambda table: False,
            options={
                "factor": Option(1.0, "A multiplier.", check=positive),
                "rounds": Option(3, "How often."),
                "robust": Option(False, "Whether."),
                "link": Option("log", "Which.", choices=["log", "logit"]),
            },
        )
    """)


@pytest.mark.usefixtures("_with_options")
def test_options_are_typed_filled_in_and_can_be_passed_back():
    given = parse_options(["guess.factor=2", "guess.robust = Yes"])
    stored = effective_options(["guess", "rs"], given)
    assert stored == {"guess": {"factor": 2.0, "rounds": 3, "robust": True, "link": "log"}}
    assert estimate_table(table(CRISP), estimators=["guess"], options=stored)[0].estimate == 200


@pytest.mark.usefixtures("_with_options")
def test_setting_an_option_asks_for_its_estimator():
    def names(options):
        return [one.estimator for one in estimate_table(table(CRISP), options=options)]

    assert "guess" not in names(effective_options([], {}))
    assert "guess" in names(parse_options(["guess.factor=2"]))


@pytest.mark.usefixtures("_with_options")
@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["factor=2"], "NAME.KEY=VALUE"),
        (["guess.factor"], "NAME.KEY=VALUE"),
        (["guess.factor=2", "guess.factor=3"], "two different values"),
        (["guess.factr=2"], "Its options are: factor"),
        (["guess.factor=nan"], "must be a number"),
        (["guess.factor=-1"], "above 0"),
        (["guess.rounds=1.5"], "whole number"),
        (["guess.robust=perhaps"], "true or false"),
        (["guess.link=probit"], "one of log, logit"),
        (["rs.factor=2"], "not being run"),
        (["gues.factor=2"], "No estimator called"),
    ],
)
def test_a_bad_option_is_refused(texts, message):
    with pytest.raises(SurveilError, match=message):
        estimate_table(table(CRISP), estimators=["guess"], options=parse_options(texts))


def test_an_estimate_outside_its_own_interval_is_pointed_out(install):
    install(answering("Estimate(150, intervals={'mine': (300, 400)})"))
    assert result("guess", CRISP).notes == ("The estimate lies outside its own interval.",)
