"""Which estimators to run, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from surveil.common.errors import PluginError
from surveil.estimation.engine import estimate_table
from surveil.estimation.result import Options, Result
from surveil.estimation.table import CaptureTable


@dataclass(frozen=True)
class Method:
    """With no estimator named, all that apply are run."""

    estimators: Sequence[str] = ()
    level: float = 0.95
    options: Options = field(default_factory=dict)
    allow_dependent: bool = False
    merge: bool = True
    """False only to work out a run of the first edition again."""

    def all(self, table: CaptureTable) -> tuple[Result, ...]:
        return self._estimate(table, self.estimators, self.options)

    def one(self, name: str, table: CaptureTable) -> Result:
        options = {name: self.options[name]} if name in self.options else {}
        return self._estimate(table, [name], options)[0]

    def aside(self, name: str, table: CaptureTable) -> Result | None:
        """An estimate that is only for comparison, and so must not take the headline down."""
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
