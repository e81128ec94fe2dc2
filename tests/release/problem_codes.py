"""Finding every problem code in the source, so that the interface can pin them."""

import ast
import re
from pathlib import Path

import surveil
from surveil.readers.formats.detect import NOT_READ

SOURCE = Path(surveil.__file__).parent
# These are put together from a noun, or kept in a table.
COMPOSED = {
    *(f"no-such-{noun}" for noun in ("cohort", "stream", "anchor")),
    *(code for code, _, _ in NOT_READ.values()),
}


def problem_codes(source=SOURCE):
    """The texts that are given for a parameter called `code`, or assigned to such a variable."""
    nodes = [n for path in source.rglob("*.py") for n in ast.walk(ast.parse(path.read_bytes()))]
    places = {"Problem": {0}}
    for function in (node for node in nodes if isinstance(node, ast.FunctionDef)):
        names = [each.arg for each in function.args.args if each.arg not in ("self", "cls")]
        if "code" in names and function.name != "caution":
            places.setdefault(function.name, set()).add(names.index("code"))
    found = {text for node in nodes for value in _codes(node, places) for text in _texts(value)}
    return COMPOSED | {text for text in found if re.fullmatch("[a-z0-9-]+", text)}


def _codes(node, places):
    if isinstance(node, ast.Call):
        for place in places.get(ast.unparse(node.func).rpartition(".")[2], ()):
            yield from node.args[place : place + 1]
            yield from (keyword.value for keyword in node.keywords if keyword.arg == "code")
    elif isinstance(node, ast.Assign):
        target, value = node.targets[0], node.value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            target, value = target.elts[0], value.elts[0]
        if ast.unparse(target) == "code":
            yield value


def _texts(value):
    if isinstance(value, ast.IfExp):
        yield from (*_texts(value.body), *_texts(value.orelse))
    elif isinstance(value, ast.Constant) and isinstance(value.value, str):
        yield value.value
