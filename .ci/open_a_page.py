"""Start the installed `surveil serve` in the demo's folder, and open its home page."""

import re
import subprocess
import urllib.request
from urllib.parse import urljoin

command = ["surveil", "serve", "--no-browser"]
browser = urllib.request.build_opener(
    urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
)
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = server.stdout.readline().split()[-1]
        page = browser.open(address, timeout=60).read().decode()
        assert "162" in page, "The home page lacks the demo's estimate."
        parts = re.findall(r'<(?:link|script)[^>]* (?:href|src)="(/[^"]*)"', page)
        assert parts, "The home page names no style or script."
        for part in parts:
            assert browser.open(urljoin(address, part), timeout=60).read(), f"{part} is empty."
    finally:
        server.terminate()
