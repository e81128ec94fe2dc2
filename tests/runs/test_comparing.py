"""Groups' risks, crude and standardised, and the figures that validate a stream."""

import math
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import beta, binomtest, norm

import surveil

DAY, Z = date(2020, 6, 1), norm.ppf(0.975)


def limits(figure):
    return figure.value, *figure.interval


def load(registry, false_flags=0.0):
    """Risk depends on stage alone, and one race has more late stages. Returns a dict for each."""
    random, members = np.random.default_rng(3), []
    for number in range(1500):
        race = "Black" if random.random() < 0.3 else "White"
        stage = "III" if random.random() < (0.5 if race == "Black" else 0.2) else "I"
        case = random.random() < (0.5 if stage == "III" else 0.1)
        flagged = random.random() < (0.6 if case else false_flags)
        signalled = not flagged and random.random() < (0.5 if case else 0.05)
        kind = "flagged" if flagged else "signalled" if signalled else "rest"
        facts = {"race": race, "stage": stage, "case": case, "kind": kind}
        members.append({"id": f"P{number}", "reviewed": number % 4 == 0, **facts})
    registry.roster(
        [f"{m['id']},{m['race']},{m['stage']}" for m in members], "patient_id,race,stage"
    )
    for name, kind in (("lab", "flagged"), ("claims", "signalled")):
        registry.stream([f"{m['id']},positive,{DAY}" for m in members if m["kind"] == kind], name)
    registry.run("streams set claims --signal")
    words = {True: f"positive,{DAY}", False: "negative,"}
    registry.anchor([f"{m['id']},{words[m['case']]}" for m in members if m["reviewed"]])
    return members


def standardised(members, race, trusts_flags):
    """Work a group's standardised risk out member by member."""
    group = [m for m in members if m["race"] == race]
    everyone, own = (Counter(m["stage"] for m in some) for some in (members, group))
    a = {stage: everyone[stage] / len(members) / own[stage] for stage in own}
    risk, below, above = 0, [], []
    for kind in ("flagged", "signalled", "rest"):
        some = [m for m in group if m["kind"] == kind]
        if kind == "flagged" and trusts_flags:
            risk += sum(a[m["stage"]] for m in some if m["case"] or not m["reviewed"])
            continue
        seen, share = [m for m in some if m["reviewed"]], sum(a[m["stage"]] for m in some)
        v = [len(some) / len(seen) * a[m["stage"]] for m in seen]
        rate = sum(weight * m["case"] for weight, m in zip(v, seen, strict=True)) / sum(v)
        sample = sum(v) ** 2 / sum(weight**2 for weight in v) / (1 - len(seen) / len(some))
        lower, upper = beta.ppf([0.025, 0.975], rate * sample + 0.5, (1 - rate) * sample + 0.5)
        if all(m["case"] for m in seen):
            lower, upper = 0.025 ** (1 / sample), 1
        risk += share * rate
        below.append(share * (rate - lower))
        above.append(share * (upper - rate))
    chance = Z * math.sqrt(risk * (1 - risk) * sum(a[m["stage"]] ** 2 for m in group))
    return risk, risk - math.hypot(chance, *below), risk + math.hypot(chance, *above)


def test_crude_risk_is_the_prevalence_with_room_for_chance(local):
    load(local)
    black, white = surveil.estimate(local.db, surveil.Selection(by="race")).groups
    for group in (black, white):
        share, lower, upper = limits(group.result.prevalence)
        chance = Z * math.sqrt(share * (1 - share) / group.cells.size)
        wider = share - math.hypot(share - lower, chance), share + math.hypot(upper - share, chance)
        assert limits(group.risk) == pytest.approx((share, *wider))
    first, second = local.json("estimate --by race --compare-with White")["groups"]
    assert first["risk_ratio"]["value"] == pytest.approx(first["ratio"]["value"])
    assert first["risk_difference"]["interval"][0] < first["difference"]["interval"][0]
    assert second["risk"] == {"value": white.risk.value, "interval": [*white.risk.interval]}


@pytest.mark.parametrize(
    ("false_flags", "estimator"),
    [(0, "three-pool"), (0.03, "three-pool"), (0.03, "signal-adjusted")],
)
def test_standardised_risks_match_a_count_by_hand(local, false_flags, estimator):
    members = load(local, false_flags)
    asked = surveil.Selection(by="race", standardise=("stage",), compare_with="White")
    black, white = surveil.report(
        local.db, asked, outputs=[], estimators=[estimator]
    ).run.analysis.groups
    expected = [standardised(members, r, estimator != "three-pool") for r in ("Black", "White")]
    assert [limits(black.risk), limits(white.risk)] == [*map(pytest.approx, expected)]
    assert black.risk_ratio.value == pytest.approx(expected[0][0] / expected[1][0])
    assert black.risk_ratio.interval[0] < 1 < black.risk_ratio.interval[1]
    assert black.ratio.interval[0] > 1
    local.run("runs verify")


@pytest.mark.parametrize(("rare", "has_risk"), [(9, True), (11, False)])
def test_group_may_lack_a_cell_of_under_a_twentieth_of_the_cohort(local, rare, has_risk):
    """Everyone is reviewed. Only hospital A has stage IV, and a fifth of B's members are cases."""
    rows = [f"P{n},{'AB'[n >= 100]},{'IV' if n < rare else 'I'}" for n in range(200)]
    local.roster(rows, "patient_id,hospital,stage")
    local.anchor([f"P{n},{'negative' if n % 5 else 'positive'}," for n in range(200)])
    group = local.json("estimate --by hospital --standardise stage")["groups"][1]
    assert f"the stage of {rare / 200:.1%} of the cohort" in group["risk_note"]
    margin = Z * math.sqrt(0.2 * 0.8 / 100)
    risk = {"value": pytest.approx(0.2), "interval": pytest.approx([0.2 - margin, 0.2 + margin])}
    assert group["risk"] == (risk if has_risk else None)


def test_standardised_risk_borrows_and_adds_cases_after_a_loss_as_the_crude_one_does(local):
    """With one cell there is nothing to standardise, so the two must have the same value."""
    local.roster([f"P{n},{'AB'[n >= 150]},I" for n in range(200)], "patient_id,hospital,stage")
    local.stream([f"P{n},positive,{DAY}" for n in (*range(20), 151, 153)], "claims")
    local.run("streams set claims --signal")
    said = dict.fromkeys(range(0, 200, 2), "negative,,")
    said |= dict.fromkeys([0, 2, 4, 40, 42, 160, 162], f"positive,{DAY},")
    said |= dict.fromkeys([50, 52, 170], "negative,,2019-01-01")
    file = local.file(
        [f"P{n},{text}" for n, text in said.items()], "patient_id,result,event_date,lost_date"
    )
    local.run(f"ingest anchor {file} --anchor review --through 2022-05-01")
    groups = surveil.estimate(
        local.db, surveil.Selection(by="hospital", standardise=("stage",))
    ).groups
    assert [group.result.borrowed for group in groups] == [False, True]
    assert [g.risk.value for g in groups] == pytest.approx(
        [g.result.prevalence.value for g in groups]
    )


def test_standardising_needs_groups_by_other_columns(local):
    local.roster(["A,X,I", "B,X,I", "C,Y,II", "D,Y,II"], "patient_id,hospital,stage")
    assert "--by" in local.refusal("estimate --standardise stage")
    assert "same column" in local.refusal("estimate --by stage --standardise Stage")
    assert 'no column "age"' in local.refusal("estimate --by stage --standardise age")


def test_worked_validation_of_a_signal(local):
    local.roster([f"P{n}" for n in range(1029)])
    local.stream([f"P{n},positive,{DAY}" for n in range(120)], "claims")
    local.run("streams set claims --signal")
    gaps = [-61, -60, 0, 60, 61, 200, *[10] * 8]
    results = [f"P{n},positive,{DAY + timedelta(gap)}" for n, gap in enumerate(gaps)]
    results += [f"P{n},positive," for n in (14, *range(120, 136))]
    local.anchor([*results, *(f"P{n},negative," for n in (*range(15, 24), *range(136, 296)))])
    (claims,) = local.json("estimate")["confirmations"]
    expected = {
        "sensitivity": (0.476, 0.350, 0.600),
        "specificity": (0.948, 0.925, 0.970),
        "npv": (0.909, 0.865, 0.942),
        "dates_agree": (11 / 14, *binomtest(11, 14).proportion_ci()),
    }
    for name, figures in expected.items():
        assert (claims[name]["value"], *claims[name]["interval"]) == pytest.approx(
            figures, abs=5e-4
        )


def test_validation_after_a_complete_review_is_the_two_by_two_table(local):
    local.roster([f"P{n}" for n in range(100)])
    local.stream([f"P{n},positive,{DAY}" for n in range(20)])
    local.stream(["P0,negative,"], "silent")
    local.anchor([f"P{n},{f'positive,{DAY}' if 5 <= n < 30 else 'negative,'}" for n in range(100)])
    lab, silent = surveil.estimate(local.db).confirmations
    expected = {"sensitivity": 15 / 25, "specificity": 70 / 75, "npv": 70 / 80, "dates_agree": 1}
    for name, value in expected.items():
        assert limits(getattr(lab, name)) == pytest.approx((value,) * 3)
    assert (silent.sensitivity.value, silent.specificity.value, silent.dates_agree) == (0, 1, None)


def test_cases_after_a_loss_are_missed_by_every_stream(local):
    """Of 80 who stayed, 20 were cases and the lab flags 15. So 5 of the 20 who left were too."""
    local.roster([f"P{n}" for n in range(100)])
    local.stream([f"P{n},positive,{DAY}" for n in range(15)])
    said = [f"positive,{DAY},"] * 20 + ["negative,,"] * 60 + ["negative,,2019-01-01"] * 20
    rows = [f"P{n},{text}" for n, text in enumerate(said)]
    file = local.file(rows, "patient_id,result,event_date,lost_date")
    local.run(f"ingest anchor {file} --anchor review --through 2022-05-01")
    (lab,) = surveil.estimate(local.db).confirmations
    assert (lab.sensitivity.value, lab.npv.value) == pytest.approx((15 / 25, 75 / 85))
