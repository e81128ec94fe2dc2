"""The API's sentences as a page says them: with controls and pages, not flags and commands."""

import re
from collections.abc import Iterator
from datetime import datetime
from difflib import SequenceMatcher

from flask import current_app, url_for
from markupsafe import Markup, escape

import surveil
from surveil.web.controls import CONTROLS, control_named
from surveil.web.desk import desk
from surveil.web.workspace import without_folder

# The page that does each command's work. The first to fit is taken.
_PAGES = {
    "ingest": ("files.page", "Add a file"),
    "imports": ("files.page", "Add a file"),
    "streams": ("streams.page", "Streams and rules"),
    "match": ("matches.page", "Review matches"),
    "anchor": ("anchors.page", "Plan and draw"),
    "plan": ("anchors.page", "Plan and draw"),
    "report": ("ask.page", "Ask and report"),
    "estimate": ("ask.page", "Ask and report"),
    "overlap": ("ask.page", "Ask and report"),
    "explain": ("members.page", "Look a member up"),
    "runs": ("runs.page", "Stored runs"),
}
_SPECIAL = re.compile(
    r"`(?P<quoted>[^`]+)`"
    rf"|(?P<command>(?<=: )surveil (?:{'|'.join(_PAGES)})\b[^\n]*)"
    r'|"[^"\n]*"'
    r"|(?P<flag>(?<![\w-])--[a-z][a-z-]*[a-z])"
)


def spoken(text: str) -> Markup:
    """Escaped, with each flag as its control's label and each command beside its page."""
    return Markup("").join(_pieces(without_folder(text, desk().folder)))


def _pieces(text: str) -> Iterator[str]:
    end = 0
    for found in _SPECIAL.finditer(text):
        yield text[end : found.start()]
        end = found.end()
        if code := found["quoted"] or found["command"]:
            yield _command(code)
        elif name := control_named(found["flag"] or ""):
            yield Markup('<b data-control="{}">“{}”</b>').format(name, CONTROLS[name].label)
        else:
            yield found[0]
    yield text[end:]


def _command(code: str) -> Markup:
    shown = Markup("<code>{}</code>").format(code)
    word = re.match(r"surveil (\w+)", code)
    endpoint, title = _PAGES.get(word[1] if word else "", ("", ""))
    if endpoint not in current_app.view_functions:
        return shown
    return Markup('<a href="{}">{}</a> ({})').format(url_for(endpoint), title, shown)


def marked(text: str, other: str | None) -> Markup:
    """With the characters that `other` lacks marked. Case makes no difference."""
    ours, theirs = ([character.lower() for character in each] for each in (text, other or ""))
    blocks = SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes()
    return Markup("").join(
        escape(text[start:end])
        if change == "equal" or not other
        else Markup("<mark>{}</mark>").format(text[start:end])
        for change, start, end, _, _ in blocks
        if start < end
    )


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def moment(value: datetime) -> str:
    """`1 May 2022, 14:05`, by this computer's clock."""
    local = value.astimezone()
    return f"{surveil.REPORT_FILTERS['day'](local)}, {local:%H:%M}"


FILTERS = {each.__name__: each for each in (spoken, marked, counted, moment)}
