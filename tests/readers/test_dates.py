from datetime import date

import pytest

from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from tests.readers.files import HEADER, problems, records, refused, write


def dated(folder, *texts):
    return write(folder, HEADER + "".join(f'{n},yes,"{text}"\n' for n, text in enumerate(texts)))


def days(folder, *texts, **options):
    return [row[2] for row in records(dated(folder, *texts), **options)]


def test_unambiguous_spellings_of_one_day_may_share_a_column(tmp_path):
    texts = [
        *("2022-05-01", "2022-5-1", "2022/05/01", "20220501", "20220501.0"),
        *("2022-05-01 23:59", "2022-05-01T23:59:59.5-05:00", "2022-05-01T00:00:00Z"),
        *("01MAY2022", "01MAY2022:14:30:00", "01MAY22", "1-May-22", "1 May 2022", "May 1, 2022"),
        *("Sunday, 1st of May 2022", "May 1 2022 12:00AM", "2022-May-01", "44682", "44682.75"),
        *("01-MAY-22 12.00.00.000000 AM", "2022-05-01 EST", "2022-05-01Z", "2022-05-01+02:00"),
    ]
    assert dict(zip(texts, days(tmp_path, *texts), strict=True)) == dict.fromkeys(
        texts, date(2022, 5, 1)
    )


@pytest.mark.parametrize(
    ("texts", "first", "last"),
    [
        (["2022", "20229999", "2022-99-99", "99/99/2022"], date(2022, 1, 1), date(2022, 12, 31)),
        (
            ["202002", "2020-02", "20200299", "02/2020", "Feb 2020", "02/99/2020"],
            date(2020, 2, 1),
            date(2020, 2, 29),
        ),
        (["202002-0500", "2020M02", "02M2020", "2020FEB"], date(2020, 2, 1), date(2020, 2, 29)),
        (["2022-0500", "2022+0530"], date(2022, 1, 1), date(2022, 12, 31)),
        (["2022Q2"], date(2022, 4, 1), date(2022, 6, 30)),
        (
            ["", ".A", "NASK", "99999999", "00000000", "9999-12-31", "1900-01-01", "NA", "."],
            None,
            None,
        ),
    ],
)
def test_partial_date_spans_its_possible_days(tmp_path, texts, first, last):
    results = read_anchor(dated(tmp_path, *texts), ColumnMapping()).results
    assert results.select("earliest_date", "event_date").rows() == [(first, last)] * len(texts)


def test_one_telling_date_settles_the_order_of_the_column(tmp_path):
    assert days(tmp_path, "5/1/2022 0:00", "5/13/2022 0:00")[0] == date(2022, 5, 1)
    assert days(tmp_path, "5.1.2022", "13.5.2022")[0] == date(2022, 1, 5)


@pytest.mark.usefixtures("small_blocks")
def test_last_row_settles_the_order_for_the_first_batch(tmp_path):
    assert days(tmp_path, *["5/1/2022"] * 200, "13/1/2022")[0] == date(2022, 1, 5)


@pytest.mark.parametrize("skip", [False, True])
def test_column_that_fits_both_orders_is_refused_even_when_skipping(tmp_path, skip):
    path = dated(tmp_path, "2022-05-13", "1.5.2022")
    message = refused(lambda p, m: records(p, m, skip_bad_rows=skip), path)
    assert "day-first or month-first on 1 row (line 3)" in message
    assert "--date-format" in message


def test_order_is_asked_with_some_of_the_files_dates_but_never_birth_dates(tmp_path):
    path = dated(tmp_path, "1/5/2022", "2/6/2022 9:30", "1/5/2022")
    (problem,) = problems(records, path)
    assert (problem.column, problem.lines) == ("event_date", (2, 3, 4))
    assert (problem.option, problem.choices) == ("date_format", ("day-first", "month-first"))
    assert problem.values == {"1/5/2022": 2, "2/6/2022": 1}
    path.write_text(path.read_text().replace("event_date", "Born"))
    assert problems(records, path, date_column="born")[0].values == {}


def test_order_is_not_needed_where_it_makes_no_difference(tmp_path):
    assert days(tmp_path, "5/5/2022") == [date(2022, 5, 5)]


def test_two_digit_year_could_come_first(tmp_path):
    assert "day-first or year-first" in refused(records, dated(tmp_path, "22/05/01"))
    assert days(tmp_path, "5/13/22") == [date(2022, 5, 13)]


@pytest.mark.usefixtures("small_blocks")
def test_column_in_both_orders_is_refused(tmp_path):
    path = dated(tmp_path, "13/1/2022", "14/1/2022", *["2022"] * 100, "1/13/2022")
    assert "another order than the rest on 1 row (line 104)" in refused(records, path)


@pytest.mark.parametrize(
    ("date_format", "text"),
    [
        ("day-first", "1/5/2022"),
        ("month-first", "5/1/22"),
        ("%d/%m/%Y", "01/05/2022"),
        ("%m/%d/%Y %H:%M", "5/1/2022 0:00"),
        ("DD.MM.YYYY", "01.05.2022"),
        ("%d%m%Y", "01052022"),
        ("%y%m%d", "220501"),
        ("%d/%m/%Y", "2022-05-01"),
        ("sas", "22766"),
    ],
)
def test_date_format_settles_it(tmp_path, date_format, text):
    assert days(tmp_path, text, date_format=date_format) == [date(2022, 5, 1)]


def test_pattern_can_name_a_month_with_a_short_year(tmp_path):
    assert days(tmp_path, "Feb-20", date_format="%b-%y") == [date(2020, 2, 29)]


def test_pattern_does_not_make_a_whole_date_of_a_partial_one(tmp_path):
    assert days(tmp_path, "202211", date_format="%Y%m%d") == [date(2022, 11, 30)]


def test_dates_that_contradict_the_format_are_refused(tmp_path):
    path = dated(tmp_path, "1/2/2022", "1/13/2022")
    assert "than the date format says" in refused(records, path, date_format="day-first")


@pytest.mark.parametrize("date_format", ["british", "%d/%d/%Y", "%D", "%Y-%M-%d", "%"])
def test_meaningless_format_is_refused(tmp_path, date_format):
    assert "not understood" in refused(records, dated(tmp_path, "2022"), date_format=date_format)


@pytest.mark.parametrize(
    "text",
    [
        *("2022-02-30", "31/31/2022", "spring", "May-22", "22766", "1905-07-14", "0202-05-01"),
        *("2022.1", "1931331600", "202203159999", "2022031514301", "2022-03-15 25:61", "12:30:45"),
        *("2022 14:30", "2022-03-15 14:30 maybe", "2022-03-15 to 2022-04-01", "2022-0315"),
    ],
)
def test_unreadable_date_is_refused_without_being_quoted(tmp_path, text):
    message = refused(records, dated(tmp_path, "2022", text))
    assert "cannot be read as dates on 1 row (line 3)" in message
    assert text not in message


@pytest.mark.parametrize("header", ["Report Date", "seen"])
def test_dates_under_another_header_are_not_passed_over(tmp_path, header):
    path = write(tmp_path, f"patient_id,result,dob,{header}\n1,yes,1950-01-01,2022-05-13\n")
    assert f'there are dates in "{header}".' in refused(records, path)
    assert records(path, date_column=header) == [("1", True, date(2022, 5, 13))]
    assert records(path, no_date=True) == [("1", True, None)]


def test_fillers_are_undated_in_any_spelling_and_settle_no_order(tmp_path):
    fillers = [
        *("0001-01-01T00:00:00", "1/1/0001 12:00:00 AM", "1753-01-01 00:00:00.000", "17530101"),
        *("01JAN1900", "19000101", "12/30/1899", "12/31/1840", "1858-11-17", "1582-10-14"),
        *("1800-01-01", "1801-01-01", "2099-12-31", "31-DEC-4712", "12/31/2999", "00010101"),
        *("Blank(s)", "#N/A", "(null)", "Not available", "infinity"),
    ]
    assert days(tmp_path, "13/1/2022", *fillers) == [date(2022, 1, 13), *[None] * len(fillers)]
    assert days(tmp_path, "01011753", "13012022", date_format="%d%m%Y")[0] is None


def test_other_fillers_can_be_declared_in_one_spelling(tmp_path):
    texts = ["1970-01-01 00:00:00", "01JAN1970", "1/1/1970", "Pending", "7777-07-07", "1970-01-02"]
    found = days(tmp_path, *texts, undated=("1970-01-01", "pending", "7777-07-07"))
    assert found == [*[None] * 5, date(1970, 1, 2)]


def test_shifted_dates_are_read_but_short_numbers_are_not_taken_for_them(tmp_path):
    texts = ["2201-11-21", "11/21/2201", "21NOV2201:10:00", "22011121", "22011121103000"]
    assert days(tmp_path, *texts) == [date(2201, 11, 21)] * 5
    assert "cannot be read as dates" in refused(records, dated(tmp_path, "220111"))


@pytest.mark.parametrize(
    ("header", "value"),
    [("Year", "2021"), ("DXYEAR", "2021"), ("dx_yr", "2021.0"), ("YearMonth", "202103")],
)
def test_years_are_dates_that_are_not_passed_over(tmp_path, header, value):
    others = "birth_year,age_years,code"
    rows = f"1,yes,1950,71,2014,{value}\n2,yes,1950,71,2014,Blank(s)\n"
    path = write(tmp_path, f"patient_id,result,{others},{header}\n{rows}")
    assert f'there are dates in "{header}".' in refused(records, path)
