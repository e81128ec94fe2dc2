"""Checks that conftest.py applies to every refusal that any test meets."""

import re
from functools import cache

from surveil.common.messages import CommandReference, OptionReference, option, parts_of
from tests.docs.commands import every_command

FLAG = r"(?<![\w-])--[a-z][a-z-]*[a-z]"
USERS_TEXT = r'"[^"\n]*"|“[^”\n]*”'


@cache
def flags_by_command():
    return {
        context.command_path: {
            name for each in context.command.params for name in each.opts + each.secondary_opts
        }
        | {"--db"}
        for context in every_command()
    }


def missing_options(error, context):
    """Return what a refusal refers to that does not exist: options of its command, or commands."""
    own = flags_by_command()[" ".join(["surveil", *context.command_path.split()[1:]])]
    names = {parameter.name for parameter in context.command.params}
    missing = []
    for problem in error.problems:
        if (
            problem.option
            and problem.option not in names
            and str(option(problem.option)) not in own
        ):
            missing.append(problem.option)
        for part in parts_of(problem.text):
            if not isinstance(part, CommandReference):
                missing += _absent([part], own)
            elif flags := flags_by_command().get(f"surveil {part.name}"):
                missing += _absent(part.arguments, flags)
            else:
                missing.append(part.line)
    return missing


def _absent(parts, flags):
    return [str(p) for p in parts if isinstance(p, OptionReference) and str(p) not in flags]


def spelt_out(message):
    """Return the flags and commands that a message has as plain text, which a page cannot use."""
    known = flags_by_command()
    flags = set().union(*known.values())
    commands = "|".join(path for path in known if path.count(" ") == 1)
    texts = [part for part in parts_of(message) if isinstance(part, str)]
    texts += [
        word
        for part in parts_of(message)
        if isinstance(part, CommandReference)
        for word in part.arguments
        if isinstance(word, str)
    ]
    ours = re.sub(USERS_TEXT, "", "\0".join(texts))
    found = re.findall(rf"{FLAG}|\bsurveil(?= --db)|\b(?:{commands})\b", ours)
    return [each for each in found if each in flags or not each.startswith("--")]
