from datetime import date

import click
import pytest
from click.testing import CliRunner

from surveil.cli.ingest import mapping_options
from surveil.model.mapping import ColumnMapping
from tests.readers.files import CLEAN, HEADER, records, refused, write


def test_given_options_win_and_the_rest_are_remembered():
    remembered = ColumnMapping(id_column="mrn", sheet="A", pad_ids=7)
    merged = ColumnMapping(sheet="B", pad_ids=0).over(remembered)
    assert merged == ColumnMapping(id_column="mrn", sheet="B", pad_ids=0)


def test_result_words_accumulate_or_move():
    merged = ColumnMapping(negative=("Equivocal",), positive=("b",)).over(
        ColumnMapping(positive=("a", "equivocal"))
    )
    assert (merged.positive, merged.negative) == (("a", "b"), ("Equivocal",))


@pytest.mark.parametrize(
    ("given", "remembered"),
    [
        ({"result_column": "finding"}, {"all_positive": True}),
        ({"all_positive": True}, {"result_column": "finding"}),
        ({"id_column": "id"}, {"link_on": ("mrn",)}),
        ({"no_id": True}, {"link_on": ("mrn",), "columns": {"mrn": "chart"}}),
        ({"link_on": ("mrn",)}, {"no_id": True}),
        ({"result_column": "b"}, {"result_column": "a", "negative": ("1",)}),
        ({"date_column": "b"}, {"date_format": "day-first"}),
    ],
)
def test_option_displaces_the_remembered_ones_that_it_makes_wrong(given, remembered):
    assert ColumnMapping(**given).over(ColumnMapping(**remembered)) == ColumnMapping(**given)


def test_remembered_all_positive_does_not_hide_a_new_result_column(tmp_path):
    path = write(tmp_path, HEADER + "1,benign,\n")
    mapping = ColumnMapping().over(ColumnMapping(all_positive=True))
    assert "remembered from an earlier file" in refused(records, path, mapping)


def test_remembered_no_date_does_not_hide_a_new_event_date(tmp_path):
    mapping = ColumnMapping().over(ColumnMapping(no_date=True))
    assert records(write(tmp_path, CLEAN), mapping)[0][2] == date(2022, 5, 13)


def test_contradicting_options_are_refused(tmp_path):
    path = write(tmp_path, CLEAN)
    assert "contradict" in refused(records, path, all_positive=True, result_column="result")


def parsed(kind, *arguments):
    @click.command()
    @mapping_options(kind)
    def command(mapping):
        return mapping

    return (
        CliRunner()
        .invoke(command, arguments, standalone_mode=False, catch_exceptions=False)
        .return_value
    )


@pytest.mark.parametrize("kind", ["roster", "stream", "anchor"])
def test_no_options_give_the_default_mapping(kind):
    assert parsed(kind) == ColumnMapping()


def test_options_become_a_mapping():
    mapping = parsed(
        "stream",
        *("--positive", "a,b", "--positive", "Yes, confirmed", "--link-on", "mrn, facility"),
        *("--where", "site=C50,C18", "--column", "mrn=Chart No", "--pad-ids", "--negatives-final"),
    )
    assert mapping == ColumnMapping(
        positive=("a", "b", "Yes, confirmed"),
        link_on=("mrn", "facility"),
        where={"site": ("C50", "C18")},
        columns={"mrn": "Chart No"},
        pad_ids=0,
        negatives_final=True,
    )
    assert parsed("roster", "--pad-ids", "8").pad_ids == 8


def test_where_without_a_value_is_a_usage_error():
    with pytest.raises(click.BadParameter, match="COLUMN=VALUE"):
        parsed("anchor", "--where", "site")
