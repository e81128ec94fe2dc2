from datetime import date

from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from tests.readers.files import HEADER, refused, write


def anchor(folder, rows):
    return read_anchor(write(folder, HEADER + rows), ColumnMapping())


def test_member_without_a_result_is_kept_as_unknown(tmp_path):
    results = anchor(tmp_path, "1,negative,\n2,,\n3,,\n").results
    assert results["positive"].to_list() == [False, None, None]


def test_contradicting_results_are_refused_with_both_lines(tmp_path):
    path = write(tmp_path, HEADER + "a1,positive,\nb2,negative,\nA1,negative,\n")
    assert "both positive and negative, on 2 rows (lines 2, 4)" in refused(read_anchor, path)


def test_agreeing_rows_fold_into_the_earliest_event(tmp_path):
    file = anchor(tmp_path, "1,yes,2021-06-01\n1,yes,2020-03\n1,,2019\n")
    no_loss_or_death = (None,) * 4
    assert file.results.rows() == [
        ("1", 3, True, date(2020, 3, 1), date(2020, 3, 31), *no_loss_or_death)
    ]
    assert file.skipped == 2


def test_undated_event_is_not_hidden_by_a_later_dated_one(tmp_path):
    results = anchor(tmp_path, "1,yes,2030-01-01\n1,yes,\n").results
    assert results.select("positive", "earliest_date", "event_date").rows() == [(True, None, None)]


def test_row_without_an_identifier_is_refused(tmp_path):
    assert "is blank" in refused(read_anchor, write(tmp_path, HEADER + ",positive,\n"))
