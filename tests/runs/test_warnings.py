"""Slips that give a wrong number are never silent, and a missing number has its reason."""

import pytest
from scipy.stats import binomtest

import surveil
from tests.registry import CRISP, write

STRATIFIED = "--through 2022-05-01 --strata hospital"


def caution(registry, code, command="estimate"):
    return next(each for each in registry.json(command)["warnings"] if each["code"] == code)


@pytest.mark.parametrize(("pool", "serious"), [(50, False), (51, True)])
def test_merging_is_serious_once_strata_with_no_result_hold_a_twentieth(local, pool, serious):
    # The other hospitals' pools hold 965, so 51 is the first to pass 5%.
    local.load_table(CRISP | {"D": (0, 1, 1, 0, pool)}, STRATIFIED)
    merged = caution(local, "merged-strata")
    assert merged["serious"] == serious
    assert "D + B" in merged["finding"]
    shown = " ".join(local.run("estimate").stdout.split())
    assert "No estimate for D. The anchor has no result" in shown


def test_typed_table_says_what_was_merged(local):
    rows = [f"{name},{','.join(map(str, cells))}" for name, cells in CRISP.items()]
    write("table.csv", "stratum,n15,n2,n4,n6,n37", [*rows, "D,0,1,1,0,18"])
    assert "D + B" in caution(local, "merged-strata", "estimate --table table.csv")["finding"]


def false_claims(registry, options="--through 2022-05-01"):
    """A tenth are cases. The lab flags half of them; claims flag them and twice as many others."""
    members = range(2000)
    registry.roster([f"P{n},{'AB'[n >= 1960]}" for n in members], "patient_id,hospital")
    registry.stream([f"P{n},positive,2020-06-01" for n in members if n % 20 == 0])
    registry.stream([f"P{n},positive,2020-06-01" for n in members if n % 10 < 3], "claims")
    sample = [*range(0, 1960, 7), 1965, 1966]
    results = [f"P{n},{'negative,' if n % 10 else 'positive,2020-06-01'}" for n in sample]
    registry.anchor(results, options=options)


@pytest.mark.parametrize("options", ["--through 2022-05-01", STRATIFIED])
def test_false_flags_come_first_and_name_only_the_stream_at_fault(local, options):
    """In hospital B no flagged member was reviewed, so its flags are merged with A's."""
    false_claims(local, options)
    first = local.json("estimate")["warnings"][0]
    assert (first["code"], first["serious"]) == ("false-flags", True)
    assert '28 of 84 flagged by "claims"' in first["finding"]
    assert "lab" not in first["finding"]
    assert "surveil streams set claims --signal" in first["advice"]
    shown = local.run("estimate")
    assert "so the estimate allows for false flags" in " ".join(shown.stdout.split())
    assert "overturned" not in shown.stderr


def test_one_overturned_flag_is_not_called_too_high(local):
    cells = "estimate --cells n15=169,n2=12,n4=52,n6=19,n37=777,discordant="
    assert local.warnings(f"{cells}1") == set()
    assert local.warnings("estimate --cells n15=200,n2=9,n4=300,n6=2,n37=900,discordant=60") == {
        "false-flags"
    }


def test_confirmed_share_of_a_simple_anchor_has_the_exact_binomial_limits(local):
    false_claims(local)
    lab, claims = surveil.estimate(local.db).confirmations
    assert (lab.reviewed, lab.confirmed, claims.reviewed, claims.confirmed) == (14, 14, 84, 28)
    for each in (lab, claims):
        exact = binomtest(each.confirmed, each.reviewed).proportion_ci()
        assert each.share.interval == pytest.approx(tuple(exact))
    assert (lab.at_fault, claims.at_fault) == (False, True)


def test_confirmed_share_allows_for_unequal_sampling(local):
    local.roster([f"P{n},{'AB'[n >= 10]}" for n in range(100)], "patient_id,hospital")
    local.stream([f"P{n},positive,2020-06-01" for n in range(100)])
    results = [f"P{n},{'negative' if n < 10 else 'positive'}," for n in range(20)]
    local.anchor(results, options=STRATIFIED)
    assert surveil.estimate(local.db).confirmations[0].share.value == pytest.approx(0.9)


def test_declaring_the_signal_mends_the_headline_and_is_noted_as_late(local):
    false_claims(local)
    local.run("streams set claims --signal")
    analysis = local.json("estimate")
    assert analysis["results"][0]["estimator"] == "signal-adjusted"
    assert analysis["results"][0]["estimate"] == pytest.approx(100 + 500 * 14 / 70)
    assert [(w["code"], w["serious"]) for w in analysis["warnings"]] == [("rule-changed", False)]
    shown = " ".join(local.run("estimate").stdout.split())
    for line in ("recorded by trusted streams 100", "estimated 100.0", "not all cases 500"):
        assert line in shown
    assert "other-headline" in local.warnings("estimate --estimator five-cell-fpc1")
    local.run("streams set claims --trusted")
    assert "rule-changed" not in local.warnings("estimate")


def test_rule_that_was_set_before_the_results_draws_no_note(local):
    local.roster("A B C D")
    local.stream("A,positive,2020-01-01")
    local.run("streams set lab --signal")
    local.anchor("A,positive,2020-01-01 B,negative,")
    assert "rule-changed" not in local.warnings("estimate")


def test_signals_fed_by_the_anchor_fail_the_independence_check(local):
    local.load_table({"A": (169, 31, 52, 0, 777)})
    assert "independence" in local.warnings("estimate --since 2000-01-01")


def test_default_anchor_among_several_of_one_date_is_warned_of(local):
    local.load_table(CRISP)
    local.anchor("P1,negative, P300,positive, P700,negative,", "deaths")
    assert '"review"' in caution(local, "same-date-anchors")["finding"]
    assert "same-date-anchors" not in local.warnings("estimate --anchor deaths")


def test_outcome_is_shown_kept_and_stored_with_the_run(registry):
    registry.roster("A B C", options="--cohort study --outcome recurrence")
    assert "recurrence" in registry.roster("A B C D").stdout
    assert "recurrence" in registry.stream("A,positive,2020-01-01").stdout
    assert "recurrence" in registry.anchor("B,positive, C,negative,").stdout
    assert "Outcome: recurrence" in registry.run("status").stdout
    registry.run("report -o report.json")
    changed = registry.roster("A B C D", options="--outcome death")
    assert "cohort of its own" in changed.stderr
    assert surveil.get_run(registry.db, 1).outcome == "recurrence"
    run = surveil.report(registry.db, outputs=[]).run
    assert (run.outcome, run.change) == ("death", None)
    registry.run("runs verify")


def test_serious_warnings_come_first_and_in_full_and_routine_ones_in_a_line(local):
    local.load_table({"A": (169, 12, 52, 2, 777)})
    local.stream("X,positive,2020-01-01 P170,positive,2020-01-01")
    few = caution(local, "few-missed")
    lines = local.run("estimate").stderr.splitlines()
    assert lines[:3] == [f"Warning: {few['title']}.", f"  {few['finding']}", f"  {few['advice']}"]
    assert lines[3:] == [
        "Note: Unmatched: 1 record (1 in lab). See `surveil imports show`.",
        f"Note: {caution(local, 'unchecked-flags')['finding']} See --estimator.",
    ]
