"""A user's templates folder. Nothing outside it is ever read on a template's behalf."""

import base64
import re
from dataclasses import dataclass, replace
from pathlib import Path

from surveil.common.errors import SurveilError
from surveil.common.messages import Message

PAGE, CSS = "report.html", "custom.css"
LOGOS = ("logo.svg", "logo.png", "logo.jpg", "logo.jpeg")
_MEDIA_TYPES = {
    ".gif": "image/gif",
    ".jpeg": "image/jpeg",
    ".jpg": "image/jpeg",
    ".otf": "font/otf",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".ttf": "font/ttf",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}
_FILE_URL = re.compile(r"""url\(\s*(["']?)(?!data:|#)(?P<name>[^"')]+?)\1\s*\)""", re.IGNORECASE)


def data_url(content: bytes, suffix: str) -> str:
    return f"data:{_MEDIA_TYPES[suffix]};base64,{base64.b64encode(content).decode('ascii')}"


@dataclass(frozen=True)
class Theme:
    folder: Path | None

    def __post_init__(self) -> None:
        if self.folder is None:
            return
        if not self.folder.is_dir():
            raise SurveilError.because(
                "no-templates-folder",
                f"{self.folder} is not a folder.",
                Message("Check the name in {templates}."),
                option="templates",
            )
        if not any(self.find(name) for name in (PAGE, CSS, *LOGOS)):
            raise SurveilError.because(
                "empty-templates-folder",
                f"{self.folder} has nothing that a report would use.",
                f"Put {PAGE}, {CSS} or a logo ({', '.join(LOGOS)}) in it.",
                option="templates",
            )

    def find(self, name: str) -> Path | None:
        """Return the file of this name, or None if it is missing or lies outside the folder."""
        # Refuse absolute paths first: on Windows, resolving a network share would contact it.
        if self.folder is None or Path(name).anchor:
            return None
        path = self.folder / name
        inside = path.resolve().is_relative_to(self.folder.resolve())
        return path if inside and path.is_file() else None

    def text(self, name: str) -> str:
        content = self._read(name)
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            return content.decode("utf-16", errors="replace")
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError:
            return content.decode("cp1252", errors="replace")

    def asset(self, name: str) -> str:
        """Return a picture or a font as a data URL."""
        content, suffix = self._read(name), Path(name).suffix.lower()
        if suffix not in _MEDIA_TYPES:
            raise SurveilError.because(
                "asset-type",
                f'"{name}" cannot be embedded.',
                f"Use {', '.join(_MEDIA_TYPES)}.",
                file=name,
            )
        return data_url(content, suffix)

    def logo(self) -> str | None:
        return next((self.asset(name) for name in LOGOS if self.find(name)), None)

    def css(self) -> str:
        """The user's style sheet, with the files that it names embedded."""
        path = self.find(CSS)
        if path is None:
            return ""

        def embed(match: re.Match[str]) -> str:
            try:
                return f'url("{self.asset(match["name"])}")'
            except SurveilError as error:
                line = match.string.count("\n", 0, match.start()) + 1
                problem = error.problems[0]
                message = f"{path}, line {line}: {problem.message}"
                raise SurveilError(
                    replace(problem, message=message, file=str(path), lines=(line,))
                ) from None

        return _FILE_URL.sub(embed, self.text(CSS)).replace("</", r"<\/")

    def _read(self, name: str) -> bytes:
        path = self.find(name)
        if path is None:
            raise SurveilError.because(
                "asset-missing",
                f'"{name}" is not in the templates folder.',
                "A report reads no other file and nothing from the network: copy it there.",
                file=name,
            )
        try:
            return path.read_bytes()
        except OSError as error:
            message = f"{path} could not be read: {error.strerror}."
            raise SurveilError.because("unreadable-template", message, file=str(path)) from None
