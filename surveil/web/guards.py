"""Who may ask, from where, and what the browser may do with the answer."""

import hmac
import secrets
from dataclasses import dataclass, field
from functools import partial

from flask import Flask, make_response, redirect, request
from werkzeug import Response

HOST = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    # With no-referrer, browsers would send "Origin: null" with our own forms.
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_PAGE = '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>surveil</title>{}</html>'
_CLOSED = (
    "<main><h1>This page is private</h1><p>Open the whole address that surveil printed when it "
    "started. It has a new address each time.</p></main>"
)
_STALE = (
    "<main><h1>Nothing was done</h1><p>That form is not from the surveil that is running. "
    '<a href="/">Go to the home page</a>, and try again.</p></main>'
)
_secret = partial(secrets.token_urlsafe, 32)


def forwarding_page(address: str) -> str:
    return _PAGE.format(f'<meta http-equiv="refresh" content="0; url={address}">')


@dataclass(frozen=True)
class Guard:
    """The secrets of one server, which end with it."""

    port: int
    token: str = field(default_factory=_secret, repr=False)
    _session: str = field(default_factory=_secret, repr=False)
    _signing_key: str = field(default_factory=_secret, repr=False)

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}/?token={self.token}"

    @property
    def _cookie(self) -> str:
        # Browsers share cookies between ports, and two servers must not overwrite each other's.
        return f"surveil-{self.port}"

    def protect(self, app: Flask) -> None:
        app.before_request(self._check)
        app.after_request(_with_headers)
        app.jinja_env.globals["form_key"] = self.form_key

    def form_key(self) -> str:
        """Return a new key for a form. It proves that the form came from this server."""
        return self._signed(secrets.token_hex(12))

    def _signed(self, nonce: str) -> str:
        signature = hmac.digest(self._signing_key.encode(), nonce.encode(), "sha256")
        return f"{nonce}.{signature.hex()}"

    def _check(self) -> Response | None:
        host = request.headers.get("Host", "")
        port = "" if self.port == 80 else f":{self.port}"
        if host not in (f"{HOST}{port}", f"localhost{port}"):
            return _refused(_CLOSED)
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refused(_CLOSED)
        is_foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if request.method == "GET" and "token" in request.args:
            is_right = _same(request.args["token"], self.token)
            return self._admit(is_foreign) if is_right else _refused(_CLOSED)
        if is_foreign or not _same(request.cookies.get(self._cookie, ""), self._session):
            return _refused(_CLOSED)
        if request.method not in ("GET", "HEAD"):
            key = request.form.get("form_key", "")
            if not _same(key, self._signed(key.partition(".")[0])):
                return _refused(_STALE)
        return None

    def _admit(self, is_foreign: bool) -> Response:
        # A redirect would still count as the other site's request, and be sent with no cookie.
        response = make_response(forwarding_page("/")) if is_foreign else redirect("/", 303)
        response.set_cookie(self._cookie, self._session, httponly=True, samesite="Strict")
        return response


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


def _refused(content: str) -> Response:
    return make_response(_PAGE.format(content), 403)


def _with_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response
