import ast
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import surveil_estimators
from surveil.estimation.trial_tables import trial_tables
from surveil.plugin import Decline, Estimate, Estimates, Estimator
from surveil.testing import check_estimator
from tests.estimation.tables import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_estimators_conform(name):
    check_estimator(name)


def test_built_in_estimators_import_only_the_public_api():
    imported = {
        node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
        for path in Path(surveil_estimators.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert {name for name in imported if name.split(".")[0] == "surveil"} == {"surveil.plugin"}


@pytest.mark.parametrize(
    ("kind", "function", "problem"),
    [
        ("per_stratum", lambda s, _: Estimate(1 / s.cells.n2), "flag nobody.*ZeroDivisionError"),
        ("per_stratum", lambda s, _: Estimate(1 / (1 + 1 / np.float64(s.cells.n2))), "Warning"),
        ("per_table", lambda t, _, calls=count(): Estimate(next(calls)), "two different"),  # noqa: B008
        ("per_table", lambda t, _: print("hello") or Estimate(1), "printed"),
        ("per_table", lambda t, _: Decline("Never."), "declined every table"),
        ("per_table", lambda t, s: Estimate(90, 1, {"x": (0, 100 / s.level)}), "wider at 50%"),
        ("per_batch", lambda b, _: Estimates(b.n2 + b.n2.mean()), "each table alone"),
    ],
)
def test_the_check_finds_what_is_wrong(kind, function, problem):
    with pytest.raises(AssertionError, match=problem):
        check_estimator(Estimator(api_version=1, description="Faulty", **{kind: function}))


def test_the_check_refuses_a_name_that_is_not_installed():
    with pytest.raises(AssertionError, match="No estimator called"):
        check_estimator("nobody")


def test_trial_histories_add_up_to_their_cells():
    strata = [one for table in trial_tables().values() if table.streams for one in table.strata]
    assert strata
    for stratum in strata:
        flagged = sum(one.members for one in stratum.histories if any(one.flagged_by))
        assert flagged == stratum.cells.recorded + stratum.cells.discordant
        assert sum(one.members for one in stratum.histories) == stratum.cells.size
