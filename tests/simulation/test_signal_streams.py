"""Simulated signal streams, against an independent implementation's figures."""

import numpy as np
import pytest

from surveil import Scenario, StratifiedScenario, SurveilError, simulate
from surveil.simulation.random_tables import draw_tables


def cohort(members, cases, trusted, sensitivity, charts, share=None, **more):
    return Scenario(
        cohort_size=members,
        cases=cases,
        anchor_size=charts,
        stream_sensitivity=trusted,
        signal_sensitivity=sensitivity,
        signal_share=share,
        **{"signal_ppv": 0.6, **more},
    )


def with_and_without_signals(scenario):
    names = ["signal-adjusted", "five-cell-fpc1"]
    results = simulate(scenario, replicates=5_000, estimators=names).results
    return [one for one in results if one.interval == "credible"]


@pytest.mark.parametrize(
    ("scenario", "width", "width_ignoring_signals"),
    [
        (cohort(20_000, 2_600, 0, 0.8, 400), 1_012, 1_302),
        (cohort(20_000, 2_600, 0.5, 0.9, 400), 787, 964),
        (cohort(20_000, 2_600, 0.5, 0.9, 400, 0.33), 607, 1_029),
        (cohort(20_000, 600, 0, 0.9, 400, 0.33), 369, 784),
        (cohort(1_029, 156, 0.4, 0.7, 200), 62, 73),
    ],
)
def test_signal_adjusted_covers_and_is_narrower(scenario, width, width_ignoring_signals):
    adjusted, ignoring = with_and_without_signals(scenario)
    assert adjusted.coverage >= 0.93
    assert adjusted.mean == pytest.approx(scenario.cases, rel=0.01)
    assert adjusted.mean_width == pytest.approx(width, rel=0.03)
    assert ignoring.mean_width == pytest.approx(width_ignoring_signals, rel=0.03)


def test_signal_adjusted_covers_over_twelve_unequal_strata():
    members = (2400, 1600, 1040, 720, 560, 400, 320, 240, 240, 160, 160, 160)
    strata = tuple(cohort(n, n // 8, 0.4, 0.8, n * 3 // 40, 0.33) for n in members)
    adjusted, ignoring = with_and_without_signals(StratifiedScenario(strata))
    assert adjusted.coverage >= 0.93
    assert adjusted.mean == pytest.approx(1_000, rel=0.01)
    # The independent figures do not say how their strata were sampled, which scales both widths.
    assert adjusted.mean_width / ignoring.mean_width == pytest.approx(232 / 378, rel=0.03)


def test_signal_adjusted_leads_where_there_is_a_signal_stream():
    scenario = Scenario(
        cohort_size=300, cases=40, anchor_size=60, signal_sensitivity=0.8, signal_ppv=0.5
    )
    results = simulate(scenario, replicates=50).results
    assert [*dict.fromkeys(one.estimator for one in results)][:2] == [
        "signal-adjusted",
        "five-cell-fpc1",
    ]


@pytest.mark.parametrize("share", [None, 0.4])
def test_whole_table_draws_match_a_cohort_simulated_member_by_member(share):
    rng, shape = np.random.default_rng(3), (20_000, 60)
    case = np.arange(60) < 20
    flagged = rng.random(shape) < np.where(case, 0.5, 0.2)
    # Of 40 non-cases, 16 on average: as many as the cases that it flags.
    signalled = (rng.random(shape) < np.where(case, 0.8, 0.4)) & ~flagged
    lots = rng.random(shape)

    def first(members, number):
        return members & (np.where(members, lots, 2).argsort(axis=1).argsort(axis=1) < number)

    drawn = first(signalled, 6) | first(~signalled, 9) if share else first(lots < 1, 15)
    sampled = drawn & (rng.random(shape) >= 0.25)
    negative, positive, unsampled = sampled & ~case, sampled & case, ~sampled
    five = [negative, positive & flagged, unsampled & flagged, positive & ~flagged]
    finer = [negative & flagged, positive & signalled, negative & signalled, unsampled & signalled]
    naive = np.sum([*five, unsampled & ~flagged, *finer], axis=2)
    scenario = cohort(
        60, 20, 0.5, 0.8, 15, share, signal_ppv=0.5, false_flag_rate=0.2, nonresponse=0.25
    )
    counts = np.concatenate([counts for counts, *_ in draw_tables(scenario, shape[0], seed=1)])
    found = counts.sum(axis=1)[:, [0, 1, 2, 3, 4, 5, 9, 10, 11]].T
    assert counts.shape[1] == (2 if share else 1)
    assert found.mean(axis=1) == pytest.approx(naive.mean(axis=1), abs=0.1)
    assert np.cov(found) == pytest.approx(np.cov(naive), rel=0.05, abs=0.25)


@pytest.mark.parametrize(
    ("settings", "option"),
    [
        ({"signal_sensitivity": 0.8}, "signal_ppv"),
        ({"signal_share": 0.3}, "signal_sensitivity"),
        ({"signal_sensitivity": 0.8, "signal_ppv": 0.1}, "signal_ppv"),
        ({"signal_sensitivity": 0, "signal_ppv": 0}, "signal_ppv"),
        ({"nonresponse": 8}, "nonresponse"),
    ],
)
def test_an_impossible_signal_stream_names_the_setting_at_fault(settings, option):
    with pytest.raises(SurveilError) as refusal:
        Scenario(cohort_size=100, cases=30, anchor_size=20, stream_sensitivity=0.5, **settings)
    assert refusal.value.problems[0].option == option
