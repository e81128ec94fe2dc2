"""What every refusal and every public name must be like, checked in the source itself."""

import ast
import dataclasses
import inspect
import re
import tomllib
import typing
from collections import defaultdict
from pathlib import Path

import surveil
import surveil.plugin
from surveil.common.messages import CommandReference, Message
from tests.remedies import FLAG, flags_by_command

ROOT = Path(__file__).resolve().parents[2]
SOURCE = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted((ROOT / "surveil").rglob("*.py"))
}
# These three speak the command line's language themselves.
FACES = ("surveil/cli/", "surveil/web/", "surveil/example/")
PUBLIC = {name: getattr(surveil, name) for name in surveil.__all__}
FUNCTIONS = [value for value in PUBLIC.values() if inspect.isfunction(value)]
REFUSALS = r"(Surveil|Input|Store|Plugin|MissingDependency|NoDatabase|Read)Error|refusal"


def nodes(kind, below_faces=False):
    for name, tree in SOURCE.items():
        if not (below_faces and name.startswith(FACES)):
            found = (node for node in ast.walk(tree) if isinstance(node, kind))
            yield from ((f"{name}:{node.lineno}", node) for node in found)


def calls(pattern):
    return [
        (place, call)
        for place, call in nodes(ast.Call)
        if re.fullmatch(pattern, ast.unparse(call.func).rpartition(".")[2])
    ]


def test_no_flag_is_typed_below_the_command_line():
    docstrings = {id(statement.value) for _, statement in nodes(ast.Expr)}
    typed = [
        place
        for place, text in nodes(ast.Constant, below_faces=True)
        if isinstance(text.value, str) and id(text) not in docstrings
        if re.search(FLAG, text.value) and re.findall(FLAG, text.value)[0] in all_flags()
    ]
    assert typed == []


def all_flags():
    return set().union(*flags_by_command().values())


def test_every_option_and_command_that_a_message_refers_to_exists():
    templates = [(place, call.args[0]) for place, call in calls("Message") if call.args]
    assert [place for place, text in templates if not isinstance(text, ast.Constant)] == []
    references = {
        part.line if isinstance(part, CommandReference) else str(part)
        for _, text in templates
        for part in Message(text.value, *[0] * 9).parts
        if not isinstance(part, str)
    }
    assert {"--as-of", "surveil anchor draw"} <= references
    assert references - all_flags() - set(flags_by_command()) == set()


def test_every_refusal_is_made_of_problems():
    prose = [
        place
        for place, call in calls(REFUSALS)
        if call.args and isinstance(call.args[-1], ast.Constant | ast.JoinedStr | ast.BinOp)
    ]
    assert prose == []


def test_help_explains_every_argument():
    unexplained = [
        f"{function.__name__}({name})"
        for function in FUNCTIONS
        for name in inspect.signature(function).parameters
        if not re.search(rf"^\s+\*?{name}: \S", function.__doc__ or "", re.M)
    ]
    assert unexplained == []


def test_every_type_that_a_public_function_returns_is_exported():
    reached = set()

    def reach(kind):
        for inner in typing.get_args(kind):
            reach(inner)
        ours = isinstance(kind, type) and kind.__module__.startswith("surveil.")
        if ours and kind not in reached:
            reached.add(kind)
            for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
                reach(field.type)

    for function in FUNCTIONS:
        reach(function.__annotations__["return"])
    assert sorted(kind.__name__ for kind in reached if PUBLIC.get(kind.__name__) is not kind) == []


def test_no_module_hides_a_public_name():
    """Importing a package called `status` would replace the function `surveil.status`."""
    assert {Path(name).with_suffix("").parts[1] for name in SOURCE} & set(PUBLIC) == set()


def test_each_class_name_has_one_meaning():
    places = defaultdict(list)
    for place, definition in nodes(ast.ClassDef):
        places[definition.name].append(place)
    assert {name: at for name, at in places.items() if len(at) > 1 and name[0] != "_"} == {}


def test_every_package_ships_in_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    packages = {".".join(Path(name).parent.parts) for name in SOURCE}
    assert packages - set(settings["tool"]["setuptools"]["packages"]) == set()
