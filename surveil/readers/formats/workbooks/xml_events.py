"""Going through XML of any size, an element at a time."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat


@lru_cache(maxsize=1000)
def local(name: str) -> str:
    """A name without its prefix, which differs among programs."""
    return name.rpartition(":")[2]


def by_local_name(attributes: Mapping[str, str]) -> dict[str, str]:
    return {local(name): value for name, value in attributes.items()}


class XmlReader:
    """A subclass has `start`, and asks for ends and text while it needs them."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = _refuse_dtd
        self.parser.StartElementHandler = self.start

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def read(self, blocks: Iterable[bytes | str]) -> None:
        for block in blocks:
            self.parser.Parse(block, False)
        self.parser.Parse(b"", True)


def _refuse_dtd(*_declaration: object) -> NoReturn:
    # No spreadsheet writes one, and only there can entities be declared.
    raise expat.ExpatError
