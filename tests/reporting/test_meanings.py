"""A warning that a run can hold must have words for a reader who is not on the staff."""

import ast
import importlib
from pathlib import Path

import surveil
from surveil.reporting.meanings import MEANINGS, OF_WHOLE_COHORT

SOURCE = Path(surveil.__file__).parent
# What these warn of is shown by other commands, and is never part of a run.
ELSEWHERE = {"overlap_checks", "stream_summaries", "without_anchor"}


def codes_raised():
    for path in (*SOURCE.glob("analysis/**/*.py"), *SOURCE.glob("tabulation/**/*.py")):
        if path.stem in ELSEWHERE:
            continue
        name = ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Caution":
                (code,) = (keyword.value for keyword in call.keywords if keyword.arg == "code")
                if isinstance(code, ast.Name):
                    yield getattr(importlib.import_module(name), code.id)
                else:
                    yield ast.literal_eval(code)


def test_every_warning_of_a_run_has_its_meaning_and_no_meaning_is_left_over():
    assert set(codes_raised()) == set(MEANINGS) >= set(OF_WHOLE_COHORT)
