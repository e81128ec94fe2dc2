"""No option of any command loses a value by being given twice."""

import click
import pytest
from click.testing import CliRunner

from surveil.cli import main
from tests.docs.commands import every_command


def test_every_option_that_takes_one_value_refuses_a_second():
    tried = 0
    for context in every_command():
        for option in context.command.params:
            if not isinstance(option, click.Option) or option.multiple:
                continue
            twice = [option.opts[0], "1", option.opts[-1], "2"]
            if option.is_flag:
                twice = option.secondary_opts and [option.opts[0], *option.secondary_opts]
            if twice:
                tried += 1
                result = CliRunner().invoke(main, [*context.command_path.split()[1:], *twice])
                assert result.exit_code == 2, (context.command_path, twice)
                assert "Give it once" in result.stderr or "Give one of them" in result.stderr
    assert tried > 100


def test_the_same_value_twice_loses_nothing(local):
    local.roster("A B")
    assert local.cells("--cohort study --cohort=study") == {"n37": 2}


@pytest.mark.parametrize(
    "command",
    [
        "ingest cohort roster.csv --cohort a --column mrn=A --column MRN=B",
        "estimate --cells n15=1,n2=1,n4=1,n6=1,n37=1 --option rs.a=1 --option rs.a=2",
    ],
)
def test_one_name_is_not_given_two_values(local, command):
    assert "two different values" in local.invoke(command).stderr
