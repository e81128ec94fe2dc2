"""A program written against a release keeps working."""

from tests.docs.commands import every_command
from tests.release.interface import JSON_COMMANDS, current, pinned


def test_interface_is_the_pinned_one():
    now, promised = current(), pinned()
    assert not sorted(promised - now), "These were released, and must keep working."
    assert not sorted(now - promised), "If these are meant to be public, run: make generated"


def test_every_command_that_prints_json_has_its_keys_pinned():
    for context in every_command():
        if any("--format" in option.opts for option in context.command.params):
            name = context.command_path.removeprefix("surveil ")
            assert any(command.startswith(name) for command in JSON_COMMANDS), name
