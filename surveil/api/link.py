"""Linking what is stored into a capture table."""

from surveil.files import StrPath
from surveil.linkage.basis import resolve
from surveil.linkage.link import link_basis
from surveil.linkage.model import Linkage, Selection
from surveil.store.connection import reading


def link(db: StrPath, selection: Selection | None = None) -> Linkage:
    """Count the members by what the streams and the anchor say of them."""
    with reading(db) as connection:
        return link_basis(connection, resolve(connection, selection or Selection()))
