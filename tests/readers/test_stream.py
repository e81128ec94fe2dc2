import json
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from surveil.model.mapping import ColumnMapping
from surveil.readers.stream import StreamFile
from surveil.readers.values.identifiers import SPACES, normalise_id
from surveil.sheets.writing import write_sheet
from tests.readers.files import CLEAN, HEADER, problems, read_stream, records, refused, write


def results(folder, *words):
    return write(folder, HEADER + "".join(f"{n},{word},\n" for n, word in enumerate(words)))


def meanings(path, **options):
    return [row[1] for row in records(path, **options)]


@pytest.mark.parametrize(
    ("words", "meaning"),
    [
        ("Positive,POS,yes,Y,TRUE,1,1.0,Detected", True),
        ("Negative,neg,NO,n,false,0,Not Detected", False),
        (",Unknown,PENDING", None),
    ],
)
def test_usual_spellings_need_no_option(tmp_path, words, meaning):
    assert set(meanings(results(tmp_path, *words.split(",")))) == {meaning}


def test_other_words_are_listed_with_their_counts_until_placed(tmp_path):
    path = results(tmp_path, "pos", "equivocal", "Equivocal", "recur", *["equivocal"] * 2)
    assert refused(records, path).splitlines()[1:] == [
        '  Column "result" has values that are neither positive nor negative:',
        '    "equivocal" on 4 rows (lines 3, 4, 6, ...)',
        '    "recur" on 1 row (line 5)',
        "  Say what they mean with --positive, --negative or --unknown.",
    ]
    placed = meanings(path, positive=("Recur",), unknown=("EQUIVOCAL",))
    assert placed == [True, None, None, True, None, None]


@pytest.mark.parametrize("values", [["4471209"], ["Okafor", "Lind", "Sato", "Ruiz"], ["a b " * 20]])
def test_values_that_may_identify_patients_are_not_listed(tmp_path, values):
    message = refused(records, results(tmp_path, *values))
    assert "not shown" in message
    assert values[0] not in message


def test_long_number_is_listed_only_if_it_is_a_code(tmp_path):
    assert problems(records, results(tmp_path, *["80003"] * 3))[0].values == {"80003": 3}
    assert problems(records, results(tmp_path, "10828004"))[0].values == {"10828004": 1}
    for rows in "7,4471209,\n" * 9, "1,10828005,\n", "1,19500102,\n2,19500102,\n3,19500102,\n":
        assert problems(records, write(tmp_path, HEADER + rows))[0].values == {}


def test_missing_column_offers_the_files_own_but_never_a_patients_row(tmp_path):
    (problem,) = problems(records, write(tmp_path, "MRN,result\n1,yes\n"))
    assert (problem.option, problem.choices) == ("id_column", ("MRN", "result"))
    found = problems(records, write(tmp_path, "4471209,Okafor,positive\n4471210,Lind,negative\n"))
    assert [problem.choices for problem in found] == [(), ()]


def test_file_with_names_and_birth_dates_but_no_identifier_is_pointed_to_matching(tmp_path):
    path = write(tmp_path, "Surname,DOB,result\nLind,1950-01-02,yes\n")
    assert [problem.option for problem in problems(records, path)] == ["id_column", "no_id"]
    assert "--no-id" in refused(records, path)
    assert "--no-id" not in refused(records, write(tmp_path, "Surname,result\nLind,yes\n"))


def test_recoding_one_leaves_zero_without_a_meaning(tmp_path):
    codes = {"negative": ("1",), "positive": ("2",)}
    assert meanings(results(tmp_path, "1", "2"), **codes) == [False, True]
    assert '"0" on 1 row' in refused(records, results(tmp_path, "1", "0"), **codes)


def test_word_cannot_have_two_meanings(tmp_path):
    path = results(tmp_path, "x")
    assert "two meanings" in refused(records, path, positive=("x",), negative=("X",))


def test_list_of_cases_needs_all_positive(tmp_path):
    path = write(tmp_path, "patient_id\n1\n")
    assert "--all-positive" in refused(records, path)
    assert meanings(path, all_positive=True) == [True]


def test_all_positive_does_not_overrule_a_negative(tmp_path):
    assert "--result-column" in refused(records, results(tmp_path, "neg"), all_positive=True)


def test_missing_columns_are_named_together_with_those_that_exist(tmp_path):
    message = refused(records, write(tmp_path, "MRN,Finding\n1,yes\n"))
    for part in "--id-column", "--result-column", "columns are: MRN, Finding.":
        assert part in message


def test_first_row_of_a_file_without_a_header_is_not_shown(tmp_path):
    message = refused(records, write(tmp_path, "4471209,Okafor,positive\n4471210,Lind,negative\n"))
    assert "header row" in message
    assert "Okafor" not in message


def test_doubled_column_is_refused_only_if_it_is_used(tmp_path):
    doubled = write(tmp_path, "patient_id,result,Result\n1,yes,no\n")
    assert '2 columns named "result" (columns 2, 3)' in refused(records, doubled)
    assert meanings(write(tmp_path, "patient_id,result,x,x\n1,yes,a,b\n")) == [True]


def identifiers(folder, *ids, **options):
    path = write(folder, HEADER + "".join(f"{text},yes,\n" for text in ids))
    return [row[0] for row in records(path, **options)]


def test_placeholders_become_the_key_that_no_member_has(tmp_path):
    assert identifiers(tmp_path, "", "unk", "N/A", "999999999", "000000000") == [""] * 5
    assert identifiers(tmp_path, "NA", "999999", "0", "1E5") == ["NA", "999999", "0", "1E5"]


def test_padding_touches_only_identifiers_of_digits(tmp_path):
    assert identifiers(tmp_path, "12", "A1", "", "12345", pad_ids=4) == ["0012", "A1", "", "12345"]


@settings(derandomize=True, max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.text("aZßéŉǆ7" + SPACES.replace("\r", ""), max_size=6), min_size=1))
def test_one_identifier_is_normalised_as_a_column_is(tmp_path, texts):
    write_sheet(tmp_path / "a.csv", ["patient_id", "result"], [(text, "yes") for text in texts])
    assert [row[0] for row in records(tmp_path / "a.csv")] == list(map(normalise_id, texts))


BAD = HEADER + "1,yes,\n9.91E+15,yes,\n3,maybe,soon\n4,yes,,extra\n5,no,\n"


def test_all_of_a_files_problems_are_in_one_message(tmp_path):
    message = refused(records, write(tmp_path, BAD))
    for part in "9.91E+15, on 1 row (line 3)", '"maybe"', "dates on 1 row (line 4)", "(line 5)":
        assert part in message


def test_skipped_rows_are_kept_with_their_reasons(tmp_path):
    file, frame = read_stream(write(tmp_path, BAD), skip_bad_rows=True)
    columns, rows = file.bad_rows
    assert (frame["row"].to_list(), file.skipped) == ([1, 5], 3)
    assert columns == ["line", "reason", "patient_id", "result", "event_date"]
    assert [row[0] for row in rows] == [3, 4, 5]
    assert rows[1][1:] == (
        'Column "result" is neither positive nor negative; '
        'Column "event_date" has values that cannot be read as dates',
        *("3", "maybe", "soon"),
    )


def test_file_of_nothing_but_bad_rows_is_refused(tmp_path):
    path = results(tmp_path, "maybe")
    assert "Every row is bad" in refused(lambda p, m: records(p, m, skip_bad_rows=True), path)


SITES = "patient_id,result,Site,ok\n1,yes,C509,y\n2,odd,C619,y\n3,no,c501 ,y\n4,yes,C509,n\n"


def test_where_keeps_rows_that_meet_every_condition_and_checks_only_those(tmp_path):
    where = {"site": ("C50*", "C18"), "ok": ("Y",)}
    file, frame = read_stream(write(tmp_path, SITES), where=where)
    assert (frame["row"].to_list(), file.skipped) == ([1, 3], 2)
    assert 'Column "Site" never has "C18" (--where).' in file.notes


def test_where_that_keeps_nothing_is_refused(tmp_path):
    path = write(tmp_path, CLEAN)
    assert "keeps none of its 3 rows" in refused(records, path, where={"result": ("x",)})


@pytest.mark.usefixtures("small_blocks")
def test_long_file_comes_in_batches_with_progress(tmp_path):
    shares = []
    file = StreamFile(results(tmp_path, *["yes"] * 300), ColumnMapping(), progress=shares.append)
    batches = list(file.batches())
    assert len(batches) > 5
    assert [row for batch in batches for row in batch["row"]] == list(range(1, 301))
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1


def test_records_without_identifiers_keep_only_their_demographics(tmp_path):
    text = (
        "Given Name,Surname,Geboren,diagnosis,result,event_date\n"
        "NA,Okafor,13/02/1950,x,yes,2022\nAda,,31/02/1950,x,no,\nBo,Lind,1950,x,no,\n"
    )
    file, frame = read_stream(write(tmp_path, text), no_id=True, columns={"birth_date": "Geboren"})
    assert file.identity_columns == ("first_name", "last_name", "birth_date")
    assert [list(json.loads(identity).values()) for identity in frame["identity"]] == [
        ["NA", "Okafor", "1950-02-13"],
        ["Ada", None, "31/02/1950"],
        ["Bo", "Lind", "1950"],
    ]
    assert frame["event_date"][0] == date(2022, 12, 31)


def test_link_on_keeps_the_named_columns(tmp_path):
    path = write(tmp_path, "Chart,Facility,last_name,result\n007,East,Lind,yes\n")
    _, frame = read_stream(path, link_on=("mrn", "facility"), columns={"mrn": "Chart"})
    assert json.loads(frame["identity"][0]) == {"mrn": "007", "facility": "East"}
    assert "--column mrn=HEADER" in refused(read_stream, path, link_on=("mrn",))
