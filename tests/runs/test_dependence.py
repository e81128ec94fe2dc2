"""A stream that was fed by the anchor is noticed, and a fair one is left alone."""

import random
from itertools import product
from math import comb, prod

import pytest

import surveil
from surveil.estimation.independence import upper_tail
from surveil.readers.small_table import read_small_table

CODE = "dependent-stream"


def says(members):
    """Every fifth member is a case."""
    return [f"P{n},negative," if n % 5 else f"P{n},positive,2020-06-01" for n in members]


def drawn(seed, members=1000, size=100):
    return random.Random(seed).sample(range(members), size)


def start(registry, members=1000):
    registry.roster([f"P{n},{'AB'[n >= 100]},M{n}" for n in range(members)], "patient_id,site,mrn")
    registry.stream(says(range(0, members, 10)))
    return registry


def problem_of(registry):
    with pytest.raises(surveil.SurveilError) as refusal:
        surveil.estimate(registry.db)
    return refusal.value.problems[0]


def test_upper_tail_is_that_of_every_possible_sample():
    strata = [(9, 4, 3), (7, 2, 5), (5, 5, 2)]
    for observed in range(10):
        expected = sum(
            prod(
                comb(marked, k) * comb(size - marked, n - k) / comb(size, n)
                for k, (size, marked, n) in zip(counts, strata, strict=True)
            )
            for counts in product(*(range(n + 1) for _, _, n in strata))
            if sum(counts) >= observed
        )
        assert upper_tail(strata, observed) == pytest.approx(expected)


@pytest.mark.parametrize("stream_first", [True, False])
def test_worklist_as_a_stream_warns_in_either_order_and_is_refused(local, stream_first):
    registry = start(local)
    steps = [
        lambda: registry.stream(says(drawn(1)), "charts"),
        lambda: registry.anchor(says(drawn(1))),
    ]
    first, second = (step().stderr for step in (steps if stream_first else reversed(steps)))
    undo = f"surveil imports undo {3 if stream_first else 4}"
    assert (first, undo in second) == ("", True)
    for command in ("estimate", "report -o report.json"):
        assert undo in registry.refusal(command)
    problem = problem_of(registry)
    assert (problem.code, problem.option) == (CODE, "allow_dependent")
    assert registry.json("runs list")["runs"] == []
    assert CODE not in registry.warnings("estimate --stream lab")


def test_going_on_in_spite_of_it_is_stored_and_verifies(local):
    start(local).anchor(says(drawn(1)))
    local.stream(says(drawn(1)), "charts")
    assert CODE in local.warnings("report --allow-dependent -o report.json")
    analysis = surveil.get_run(local.db, 1).analysis
    assert analysis.allow_dependent
    assert analysis.checks.dependent == (
        surveil.Dependence(stream="charts", file=4, members=100, sampled=100, expected=10),
    )
    local.run("runs verify")


@pytest.mark.parametrize(("mentioned", "refused"), [(5, False), (6, True)])
def test_line_is_drawn_at_one_in_a_million(local, mentioned, refused):
    assert (comb(100, mentioned) / comb(1000, mentioned) < 1e-6) == refused
    start(local).anchor(says(drawn(1)))
    local.stream([f"P{n},negative," for n in drawn(1)[:mentioned]], "charts")
    assert local.invoke("estimate").exit_code == refused


def test_findings_fed_in_among_many_negative_records_are_noticed_in_the_flagged(local):
    start(local).anchor(says(drawn(1)))
    found = {n for n in drawn(1) if n % 5 == 0}
    rows = [f"P{n},{'positive' if n in found else 'negative'},2020-06-01" for n in range(1000)]
    assert 'Stream "clinic" flags' in local.stream(rows, "clinic").stderr
    assert problem_of(local).code == CODE


def test_records_that_are_linked_by_a_key_are_tested_too(registry):
    start(registry).anchor(says(drawn(1)))
    file = registry.file([f"M{n}" for n in drawn(1)], "mrn")
    result = registry.json(f"ingest stream {file} --stream charts --link-on mrn --all-positive")
    assert [warning["code"] for warning in result["warnings"]] == [CODE]
    assert CODE in registry.warnings("match run --stream charts")
    registry.run("match export --stream charts --status accepted -o links.csv")
    sheet = read_small_table("links.csv")
    rows = [row | {"decision": "accept"} for _, row in sheet.rows]
    filled = registry.file([",".join(row.values()) for row in rows], ",".join(rows[0]))
    assert CODE in registry.warnings(f"match review {filled}")


def test_stream_of_one_heavily_sampled_stratum_is_fair(local):
    sample = drawn(1, 100, 80) + [100 + n for n in drawn(2, 900, 20)]
    start(local).stream(says(range(100)), "site-a")
    assert local.anchor(says(sample), options="--through 2022-05-01 --strata site").stderr == ""
    local.run("estimate")
    local.anchor(says(sample), "undeclared")
    assert "must declare them" in local.refusal("estimate --anchor undeclared")


def test_last_years_review_is_fair_for_a_new_anchor_and_left_out_of_its_own(local):
    start(local).anchor(says(drawn(1)), "old", "--through 2021-05-01")
    alone = surveil.estimate(local.db).headline.estimate
    local.anchor(says(drawn(2)), "new")
    assert local.stream(says(drawn(1)), "reviews").stderr == ""
    run = surveil.report(local.db, outputs=[]).run
    assert CODE not in {caution.code for caution in run.analysis.cautions}
    assert [(old.left_out, old.result.estimate) for old in run.earlier_anchors] == [((5,), alone)]
    local.run("runs verify")


def draw(registry, name, options):
    registry.run(f"anchor draw --anchor {name} {options} -o {name}.csv")
    return [int(row["patient_id"][1:]) for _, row in read_small_table(f"{name}.csv").rows]


def test_signals_are_fair_for_an_anchor_that_oversamples_them_and_its_worklist_is_not(registry):
    start(registry).stream([f"P{n},positive,2020-06-01" for n in range(1, 1000, 15)], "claims")
    registry.run("streams set claims --signal")
    design = "--size 100 --signal-share 0.5 --strata site --seed 1 --through 2022-05-01"
    sample = draw(registry, "review", design)
    assert sum(n % 15 == 1 for n in sample) >= 50
    assert registry.anchor(says(sample), options="").stderr == ""
    assert not {CODE, "independence"} & registry.warnings("estimate")
    registry.stream(says(sample), "charts")
    assert problem_of(registry).code == CODE


def test_last_years_review_is_not_fair_for_an_anchor_that_follows_its_members(local):
    sample = draw(start(local), "old", "--size 100 --seed 1 --through 2021-05-01")
    local.anchor(says(sample), "old", "")
    local.run("report -o report.json")
    local.anchor(says(draw(local, "new", "--follow old --through 2022-05-01")), "new", "")
    change = surveil.report(local.db, outputs=[]).run.change
    assert (change.run, change.difference) == (1, None)
    assert 'anchor "new"' in local.stream(says(sample), "reviews").stderr
    assert problem_of(local).code == CODE


def test_stream_that_was_fed_a_little_at_a_time_is_noticed_as_a_whole(local):
    start(local).anchor(says(drawn(1)))
    months = [[f"P{n},positive,2020-06-01" for n in drawn(1)[at : at + 4]] for at in (0, 4)]
    first, second = (local.stream(rows, "clinic").stderr for rows in months)
    assert (first, 'Stream "clinic" flags 8 members' in second) == ("", True)


def test_large_cohort_that_is_screened_by_controls_gives_the_same_verdicts(local):
    members, sample = 12_000, drawn(1, 12_000, 60)
    start(local, members).anchor(says(sample))
    others = sorted(set(range(members)) - set(sample))
    for inside, refused in ((18, False), (22, True)):
        some = random.Random(inside).sample(others, 1400 - inside) + sample[:inside]
        tail = sum(comb(1400, k) * comb(members - 1400, 60 - k) for k in range(inside, 61))
        assert (tail / comb(members, 60) < 1e-6) == refused
        warning = local.stream([f"P{n},negative," for n in some], "clinic").stderr
        assert ("own findings" in warning) == refused
