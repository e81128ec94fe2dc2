from itertools import product

import pytest

from surveil.plugin import CaptureTable, Cells, Decline, History, Settings, Stratum
from surveil.testing import check_estimator
from tests.loglinear.studies import DIABETES, HIV

CRISP = Cells(169, 12, 52, 19, 777)


@pytest.fixture
def estimate(package):
    def run(table, model="aic"):
        return package.estimator.per_table(table, Settings(options={"model": model}))

    return run


def study(seen, streams=("a", "b", "c"), discordant=0):
    """A table in which the last list is the anchor's positives."""
    lists = list(product((False, True), repeat=len(streams) + 1))[1:]
    histories = [
        History(flags[:-1], "positive" if flags[-1] else "unsampled", members)
        for flags, members in zip(lists, seen, strict=True)
    ]
    histories += [
        History((True,) * len(streams), "negative", discordant),
        History((False,) * len(streams), "negative", 5_000),
        History((False,) * len(streams), "unsampled", 100_000),
    ]
    cells = Cells(
        5_000 + discordant, sum(seen[2::2]), sum(seen[1::2]), seen[0], 100_000, discordant
    )
    return CaptureTable((Stratum(cells, {}, tuple(histories)),), streams)


def stratified(*cells):
    return CaptureTable(tuple(Stratum(one, {"site": f"S{n}"}) for n, one in enumerate(cells)))


@pytest.mark.parametrize("model", ["aic", "aic-all", "independence"])
@pytest.mark.slow
def test_it_conforms(package, model):
    check_estimator(package.estimator, options={"model": model}, tables=[study(HIV)])


@pytest.mark.parametrize(
    ("seen", "model", "cases", "note"),
    [
        (HIV, "aic", 12318, "Model chosen by AIC: a:b. "),
        (HIV, " B : a ", 12318, "Model: a:b."),
        (HIV, "pairs", 23444, "Model: a:b+a:c+a:anchor+b:c+b:anchor+c:anchor."),
        (DIABETES, "aic-all", 2771, "Model chosen by AIC: a:b+a:c+b:c+b:anchor+c:anchor. "),
        (DIABETES, "a:c+b:anchor,c:anchor", 2472, "Model: a:c+b:anchor+c:anchor."),
    ],
)
def test_model_is_named_or_chosen(estimate, seen, model, cases, note):
    answer = estimate(study(seen), model)
    assert round(answer.value) == cases
    assert answer.notes[0].startswith(note)


def test_model_that_the_data_contradict_is_said_to_fit_poorly(estimate):
    assert "poorly" in " ".join(estimate(study(DIABETES), "independence").notes)
    assert "poorly" not in " ".join(estimate(study(DIABETES), "aic-all").notes)


def test_cells_alone_give_lincoln_petersen(estimate):
    assert estimate(stratified(CRISP)).value == pytest.approx(64 * 31 / 12)


def test_discordant_members_are_on_no_list(estimate):
    answer = estimate(study(HIV, discordant=40))
    assert answer.value == estimate(study(HIV)).value
    assert "found negative" in answer.notes[-1]


def test_stream_that_flags_nobody_changes_nothing(estimate):
    answer = estimate(study(HIV + [0] * 16, ("empty", "a", "b", "c")))
    assert answer.value == pytest.approx(12318.5, abs=0.05)


def test_strata_sampled_at_different_rates_are_not_pooled(estimate):
    # The expected cells for 1,000 and 200 cases. Pooled, they would give 713.
    answer = estimate(stratified(Cells(450, 10, 190, 40, 9310), Cells(200, 90, 90, 10, 210)))
    assert answer.value == pytest.approx(1200)
    assert answer.se**2 == pytest.approx(200 * 50 * 190 * 40 / 10**3 + 180 * 100 * 90 * 10 / 90**3)
    assert not answer.intervals


def test_strata_sampled_at_one_rate_are_pooled(estimate):
    answer = estimate(stratified(Cells(90, 0, 22, 10, 392), Cells(79, 12, 30, 9, 385)))
    assert answer == estimate(stratified(CRISP))


def test_fully_reviewed_stratum_adds_its_known_cases(estimate):
    answer = estimate(stratified(CRISP, Cells(5, 0, 0, 3, 0)))
    assert answer.value == pytest.approx(64 * 31 / 12 + 3)


@pytest.mark.parametrize(
    ("table", "model", "reason"),
    [
        (stratified(CRISP, Cells(50, 0, 4, 3, 10)), "aic", 'in stratum "S1" cannot show'),
        (stratified(Cells(50, 0, 0, 0, 10)), "aic", "No list holds a case"),
        (study(HIV), "a:b:c:anchor", "under the model a:b:c:anchor"),
        (study(HIV), "a:lab", '"lab" in the model must be exactly one of: a, b, c, anchor'),
        (study(HIV, ("a", "b", "Anchor")), "a:anchor", '"anchor" in the model'),
        (study([1] * 1023, tuple("abcdefghi")), "aic", "at most 8 streams"),
    ],
)
def test_it_declines_with_the_reason(estimate, table, model, reason):
    answer = estimate(table, model)
    assert isinstance(answer, Decline)
    assert reason in answer.reason


@pytest.mark.parametrize("model", ["", "best", "a:", "a:A", "a:b+"])
def test_malformed_model_is_refused(package, model):
    with pytest.raises(AssertionError, match="two or more different names"):
        check_estimator(package.estimator, options={"model": model})
