"""Estimates from the database, and the checks beside them."""

import pytest

from tests.registry import CRISP


def test_crisp_patients_give_the_published_estimate(registry):
    registry.load_table(CRISP)
    assert registry.cells() == {"n15": 169, "n2": 12, "n4": 52, "n6": 19, "n37": 777}
    headline = registry.json("estimate")["results"][0]
    assert headline["estimator"] == "five-cell-fpc1"
    assert (headline["estimate"], headline["se"]) == pytest.approx((161.5266, 19.0860), abs=1e-4)
    assert headline["intervals"]["credible"] == pytest.approx([129.37, 204.22], abs=0.01)
    assert registry.warnings("estimate") == set()


def test_stratified_total_agrees_with_the_survey_package(registry):
    registry.load_table(CRISP, "--through 2022-05-01 --strata hospital")
    analysis = registry.json("estimate --by age_group")
    headline = analysis["results"][0]
    assert (headline["estimate"], headline["se"]) == pytest.approx((159.3003, 19.0391), abs=1e-4)
    assert analysis["strata"][0]["result"]["estimate"] == pytest.approx(14 + 286 * 8 / 60)
    assert "need not add up" in analysis["notes"][0]


def test_group_is_estimated_over_its_own_part_of_each_stratum(local):
    local.roster("A,x,F B,x,F C,x,F D,x,F E,y,F F,y,F G,x,M H,y,M", "patient_id,site,sex")
    local.anchor("A,positive, B,negative, E,negative, F,negative,", options="--strata site")
    women, men = local.json("estimate --by sex")["groups"]
    assert women["result"]["estimate"] == 4 * (1 / 2) + 2 * 0
    assert men["result"]["estimate"] is None


def test_nonresponse_bounds_keep_flagged_members_positive(local):
    local.roster("A B C D E F G H I")
    local.stream("A,positive,2020-01-01")
    local.anchor("A,, B,, C,, D,positive, E,negative,")
    bounds = local.json("estimate")["checks"]["nonresponse_bounds"]
    assert bounds == pytest.approx([1 + 8 * 1 / 4, 1 + 8 * 3 / 4])


def test_anchor_findings_fed_back_into_a_stream_raise_a_warning(local):
    local.load_table({"A": (169, 31, 52, 0, 777)})
    assert {"independence", "few-missed"} <= local.warnings("estimate")


def test_sparse_strata_are_named(local):
    local.load_table({"A": (52, 4, 10, 8, 226), "B": (2, 0, 3, 1, 40)}, "--strata hospital")
    assert local.json("estimate")["checks"]["sparse_strata"] == ["B"]


def test_another_headline_is_never_silent(local):
    local.load_table(CRISP)
    assert local.warnings("report --estimator chapman") == {"other-headline"}


def test_estimate_needs_an_anchor(local):
    local.roster("A B")
    assert "anchor draw" in local.refusal("estimate")
