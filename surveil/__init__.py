"""Capture-recapture case counts for registries. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING

from surveil.version import VERSION

__version__ = VERSION

# Names load on first use, so that a command pays only for the libraries it needs.
_MODULES = {
    "analysis.model": ["Analysis", "Run"],
    "api.anchor": ["Draw", "draw_anchor", "withdraw_anchor", "write_worklist"],
    "api.database": ["backup_database", "check_database", "copy_database", "upgrade_database"],
    "api.estimate": ["estimate"],
    "api.explain": ["Explanation", "explain"],
    "api.imports": ["get_import", "list_imports", "undo_import", "write_unmatched"],
    "api.ingest.anchor": ["ingest_anchor"],
    "api.ingest.cohort": ["ingest_cohort"],
    "api.ingest.common": ["Ingested"],
    "api.ingest.stream": ["ingest_stream"],
    "api.link": ["link"],
    "api.report": ["render_run", "report"],
    "api.runs": ["RunSummary", "Verification", "get_run", "list_runs", "verify_runs"],
    "api.status": ["Status", "status"],
    "api.tables": ["parse_cells", "read_table"],
    "errors": ["InputError", "MissingDependencyError", "PluginError", "StoreError", "SurveilError"],
    "estimation.discovery": ["list_plugins"],
    "estimation.engine": ["estimate_table"],
    "estimation.result": ["Result"],
    "estimation.table": ["CaptureTable", "Cells", "Stratum"],
    "imports": ["Import"],
    "linkage.model": ["Caution", "Linkage", "Selection"],
    "mapping": ["ColumnMapping"],
    "reporting.style": ["ReportStyle"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if TYPE_CHECKING:
    from surveil.analysis.model import Analysis as Analysis
    from surveil.analysis.model import Run as Run
    from surveil.api.anchor import Draw as Draw
    from surveil.api.anchor import draw_anchor as draw_anchor
    from surveil.api.anchor import withdraw_anchor as withdraw_anchor
    from surveil.api.anchor import write_worklist as write_worklist
    from surveil.api.database import backup_database as backup_database
    from surveil.api.database import check_database as check_database
    from surveil.api.database import copy_database as copy_database
    from surveil.api.database import upgrade_database as upgrade_database
    from surveil.api.estimate import estimate as estimate
    from surveil.api.explain import Explanation as Explanation
    from surveil.api.explain import explain as explain
    from surveil.api.imports import get_import as get_import
    from surveil.api.imports import list_imports as list_imports
    from surveil.api.imports import undo_import as undo_import
    from surveil.api.imports import write_unmatched as write_unmatched
    from surveil.api.ingest.anchor import ingest_anchor as ingest_anchor
    from surveil.api.ingest.cohort import ingest_cohort as ingest_cohort
    from surveil.api.ingest.common import Ingested as Ingested
    from surveil.api.ingest.stream import ingest_stream as ingest_stream
    from surveil.api.link import link as link
    from surveil.api.report import render_run as render_run
    from surveil.api.report import report as report
    from surveil.api.runs import RunSummary as RunSummary
    from surveil.api.runs import Verification as Verification
    from surveil.api.runs import get_run as get_run
    from surveil.api.runs import list_runs as list_runs
    from surveil.api.runs import verify_runs as verify_runs
    from surveil.api.status import Status as Status
    from surveil.api.status import status as status
    from surveil.api.tables import parse_cells as parse_cells
    from surveil.api.tables import read_table as read_table
    from surveil.errors import InputError as InputError
    from surveil.errors import MissingDependencyError as MissingDependencyError
    from surveil.errors import PluginError as PluginError
    from surveil.errors import StoreError as StoreError
    from surveil.errors import SurveilError as SurveilError
    from surveil.estimation.discovery import list_plugins as list_plugins
    from surveil.estimation.engine import estimate_table as estimate_table
    from surveil.estimation.result import Result as Result
    from surveil.estimation.table import CaptureTable as CaptureTable
    from surveil.estimation.table import Cells as Cells
    from surveil.estimation.table import Stratum as Stratum
    from surveil.imports import Import as Import
    from surveil.linkage.model import Caution as Caution
    from surveil.linkage.model import Linkage as Linkage
    from surveil.linkage.model import Selection as Selection
    from surveil.mapping import ColumnMapping as ColumnMapping
    from surveil.reporting.style import ReportStyle as ReportStyle
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'surveil' has no attribute {name!r}")
        return getattr(import_module(f"surveil.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
