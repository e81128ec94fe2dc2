"""Tabulating what is stored into a capture table."""

from surveil.common.files import StrPath
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress
from surveil.model.selection import Selection
from surveil.store.database.connection import reading
from surveil.tabulation.basis import resolve
from surveil.tabulation.model import Linkage
from surveil.tabulation.tabulate import tabulate_basis, with_reference


@with_option_docs()
def link(
    db: StrPath, selection: Selection | None = None, *, progress: Progress | None = None
) -> Linkage:
    """Count the members by what the streams and the anchor say of them."""
    with reading(db) as connection:
        basis = resolve(connection, selection or Selection())
        return with_reference(tabulate_basis(connection, basis, progress))
