"""Open the home page and its files, as served by the `surveil` on the PATH in the demo's folder."""

import subprocess
import sys
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
with subprocess.Popen(["surveil", "serve", "--no-browser"], stdout=subprocess.PIPE) as server:
    try:
        address = server.stdout.readline().decode().split()[-1]
        if b"We estimate" not in browser.open(address).read():
            sys.exit("The home page lacks its estimate.")
        for name in ("report.css", "pages.css", "pages.js", "icon.svg"):
            browser.open(urljoin(address, f"/static/{name}"))
    finally:
        server.terminate()
