"""A report for each hospital."""

import json
import re
from pathlib import Path

import pytest

import surveil
from surveil.reporting.file_names import group_names
from tests.registry import RESULTS, write
from tests.reporting.formats import Page, workbook_text

# Nobody in Dunmore's pool was reviewed, so its stratum is merged for the cohort's total.
HOSPITALS = {
    "Ashford": (52, 4, 10, 8, 226),
    "Bexley": (70, 3, 25, 6, 396),
    "Carlow": (47, 5, 17, 5, 155),
    "Dunmore": (0, 1, 1, 0, 18),
}
STRATIFIED = "--through 2022-05-01 --strata hospital"


def written(name):
    return json.loads(Path(name).read_bytes())


def test_each_report_has_its_own_figures_and_the_cohorts_and_nothing_of_another_hospital(local):
    local.load_table(HOSPITALS, STRATIFIED)
    total = local.json("estimate")["results"][0]["estimate"]
    outputs = " ".join(f"-o r-{{group}}.{suffix}" for suffix in ("html", "json", "xlsx"))
    reports = local.json(f"report --each hospital --by age_group --every year {outputs}")["reports"]
    assert [report["group"] for report in reports] == list(HOSPITALS)
    for name, (n15, n2, n4, n6, n37) in HOSPITALS.items():
        report, page = written(f"r-{name}.json"), Path(f"r-{name}.html").read_text("utf-8")
        own = n2 + n4 + (n15 + n6 + n37) * n6 / (n15 + n6) if n6 else None
        assert report["results"][0]["estimate"] == pytest.approx(own)
        assert report["whole_cohort"]["result"]["estimate"] == pytest.approx(total)
        assert f"members whose hospital is {name}" in Page(page)["summary"]
        assert "Beside the whole cohort" in Page(page)["summary"]
        for text in (page, json.dumps(report), workbook_text(f"r-{name}.xlsx")):
            assert set(re.findall("|".join(HOSPITALS), text)) == {name}
    local.run("runs verify")
    local.run("report --run 2 -o again-{group}.json")
    assert written("again-Bexley.json") == written("r-Bexley.json")


def test_nothing_is_counted_of_a_stream_that_is_another_hospitals_own(local):
    local.load_table(HOSPITALS, STRATIFIED)
    strangers = [f"X{number},positive,2021-01-01" for number in range(437)]
    write("bexley-export.csv", RESULTS, ["P370,positive,2021-01-01", *strangers])
    local.run("ingest stream bexley-export.csv --stream feed")
    told = local.invoke("report --where hospital=Ashford -o r.json -o r.html -o r.xlsx").stderr
    assert "Unmatched, in the whole cohort: 437 records" in told
    page = Page(Path("r.html").read_text("utf-8"))
    assert "records from any part of the cohort" in page["quality"]
    for text in (
        page["quality"] + page["methods"],
        str(written("r.json")),
        workbook_text("r.xlsx"),
    ):
        assert not re.findall(r"bexley|(?<![\w.])43[78]\b", text)


def test_a_hospital_with_no_member_in_the_question_is_named_once(local):
    rows = [f"P{n},{'AB'[n % 2]},2015-01-01" for n in range(40)] + ["Q1,Recent,2022-01-01"]
    columns, options = "patient_id,hospital,diagnosed", "--cohort study --index-date diagnosed"
    local.roster(rows, columns, options)
    local.anchor([f"P{n},negative," for n in range(20)])
    local.roster([*rows, "Q2,Joined,2015-01-01"], columns, options)
    for roster in ("", "--latest-roster"):
        told = local.invoke(f"report --each hospital --within 5y {roster} -o {{group}}.json").stderr
        (named,) = re.findall("no member whose hospital is (.*)", told)
        assert set(re.findall(r"\w+", named)) == {"Joined", "Recent"}
    assert {path.name for path in Path().glob("*.json")} == {"A.json", "B.json"}
    assert "of the whole cohort added" in written("A.json")["left_out"][0]["reason"]


def test_a_file_that_is_open_elsewhere_leaves_the_old_set_and_stores_no_run(local, monkeypatch):
    local.load_table(HOSPITALS, STRATIFIED)
    old = {f"{name}.json": f"last year's {name}" for name in ("Ashford", "Carlow", "Dunmore")}
    for name, text in old.items():
        Path(name).write_text(text)
    move = Path.replace

    def as_on_windows(source, target):
        if "Carlow.json" in (source.name, Path(target).name):
            raise PermissionError(13, "It is being used by another process")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert "Carlow.json could not be" in local.refusal("report --each hospital -o {group}.json")
    assert surveil.list_runs(local.db) == ()
    assert {path.name: path.read_text() for path in Path().glob("*.json*")} == old


def test_if_one_report_cannot_be_written_none_is_and_no_run_is_stored(local):
    local.load_table(HOSPITALS, STRATIFIED)
    Path("r-Carlow.json").mkdir()
    assert "it is a folder" in local.refusal("report --each hospital -o r-{group}.json")
    assert "Put {group} in it" in local.refusal("report --each hospital -o r.json")
    assert "--each" in local.refusal("report -o r-{group}.json")

    def cancel(share):
        if share > 0.85:
            raise surveil.CancelledError

    with pytest.raises(surveil.CancelledError):
        surveil.report_each(local.db, each="hospital", outputs=["s-{group}.json"], progress=cancel)
    assert surveil.list_runs(local.db) == ()
    assert [path.name for path in Path().glob("*.json*")] == ["r-Carlow.json"]


@pytest.mark.parametrize("chosen", ["", "--where hospital=Ashford,Bexley,Carlow"])
def test_public_reports_and_the_cohorts_total_do_not_give_a_small_hospital_away(local, chosen):
    local.load_table(HOSPITALS, STRATIFIED)
    told = local.run(f"report --each hospital {chosen} --public --every year -o {{group}}.json")
    assert "every figure with them, in 1 report (Carlow): a small count would follow" in told.stderr
    assert "Strata" not in told.stderr, "a hospital is its own stratum"
    reports = {path.stem: written(path) for path in Path().glob("*.json")}
    printed = {name: report["recorded"] for name, report in reports.items() if report["recorded"]}
    # Dunmore's two cases hide behind those of Carlow, the next smallest.
    assert printed == {"Ashford": 14, "Bexley": 28}
    assert reports["Ashford"]["whole_cohort"]["recorded"] == 66
    assert (reports["Carlow"]["timeline"], reports["Carlow"]["streams"][0]["cases"]) == ([], None)


def test_names_of_files_never_clash_and_never_leave_their_folder():
    labels = ["St. Mary", "St Mary", "ST/MARY", "../../etc", "", "???", "CON", "Café", "Cafe\u0301"]
    labels += [300 * "x" + "a", 300 * "x" + "b", "Lakeview"]
    names = group_names(labels)
    assert len({name.casefold() for name in names}) == len(labels)
    assert all(re.fullmatch(r"\w[\w-]{3,60}|etc", name) for name in names)
    assert names[-1] == "Lakeview"
    assert group_names(labels[::-1]) == names[::-1], "a name does not depend on the order"
