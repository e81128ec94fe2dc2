"""What an internal report says. CRISP's figures are from Doerfler et al."""

import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from surveil.analysis.model import Checks
from surveil.estimation.result import Result
from surveil.reporting import wording
from tests.reporting import runs
from tests.reporting.formats import as_json, as_page, as_workbook, rendered
from tests.reporting.runs import Member, caution, from_cells, run_of

HOSTILE = '{=1+1}</style><script>alert("$x^$")</script>{{ 7 * 7 }}`<i>`'


def with_analysis(run, **changes):
    return replace(run, analysis=replace(run.analysis, **changes))


def test_the_summary_answers_in_plain_words_with_the_serious_warnings(crisp):
    summary = as_page(crisp)["summary"]
    assert (
        "We estimate 162 cases among the cohort’s 1,029 members as of 31 December 2023 "
        "(95% interval 129 to 204)."
    ) in summary
    for figure in (
        "Had the outcome 15.7%",
        "recorded 64",
        "missed 98 65 to 140",
        "Completeness 39.6%",
    ):
        assert figure in summary
    assert "Title of discordant. The review found that some members" in summary
    assert "unmatched" not in summary


def test_the_change_gives_both_runs_and_the_imports_between_them():
    run = run_of(from_cells(169, 12, 52, 19, 777), before=from_cells(169, 12, 42, 19, 787))
    change = as_page(run)["change"]
    assert "earlier events 54 64 +10 Estimated cases 95% interval 153 " in change
    assert "+9" not in change
    assert "is not the number of new cases" in change
    assert "Imports added Import 3, stream hospital" in change


def test_a_point_lies_on_a_tick_that_is_labelled_with_its_own_month(crisp):
    source = next(attrs["src"] for tag, attrs in as_page(crisp).elements if tag == "img")
    chart = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
    (last_estimate,) = chart.iterfind("{*}circle")
    labels = [t.text for t in chart.iterfind("{*}text") if t.get("x") == last_estimate.get("cx")]
    assert labels == ["Dec", "2023"]


def test_a_row_whose_sample_found_no_missed_case_is_not_called_complete():
    members = from_cells(10, 2, 10, 0, 190, group="A") + from_cells(90, 9, 40, 9, 400, group="B")
    groups = as_page(run_of(members))["breakdown"]
    lowest = re.search(r"A a 212 12 12 to \d+ ([\d.]+)% to 100\.0% [\d.]+% to [\d.]+% B", groups)
    assert float(lowest[1]) < 50
    assert "a Too few charts were reviewed" in groups


def test_an_import_that_release_one_called_dropped_is_not_listed_so_while_in_use():
    run = run_of(from_cells(169, 12, 52, 19, 777), before=from_cells(169, 12, 42, 19, 787))
    gone = runs.an_import(9, "stream", "gone")
    run = replace(run, change=replace(run.change, removed=(run.imports[1], gone)))
    assert [entry["name"] for entry in as_json(run)["previous"]["removed"]] == ["gone"]


def test_records_after_the_anchors_date_are_never_given_an_estimate():
    run = run_of(from_cells(169, 12, 52, 19, 777) + from_cells(0, 0, 5, 0, 0, quarter=9))
    assert "31 March 2024 69 recorded only" in as_page(run)["time"]


def test_the_exact_interval_and_the_gain_in_precision_stand_beside_the_headline(crisp):
    estimators = as_page(crisp)["estimators"]
    assert estimators.index("129.4 to 204.2") < estimators.index("128.0 to 206.0 exact")
    assert estimators.index("128.0 to 206.0 exact") < estimators.index("chapman")
    assert "118 to 210. Using the streams as well makes it 19% narrower" in estimators


def test_overlap_and_completeness_count_only_flags_that_the_anchor_did_not_overturn():
    both = {"claims": 1, "hospital": 1}
    members = from_cells(166, 12, 45, 19, 777) + 7 * [Member(1, both)]
    report = as_json(run_of(members + 3 * [Member(flags=both, sampled=True)]))
    assert report["overlap"] == [
        {"streams": ["hospital"], "cases": 57},
        {"streams": ["claims", "hospital"], "cases": 7},
    ]
    assert report["streams"][0]["completeness"] == pytest.approx(7 / 161.5266, abs=1e-6)


def test_every_recorded_case_is_in_the_overlap_chart_of_twelve_streams(crowded):
    overlap = as_json(crowded)["overlap"]
    rest = crowded.analysis.linkage.cells.recorded - sum(row["cases"] for row in overlap[:12])
    page = as_page(crowded)
    assert f"{len(overlap) - 12} rarer combinations {rest}" in page["counts"]
    assert "groups need not add up to the total" in page["breakdown"]


def test_each_of_the_five_checks_is_reported_even_when_it_finds_nothing(crisp):
    assert as_page(with_analysis(crisp, cautions=()))["quality"].count("Nothing found") == 5
    checks = Checks(nonresponse_bounds=(150.2, 190.7))
    quality = as_page(with_analysis(crisp, cautions=(caution("nonresponse"),), checks=checks))
    assert "All negative 150 All positive 191" in quality["quality"]
    assert "Not checked Independence" in quality["quality"]


def test_provenance_names_the_run_its_files_and_the_capture_table(crisp):
    methods = as_page(crisp)["methods"]
    for fact in (runs.SHA256, runs.FILE, runs.USER, "seed 987654", "surveil 1.0.0", "777 (n37)"):
        assert fact in methods


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize(
    ("cells", "sentence"),
    [
        ((50, 0, 0, 0, 950), "We estimate 0 cases"),
        ((0, 12, 20, 0, 900), "cannot be estimated"),
        ((80, 20, 0, 20, 0), "We estimate 40 cases"),
    ],
)
def test_a_cohort_with_no_cases_no_estimate_or_no_uncertainty_is_reported(cells, sentence, public):
    run = replace(run_of(from_cells(*cells), streams=["hospital"]), timeline=())
    page = as_page(run, public=public)
    assert sentence in page["summary"]
    assert not re.findall(r"\b(None|nan|inf)\b", re.sub(r'data:[^"]*', "", page.source))
    assert as_workbook(run, public=public)["Summary"]["B1"].value == "Case surveillance report"


def test_a_run_with_no_date_a_bare_headline_and_a_failed_plugin_is_reported(crisp):
    linkage = crisp.analysis.linkage
    run = with_analysis(
        replace(crisp, timeline=tuple(replace(p, result=None) for p in crisp.timeline)),
        linkage=replace(linkage, basis=replace(linkage.basis, as_of=None)),
        results=(Result("theirs", 150.0), Result("broken", notes=("It raised.",), failed=True)),
    )
    page = as_page(run)
    assert "We estimate 150 cases among the cohort’s 1,029 members." in page["summary"]
    assert "broken Failed. It raised." in page["estimators"]


def test_users_text_stays_text_in_the_page_and_the_workbook():
    members = from_cells(30, 12, 20, 12, 90, HOSTILE, stratum=HOSTILE, group=HOSTILE)
    members += from_cells(30, 12, 20, 12, 90, stratum="B", group="y")
    run = run_of(members, cautions=[replace(caution("x", serious=True), finding=HOSTILE)])
    noted = replace(run.analysis.headline, notes=(HOSTILE,))
    run = with_analysis(run, results=(noted,))
    page = as_page(run, title=HOSTILE)
    assert not {"script", "i"} & {tag for tag, _ in page.elements}
    assert HOSTILE in page["breakdown"]
    assert HOSTILE in page["streams"]
    cells = [cell for sheet in as_workbook(run, title=HOSTILE) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if "1+1" in str(cell.value)} == {"s"}


def test_the_json_and_the_workbook_hold_the_numbers_unrounded(crisp):
    report, summary = as_json(crisp), dict(as_workbook(crisp)["Summary"].values)
    assert report["results"][0]["estimate"] == pytest.approx(161.5266, abs=1e-4)
    assert summary["Estimate"] == pytest.approx(161.5266, abs=1e-4)
    assert (report["cells"]["n6"], summary["n6"]) == (19, 19)


def test_a_run_gives_the_same_bytes_again(crisp):
    first = {suffix: rendered(crisp, suffix) for suffix in ("html", "json", "xlsx")}
    assert first == {suffix: rendered(crisp, suffix) for suffix in first}


def test_every_chart_has_a_text_alternative(crisp):
    charts = [attrs for tag, attrs in as_page(crisp).elements if tag in ("svg", "img")]
    assert len(charts) > 10
    assert all(c.get("alt") or c.get("aria-label") or c.get("aria-hidden") for c in charts)


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0.0%"), (0.15697, "15.7%"), (0.0000432, "0.0043%"), (1, "100.0%")]
)
def test_a_rare_outcome_is_not_rounded_to_nothing(share, text):
    assert wording.percent(share) == text


def test_rounded_missed_and_recorded_cases_add_up_to_the_rounded_estimate():
    assert (wording.number(161.5), wording.number(161.5 - 63)) == ("162", "99")
