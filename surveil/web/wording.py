"""The API's sentences as a page says them: with controls and pages, not flags and commands."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from difflib import SequenceMatcher

from flask import current_app, request, url_for
from markupsafe import Markup, escape

import surveil
from surveil.web.controls import CONTROLS, control_named
from surveil.web.desk import desk
from surveil.web.workspace import without_folder

LEAST_LIKENESS = 0.5
"""Texts that are less alike share their characters by chance, and are marked whole."""
# The page that does each command's work. The first to fit is taken.
_PAGES = {
    "ingest": ("files.page", "Add a file"),
    "imports": ("files.page", "Stored files"),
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
    said = Markup("").join(_pieces(without_folder(text, desk().folder)))
    # One page may do the work of two commands.
    return Markup(re.sub(r"(<a [^<]*</a>) and \1", r"\1", str(said)))


def _pieces(text: str) -> Iterator[str]:
    end = 0
    for found in _SPECIAL.finditer(text):
        yield text[end : found.start()]
        end = found.end()
        if code := found["quoted"] or found["command"]:
            yield _command(code)
        elif name := control_named(found["flag"] or ""):
            # A stream is named only when it is made. Anywhere else it is chosen.
            name = "streams" if name == "stream" and request.blueprint != "preview" else name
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
    link = Markup('<a href="{}">{}</a>').format(url_for(endpoint), title)
    # Only a command's arguments say anything that the page's name does not.
    return (
        link
        if re.fullmatch(r"surveil( [a-z]+){1,2}", code)
        else link + Markup(" ({})").format(shown)
    )


def marked(text: str, other: str | None) -> Markup:
    """With the characters that `other` lacks marked. Case makes no difference."""
    ours, theirs = ([character.lower() for character in each] for each in (text, other or ""))
    matcher = SequenceMatcher(None, ours, theirs, autojunk=False)
    if other and matcher.ratio() < LEAST_LIKENESS:
        return Markup("<mark>{}</mark>").format(text)
    return Markup("").join(
        escape(text[start:end])
        if change == "equal" or not other
        else Markup("<mark>{}</mark>").format(text[start:end])
        for change, start, end, _, _ in matcher.get_opcodes()
        if start < end
    )


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def moment(value: datetime) -> str:
    """`1 May 2022, 14:05`, by this computer's clock."""
    local = value.astimezone()
    return f"{surveil.REPORT_FILTERS['day'](local)}, {local:%H:%M}"


def days_in_words(sentence: str) -> str:
    def worded(found: re.Match[str]) -> str:
        return str(surveil.REPORT_FILTERS["day"](date.fromisoformat(found[0])))

    return re.sub(r"(?:(?<=as of )|(?<=from )|(?<=through ))\d{4}-\d\d-\d\d", worded, sentence)


FILTERS = {each.__name__: each for each in (spoken, marked, counted, moment, days_in_words)}
