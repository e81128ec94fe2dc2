"""Which estimators to run, and how."""

from collections.abc import Sequence
from dataclasses import dataclass

from surveil.common.errors import PluginError
from surveil.estimation.estimate import estimate_table
from surveil.estimation.result import Options, Result
from surveil.estimation.table import CaptureTable
from surveil.model.requests import MethodRequest


@dataclass(frozen=True)
class Method(MethodRequest):
    """Runs the requested estimators on a table. With none named, all that apply are run."""

    merge: bool = True
    """Whether thin strata are merged. False only to verify a run of the first edition."""

    def all(self, table: CaptureTable) -> tuple[Result, ...]:
        return self._estimate(table, self.estimators, self.options)

    def one(self, name: str, table: CaptureTable) -> Result:
        options = {name: self.options[name]} if name in self.options else {}
        return self._estimate(table, [name], options)[0]

    def aside(self, name: str, table: CaptureTable) -> Result | None:
        """Return an estimate for comparison, or None if its plugin fails."""
        try:
            return self.one(name, table)
        except PluginError:
            return None

    def _estimate(
        self, table: CaptureTable, names: Sequence[str], options: Options
    ) -> tuple[Result, ...]:
        return estimate_table(
            table, estimators=names, level=self.level, options=options, merge=self.merge
        )
