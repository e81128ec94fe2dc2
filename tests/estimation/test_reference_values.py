"""Published and independently computed values.

reference-values.csv holds what the R functions of Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller
and Lyles give on 12 tables, with credible limits from 1,000,000 draws.
"""

import csv
from pathlib import Path

import pytest

from surveil.estimation.table import FIVE_CELLS
from tests.estimation.tables import CRISP, HOSPITALS, result

with Path(__file__).with_name("reference-values.csv").open(encoding="utf-8") as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:7]))
def test_the_authors_r_functions_are_matched(row):
    found = result(row["estimator"], [int(row[cell]) for cell in FIVE_CELLS])
    by_draws = row["estimator"].startswith("five-cell") and row["interval"] == "credible"
    limits = (float(row["lower"]), float(row["upper"]))
    assert (found.estimate, found.se) == pytest.approx(
        (float(row["estimate"]), float(row["se"])), abs=1e-3
    )
    assert found.intervals[row["interval"]] == pytest.approx(
        limits, abs=0.015 * found.se if by_draws else 1e-3
    )


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("five-cell-fpc1", (129.37, 204.22)),
        ("five-cell-fpc2", (127.30, 206.97)),
        ("five-cell-unadjusted", (123.91, 211.47)),
    ],
)
def test_crisp_credible_limits_are_the_ones_to_report(name, limits):
    assert result(name, CRISP).interval == pytest.approx(limits, abs=0.006)


def test_crisp_exact_interval():
    assert result("five-cell-fpc1", CRISP).intervals["exact"] == (128, 206)


def test_crisp_by_four_cell():
    found = result("four-cell", CRISP)
    assert (found.estimate, found.se) == pytest.approx((161.755, 20.1294), abs=1e-4)


def test_crisp_by_lincoln_petersen():
    found = result("lincoln-petersen", CRISP)
    assert (found.estimate, found.se**2) == pytest.approx((64 * 31 / 12, 64 * 31 * 52 * 19 / 12**3))
    assert found.interval == pytest.approx((119.66, 262.99), abs=0.005)


def test_crisp_allowing_for_false_flags_matches_r_survey():
    found = result("ppv-adjusted", CRISP, discordant=3)
    assert (found.estimate, found.se) == pytest.approx((152.4, 20.352), abs=1e-3)


def test_seven_cell_example_of_lyles_2023():
    found = result("seven-cell", (6 + 33, 5, 46, 6, 100 + 304), n1=6, n3=100)
    assert (found.estimate, found.se) == pytest.approx((103.7692, 18.8999), abs=1e-4)
    assert found.interval == (73, 152)


def test_strata_add_up_as_in_r_survey():
    found = result("five-cell-fpc1", *HOSPITALS)
    assert (found.estimate, found.se) == pytest.approx((159.3003, 19.0391), abs=1e-4)
    assert found.interval == pytest.approx((126.58, 201.94), abs=0.005)
    assert set(found.intervals) == {"credible", "wald"}


def test_derived_figures_follow_from_the_count_and_its_limits():
    found = result("five-cell-fpc1", CRISP)
    assert found.prevalence.value == pytest.approx(161.5266 / 1029)
    assert found.prevalence.interval == pytest.approx((129.37 / 1029, 204.22 / 1029), rel=1e-4)
    assert found.missed.value == pytest.approx(161.5266 - 64)
    assert found.missed.interval == pytest.approx((129.37 - 64, 204.22 - 64), rel=1e-4)
    assert found.completeness.value == pytest.approx(0.396, abs=5e-4)
    assert found.completeness.interval == pytest.approx((64 / 204.22, 64 / 129.37), rel=1e-4)


def test_a_wald_interval_at_90_percent_spans_1_645_standard_errors():
    lower, upper = result("five-cell-fpc1", CRISP, level=0.9).intervals["wald"]
    assert (upper - lower) / 2 == pytest.approx(1.644854 * 19.0860, abs=1e-3)
