"""Which claims a code list picks, whatever the file's format."""

import csv
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import surveil
from surveil import ColumnMapping, InputError
from surveil.readers.code_list import readings_of
from surveil.readers.stream import StreamFile
from tests.registry import write

HEADER = ["patient_id", "event_date", "DX1", "DX2"]
CLAIMS = [
    ["A", "2020-08-01", "C50911", "C7951"],
    ["B", "2020-08-01", "c78.7", None],
    ["C", "2020-08-01", "I10; C7B.01|Z853", None],
    ["D", "2020-08-01", "C773", "C7981"],
    ["E", "2020-08-01", "C773", "C7800 C787"],
    ["F", "2020-08-01", None, None],
]
SECONDARY = {"codes": ("C77-C79,C7B,196",), "except_codes": ("C77.3,C79.81",)}


def as_csv(rows, header=HEADER):
    with Path("claims.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return "claims.csv"


def as_workbook(rows, header=HEADER):
    with xlsxwriter.Workbook("claims.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([header, *rows]):
            sheet.write_row(number, 0, row)
    return "claims.xlsx"


def as_parquet(rows):
    pl.DataFrame(rows, schema=HEADER, orient="row").write_parquet("claims.parquet")
    return "claims.parquet"


def as_sas(rows):
    pyreadstat = pytest.importorskip("pyreadstat")
    pyreadstat.write_xport(pl.DataFrame(rows, schema=HEADER, orient="row"), "claims.xpt")
    return "claims.xpt"


def picked(path, code_column=("DX*",), **options):
    file = StreamFile(path, ColumnMapping(code_column=code_column, **options))
    return "".join(member for batch in file.batches() for member in batch["patient_id"])


def numbered(*codes):
    return [["ABCDEF"[place], "2020-08-01", code, "V103"] for place, code in enumerate(codes)]


@pytest.mark.parametrize(
    ("codes", "inside", "outside"),
    [
        ("C78.0", "C780 C7800 c78.01", "C78 C781 XC780"),
        ("C77-C79", "C77 C7951 C79.9", "C7B C7A1 C76 C80 C7"),
        ("c77 – c79 ; C7B*", "C78 C7B01", "C7A"),
        ("196-208", "196.0 2089", "2 20 195.9 209 1970-01-01"),
        ("C18.0-C20.9", "C180 C19 C20", "C2 C21 C17.9"),
        ("196.x,198.8x,T36.0X", "1962 19881 T360X1A", "1987 T3601"),
        ("C77-C79.5", "C770 C7951", "C796"),
    ],
)
def test_a_range_compares_as_many_characters_as_its_ends_have(codes, inside, outside):
    (found,) = readings_of(ColumnMapping(codes=(codes,)))
    assert list(filter(found.holds, f"{inside} {outside}".split())) == inside.split()


@pytest.mark.parametrize("save", [as_csv, as_workbook, as_parquet, as_sas])
def test_every_format_gives_the_same_claims(save):
    assert picked(save(CLAIMS), **SECONDARY) == "ABCE"


def test_naaccr_items_can_hold_the_codes():
    patients = "".join(
        f'<Patient><Item naaccrId="patientIdNumber">{member}</Item><Tumor>'
        f'<Item naaccrId="secondaryDiagnosis{number}">{code}</Item></Tumor></Patient>'
        for member, number, code in [("1", 1, "I10"), ("2", 2, "C787")]
    )
    Path("cases.xml").write_text(f"<NaaccrData>{patients}</NaaccrData>", "utf-8")
    assert picked("cases.xml", code_column=("secondaryDiagnosis*",), codes=("C78",)) == "2"


cells = st.lists(st.from_regex(r"[CcD]7[6-9B]\.?[0-3]?", fullmatch=True), max_size=3)


@given(st.lists(st.tuples(cells, cells), min_size=1, max_size=6), st.sampled_from(";,| "))
def test_claims_are_picked_as_by_a_plain_loop(claims, separator):
    def counts(code):
        code = code.upper().replace(".", "")
        return code[:3] in ("C77", "C78", "C79") and code != "C773"

    rows = [
        ["ABCDEF"[n], "2020-08-01", separator.join(one), separator.join([*two, "I10"])]
        for n, (one, two) in enumerate(claims)
    ]
    expected = "".join("ABCDEF"[n] for n, (a, b) in enumerate(claims) if any(map(counts, a + b)))
    assert picked(as_csv(rows), codes=("C77-C79",), except_codes=("C77.3",)) == expected


@pytest.mark.parametrize("save", [as_workbook, as_parquet, as_sas])
def test_codes_stored_as_numbers_are_read_where_lost_zeros_cannot_matter(save):
    assert picked(save(numbered(196.0, 198.81, 401.9, 42.0)), codes=("196-198",)) == "AB"


@pytest.mark.parametrize("save", [as_workbook, as_parquet, as_sas])
@pytest.mark.parametrize(
    ("numbers", "codes"),
    [
        ((401.9, 42.0), "042"),
        ((401.9, 196.0), "196.0"),
        ((401.9, 15.0), "015.0"),
        ((85411, 16070), "0016070"),
        ((4019, 1500), "150"),  # Or 015.00, which is tuberculosis.
    ],
)
def test_codes_stored_as_numbers_are_refused_where_lost_zeros_matter(save, numbers, codes):
    with pytest.raises(InputError) as caught:
        picked(save(numbered(*numbers)), codes=(codes,))
    (problem,) = caught.value.problems
    assert (problem.code, problem.column) == ("codes-as-numbers", "DX1")
    assert list(problem.values) == [f"{numbers[1]:g}"]


def test_a_decimal_comma_does_not_make_two_codes():
    assert picked(as_csv(numbered("196,2", "401,9", "401,196.2")), codes=("196.2,9",)) == "AC"


@pytest.mark.parametrize(
    "rows", [["code", "C77-C79", "", '"196,2"'], ["code,meaning", "C77-C79,spread", "", "196.2,"]]
)
def test_a_list_in_a_file_loses_no_row(rows):
    write("list.csv", rows[0], rows[1:])
    assert surveil.read_codes("list.csv") == ("C77-C79", "196.2")


def test_numbers_can_be_declared_whole():
    assert picked(as_workbook(numbered(4019, 1500)), codes=("150",), codes_as_written=True) == "B"


def test_text_is_doubted_only_if_the_list_has_zeros_that_the_whole_file_lacks():
    assert picked(as_workbook(numbered("4019", "1500")), codes=("150",)) == "B"
    assert picked(as_csv(numbered("3891", "0389")), codes=("038",)) == "B"
    with pytest.raises(InputError, match="made numbers, first on line 3: 389"):
        picked(as_csv(numbered("4019", "389")), codes=("038",))


def test_a_pattern_passes_over_dates_and_the_identifier():
    path = as_csv([["1961", "19700101", "4019"]], ["DX_ID", "DX_DATE", "DX 1"])
    assert picked(path, id_column="DX_ID", no_date=True, codes=("196-198",)) == ""


def test_faults_of_claims_without_a_listed_code_do_not_refuse_the_file():
    assert picked(as_csv([*CLAIMS, ["G", "soon", "I10", ""]]), **SECONDARY) == "ABCE"


@pytest.fixture
def study(local):
    local.roster("A B C D E F")
    as_csv(CLAIMS)
    return local


INGEST = "ingest stream claims.csv --stream claims"
BY_CODES = f"{INGEST} --code-column DX* --codes C77-C79,C7B,196 --except-codes C77.3,C79.81"


def test_summary_counts_each_entry_and_only_matching_claims_are_stored(registry):
    registry.roster("A B C D E F")
    as_csv(CLAIMS)
    output = registry.run(BY_CODES).stdout
    assert "6 rows read: 4 positive, 0 negative, 0 unknown, 0 unmatched, 2 skipped" in output
    assert "No row matched 196." in output
    counts = {c["entry"]: c["rows"] for c in registry.json("imports show 2")["code_counts"]}
    assert counts == {"C77-C79": 3, "C7B": 1, "196": 0, "C77.3": 2, "C79.81": 1}


def test_a_list_from_a_file_is_remembered_after_the_file_has_gone(study):
    write("list.csv", "Code,meaning", ["C78.7,liver", "C7B,neuroendocrine"])
    study.run(f"{INGEST} --code-column DX1 --code-column DX2 --codes @list.csv")
    Path("list.csv").unlink()
    as_csv(CLAIMS[:3])
    (later,) = study.json(INGEST)["imports"]
    assert (later["mapping"]["codes"], later["counts"]["positive"]) == (["C78.7", "C7B"], 2)


def test_claims_without_the_identifier_are_picked_and_ruled_alike(local):
    local.roster("A,M1 B,M2", "patient_id,mrn")
    claims = "M1,2020-01-01,C787 M1,2020-03-01,C787 M2,2020-01-01,C787 M2,2020-03-01,I10"
    file = local.file(claims, "mrn,event_date,DX1")
    local.run(f"ingest stream {file} --stream claims --link-on mrn --code-column DX1 --codes C78")
    assert surveil.set_stream(local.db, "claims", days=2, apart=30).flagged == 1


def test_a_month_with_no_listed_code_is_stored(study):
    as_csv(CLAIMS[3:4])
    assert study.json(BY_CODES)["imports"][0]["counts"]["skipped"] == 1


def test_a_result_column_ends_the_remembered_codes(study):
    study.run(BY_CODES)
    study.stream("F,positive,2020-01-01", "claims", "--result-column result")
    assert surveil.get_import(study.db, 3).mapping.codes == ()


def test_imports_read_with_different_lists_are_pointed_out(study):
    study.run(BY_CODES)
    as_csv(CLAIMS[:2])
    assert "Import 2 was read with other codes" in study.run(f"{INGEST} --codes C78").stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--code-column DX* --codes C79-C77", '"C79-C77" is a backward range'),
        ("--code-column DX* --codes 196-8", "Write both ends in full"),
        ("--code-column DX* --codes C77-", "neither a code nor a range"),
        ("--code-column DX* --codes list.csv", "@FILE"),
        ("--code-column DX* --codes ,", "The code list is empty"),
        ("--code-column DX* --codes @absent.csv", "absent.csv"),
        ("--code-column DX* --codes @claims.csv", 'no column "code"'),
        ("--code-column DX* --codes @bad.csv", 'On line 3, "C79-C77"'),
        ("--code-column DX* --codes @claims.xlsx", "stored as numbers on 1 row (line 2)"),
        ("--code-column DX* --code-column ICD* --codes C77", 'No column of codes fits "ICD*"'),
        ("--codes C77", "--code-column"),
        ("--code-column DX*", "--codes"),
        ("--all-positive --except-codes C77", "--codes"),
        ("--code-column DX* --codes C77 --all-positive", "contradict"),
    ],
)
def test_a_list_or_pattern_that_cannot_work_is_refused(study, options, message):
    write("bad.csv", "code", ["C7B", "C79-C77"])
    as_workbook([[196.0], ["C77"]], ["code"])
    assert message in study.refusal(f"{INGEST} {options}")
