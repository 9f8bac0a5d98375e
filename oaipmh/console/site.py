"""The setup of all pages: templates, static files, links, security headers and error pages."""

import re
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Flask, Response, render_template, request, url_for
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from oaipmh.console import languages
from oaipmh.settings import Settings

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # Do not tell a source's site what its visitor searched for.
    "Referrer-Policy": "same-origin",
    # A cache must not keep showing a record after it is withheld. The Back button ignores no-cache.
    "Cache-Control": "no-store",
}
_WEB_ADDRESS = re.compile(r"https?://[^\s/\\?#@]+(?:[/?#]\S*)?", re.IGNORECASE)


def link(endpoint: str, **arguments: Any) -> str:
    """Like `url_for`, but relative, so that it works under any path prefix, even one that a proxy removes."""
    path = url_for(endpoint, **arguments).split("/", request.script_root.count("/") + 1)[-1]
    return ("../" * (request.path.count("/") - 1) or "./") + path


def this_page(**changes: object) -> str:
    """Returns a link to the current page with some arguments changed. Empty arguments are left out."""
    arguments = {**request.args.to_dict(), languages.LANGUAGE_PARAMETER: None, **changes}
    return "?" + urlencode({name: value for name, value in arguments.items() if value})


def is_web_address(text: str) -> bool:
    """True for an http or https address. No other value from a source may become a link."""
    return _WEB_ADDRESS.fullmatch(text) is not None


def install(app: Flask, settings: Settings) -> None:
    app.register_blueprint(
        Blueprint("site", __name__, template_folder="templates", static_folder="static", static_url_path="/static")
    )
    languages.install(app)
    jinja = app.jinja_env
    jinja.undefined, jinja.trim_blocks, jinja.lstrip_blocks = StrictUndefined, True, True
    jinja.globals.update(
        link=link,
        this_page=this_page,
        site_name=settings.repository.name,
        public=settings.catalogue.public,
    )
    jinja.tests["web_address"] = is_web_address
    jinja.filters["number"] = "{:,}".format

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        if response.mimetype == "text/html":
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
        return response

    def error_page(error: HTTPException) -> tuple[str, int]:
        return render_template("error.html", status=error.code), error.code or 500

    for status in (404, 410, 500):
        app.register_error_handler(status, error_page)
