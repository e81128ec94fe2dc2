"""The HTML report in a real browser."""

import os
import shutil
from pathlib import Path

import matplotlib
import pytest
from playwright.sync_api import sync_playwright

import surveil
from tests.machine import give_up
from tests.reporting.formats import rendered

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
FONTS = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique", "DejaVuSansMono")
FONT_SETTINGS = """<fontconfig>
  <dir prefix="relative">.</dir><cachedir prefix="relative">cache</cachedir>
  <alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>
  <alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
</fontconfig>"""
OVERFLOWING = """() => [...document.querySelectorAll("body, body *")]
    .filter(e => !e.closest(".cards thead th"))
    .filter(e => e.getBoundingClientRect().right > innerWidth + 0.5
        || (e instanceof HTMLElement && e.clientWidth && e.scrollWidth > e.clientWidth + 1))
    .map(e => e.outerHTML.slice(0, 80))"""
COLLIDING = """() => [...document.querySelectorAll("svg text + text")]
    .filter(e => e.getBoundingClientRect().width)
    .filter(e => e.getBoundingClientRect().left
        < e.previousElementSibling.getBoundingClientRect().right + 3)
    .map(e => e.textContent)"""
WRAPPED_DATES = """() => [...document.querySelectorAll(".series tbody th:not(.wraps)")]
    .filter(e => {
        const words = document.createRange();
        words.selectNodeContents(e);
        return words.getClientRects().length > 1;
    })
    .map(e => e.textContent)"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """It has only the DejaVu fonts that come with Matplotlib, which are wider than most."""
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        give_up("Neither Chromium nor Chrome is on the PATH.")
    folder = tmp_path_factory.mktemp("fonts")
    for name in FONTS:
        shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"), folder)
    (folder / "fonts.conf").write_text(FONT_SETTINGS, encoding="utf-8")
    environment = {**os.environ, "FONTCONFIG_FILE": str(folder / "fonts.conf")}
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, env=environment)


def opened(browser, path, content):
    path.write_bytes(content)
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    return page, requests


@pytest.fixture(params=["crowded", 3, 4])
def run(request):
    if request.param == "crowded":
        return request.getfixturevalue("crowded")
    return surveil.get_run(request.getfixturevalue("study").db, request.param)


def test_the_page_fits_a_desktop_and_a_phone_and_asks_for_nothing(browser, run, tmp_path):
    path = tmp_path / "report.html"
    page, requests = opened(browser, path, rendered(run, "html", title=50 * "W"))
    for width in (1280, 768, 390, 320):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OVERFLOWING) == [], f"at {width} pixels"
        assert page.evaluate(COLLIDING) == [], f"at {width} pixels"
        assert page.evaluate(WRAPPED_DATES) == [], f"at {width} pixels"
        chart = page.locator("#time img").first
        assert chart.evaluate("img => img.decode().then(() => img.width)") > 250
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def test_the_browser_fetches_nothing_even_if_a_template_asks(browser, crisp, server, tmp_path):
    (tmp_path / "report.html").write_text(
        '{% extends "base.html" %}{% block footer %}'
        f'<img src="{server.url}/a.png"><script src="{server.url}/b.js"></script>{{% endblock %}}',
        encoding="utf-8",
    )
    page, _ = opened(browser, tmp_path / "out.html", rendered(crisp, "html", templates=tmp_path))
    assert page.locator("footer img").count() == 1
    assert server.asked == []
