"""Reports of a realistic registry: signals, rules, false flags, and each choice of question."""

import json
import re
from datetime import date
from itertools import combinations
from pathlib import Path

import openpyxl
import pytest

from surveil.reporting.sections.contents import SECTIONS
from tests.reporting.cohort import PATIENTS
from tests.reporting.formats import BULLETIN, Page


def reported(study, run, options=""):
    study.run(f"report --run {run} {options} -o r.html -o r.json -o r.xlsx")
    page = Page(Path("r.html").read_text("utf-8"))
    return page, json.loads(Path("r.json").read_bytes()), openpyxl.load_workbook("r.xlsx")


def test_an_estimate_that_allows_for_false_flags_is_explained_and_its_parts_add_up(study):
    page, report, _ = reported(study, 2)
    cases = {result["estimator"]: round(result["estimate"] or 0) for result in report["results"]}
    summary = page["summary"]
    assert f"{cases['three-pool']:,}, and not the {cases['five-cell-fpc1']:,} that comes" in summary
    assert "too high" not in summary
    sums = re.search(r"recorded ([\d,]+) cases.*?missed about (\d+), and that about (\d+)", summary)
    recorded, missed, false = (int(count.replace(",", "")) for count in sums.groups())
    assert recorded + missed - false == cases["three-pool"]
    assert "No flag is taken on trust" in page["methods"]
    assert "The streams flag some members falsely" not in page.source
    assert "discordant" in {check["code"] for check in report["checks"]}
    claims = next(stream for stream in report["streams"] if stream["name"] == "claims")
    assert f"{claims['confirmed']} of {claims['reviewed']}" in page["counts"]
    for name in ("sensitivity", "specificity", "npv", "dates_agree"):
        assert f"{claims[name]['value']:.1%}" in page["streams"]


@pytest.mark.parametrize("audience", ["--internal", "--public"])
@pytest.mark.parametrize("run", [2, 3, 4])
def test_the_bulletin_holds_no_term_of_art_and_a_public_report_no_advice_for_staff(
    study, run, audience
):
    page, report, _ = reported(study, run, audience)
    names = "|".join(result["estimator"] for result in report["results"])
    bulletin = page.text_of(*BULLETIN, "change")
    assert not re.findall(rf"\b(?:{names}|discordant|surveil|[Pp]revalence|n\d+)\b|--\w", bulletin)
    assert not re.findall(r"\d{4}-\d\d-\d\d", page.text_of(*BULLETIN, *SECTIONS))
    assert all(check["meaning"] for check in report["checks"])
    if audience == "--public":
        assert not re.findall(r"`|--\w", json.dumps(report))
        assert "<code>" not in page.source


def test_two_anchors_difference_has_its_interval_and_meaning_and_no_import_is_listed_twice(study):
    page, report, _ = reported(study, 2)
    previous = report["previous"]
    value, (low, high) = previous["difference"].values()
    assert f"{value:+.0f} {low:+.0f} to {high:+.0f}" in page["change"]
    assert "is not the number of new cases" in page["change"]
    assert "cross-checks, not figures to quote" in page["periods"]
    assert previous["removed"] == []
    assert [entry["name"] for entry in report["imports"] if entry["earlier_anchor_only"]] == [
        "2023"
    ]


def test_a_stratum_with_no_estimate_has_its_reason_and_is_listed_as_merged(study):
    page, _, book = reported(study, 2)
    assert re.search(r"Hilltop \d+ \d+ No estimate\. The anchor has no result", page["strata"])
    assert "Hilltop" in page["strata"].partition("Strata merged for the total")[2]
    assert "Hilltop" in str(list(book["Merged strata"].values))


@pytest.mark.parametrize("run", [2, 3])
def test_every_percentage_in_a_table_or_on_page_one_has_its_limits(study, run):
    page, _, _ = reported(study, run)
    text = page.text_of(*BULLETIN, "strata", "counts")
    share = r"[\d.]+\.\d+%"
    assert len(re.findall(share, text)) > 30
    assert not re.findall(share, re.sub(rf"({share} \(?)?{share} to {share}", "", text))


def test_the_first_sentence_states_the_whole_question(study):
    followed = sum(patient.diagnosed <= date(2021, 12, 31) for patient in PATIENTS)
    assert re.match(
        r"Summary We estimate \d+ cases of breast cancer recurrence within 3 years of the index "
        rf"date among the {followed:,} members who had been followed that long, as of 31 December "
        r"2024 \(95% interval \d+ to \d+\)\.",
        reported(study, 3)[0]["summary"],
    )
    summary = reported(study, 4)[0]["summary"]
    assert re.match(
        r"Summary We estimate \d+ new cases of breast cancer recurrence among the [\d,]+ members "
        "whose hospital is Northside, from 1 January 2023 through 31 December 2024",
        summary,
    )
    assert "Completeness" not in summary, "no case is recorded where every stream is a signal"


def test_a_rule_stands_with_its_steps_its_predictive_value_and_that_it_was_changed(study):
    page, report, book = reported(study, 3)
    claims = next(stream for stream in report["streams"] if stream["name"] == "claims")
    steps = [step["members"] for step in claims["steps"]]
    assert steps == sorted(steps, reverse=True)
    assert steps[0] > steps[-1] == claims["flagged"]
    assert [row[2] for row in book["Steps of rules"].values][1:] == steps
    assert "signalled by positive records on 2 days at least 30 days apart" in page["counts"]
    assert f"{claims['predictive_value']['value']:.1%}" in page["streams"]
    assert "changed after the anchor's results came in" in page["counts"]
    assert f"Another {report['signalled']} members were signalled" in page["summary"]


def test_new_cases_shares_by_year_and_comparisons_are_in_every_format(study):
    page, report, book = reported(study, 3)
    assert [year["within"] for year in report["follow_up"]] == ["1 year", "2 years", "3 years"]
    for year in report["follow_up"]:
        assert f"{year['result']['prevalence']['value']:.1%}" in page["time"]
    new = [point["new"]["result"]["estimate"] for point in report["timeline"]]
    assert [row[2] for row in book["New cases"].values][1:] == pytest.approx(new)
    assert book["Since the index date"].max_row == 4
    ratios = [row["risk_ratio"]["value"] for row in report["groups"] if row["ratio"]]
    assert len(ratios) == 3
    assert all(
        f"{ratio:.2f}" in page["breakdown"].partition("Compared with")[2] for ratio in ratios
    )
    assert {"Ratio, lower", "Risk ratio, lower"} <= set(next(book["Groups"].values))
    assert "crude risk is divided by that of White / I" in page["breakdown"]
    assert sum(tag == "img" for tag, _ in page.elements) == 1


@pytest.mark.parametrize("below", [5, 11, 30, 60])
def test_no_two_printed_counts_that_lie_inside_one_another_differ_by_a_small_count(study, below):
    _, report, _ = reported(study, 3, f"--public --suppress-below {below}")
    claims = next(stream for stream in report["streams"] if stream["name"] == "claims")
    times = [*report["timeline"], *report["follow_up"]]
    nested = [
        [report["recorded"], *(time["recorded"] for time in times)],
        [report["signalled"], *(point["signalled"] for point in report["timeline"])],
        [report["signalled"], claims["flagged"], *(step["members"] for step in claims["steps"])],
    ]
    for counts in nested:
        printed = {0, *filter(None, counts)}
        assert len(printed) > 1
        assert min(abs(one - other) for one, other in combinations(printed, 2)) >= below
    assert (claims["reviewed"], claims["confirmed"]) == (None, None)


def test_without_rounding_no_estimate_is_printed_that_rests_on_a_small_signalled_count(study):
    def results(report):
        yield report["results"][0], report["cells"]
        for row in (*report["groups"], *report["follow_up"]):
            yield row["result"], row["cells"]

    full = list(results(reported(study, 3)[1]))
    public = reported(study, 3, "--public")[1]
    assert {result["withheld"] for result, _ in results(public)} == {True, False}
    for (result, _), (_, cells) in zip(results(public), full, strict=True):
        behind = [cells[f"signalled_{kind}"] for kind in ("positive", "negative", "unsampled")]
        behind.append(cells["n6"] - cells["signalled_positive"])
        assert result["withheld"] or not any(0 < count < 11 for count in behind)
    for row in public["groups"]:
        assert not (row["result"]["withheld"] and (row["difference"] or row["ratio"]))


def test_under_rounding_every_new_figure_is_a_multiple_or_made_from_multiples(study):
    _, report, _ = reported(study, 3, "--public --round-to 5")
    counts = ("recorded", "signalled", "members", "flagged", "estimate", "cases", "cohort_size")
    numbers = re.findall(rf'"(?:{"|".join(counts)})": ([\d.]+)', json.dumps(report))
    assert len(numbers) > 60
    assert all(float(number) % 5 == 0 and number not in ("5", "10") for number in numbers)
    shares = {row["label"]: row["result"]["estimate"] / row["members"] for row in report["groups"]}
    reference = shares.pop("White / I")
    ratios = [row["ratio"]["value"] for row in report["groups"] if row["ratio"]]
    assert ratios == pytest.approx([share / reference for share in shares.values()], abs=0.015)
