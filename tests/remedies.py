"""Holding every refusal that any test meets to remedies that its command has."""

import re
from functools import cache

from surveil.common.errors import flag
from tests.docs.commands import every_command

FLAG = r"(?<![\w-])--[a-z][a-z-]*[a-z]"
# Up to a closing backtick, the end of the sentence or the end of the line.
ANOTHER_COMMAND = r"surveil (?:--db \S+ )?([a-z]+)( [a-z]+)?((?:(?!\. )[^`\n])*)"


@cache
def flags_by_command():
    return {
        context.command_path: {
            name for each in context.command.params for name in each.opts + each.secondary_opts
        }
        | {"--db"}
        for context in every_command()
    }


def missing_options(error, command):
    """The options that a refusal names and its command, or the one that it quotes, lacks."""
    known, missing = flags_by_command(), []
    own = known[" ".join(["surveil", *command.command_path.split()[1:]])]
    names = {parameter.name for parameter in command.command.params}

    def without_quoted(quoted):
        paths = [f"surveil {quoted[1]}{quoted[2] or ''}", f"surveil {quoted[1]}"]
        if (path := next((path for path in paths if path in known), None)) is None:
            return quoted[0]
        missing.extend(set(re.findall(FLAG, quoted[3])) - known[path])
        return ""

    for problem in error.problems:
        if problem.option and problem.option not in names and flag(problem.option) not in own:
            missing.append(problem.option)
        missing.extend(
            set(re.findall(FLAG, re.sub(ANOTHER_COMMAND, without_quoted, str(problem)))) - own
        )
    return missing
