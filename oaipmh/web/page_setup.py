"""The setup of all pages: language, templates, static files, links, security headers and error pages."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from babel.support import Translations
from flask import Blueprint, Flask, Response, render_template, request, url_for
from flask_babel import Babel, Domain
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from oaihub_messages.translation import Language, load_translations
from oaipmh.settings import Settings

FOLDER = Path(__file__).with_name("translations")
#: The name of the argument that switches the language, and of the cookie that remembers it.
LANGUAGE_PARAMETER = "lang"
_LANGUAGES: dict[str, Language] = {"en": "en", "zh": "zh"}
_TRANSLATIONS = "oaihub.translations"
_YEAR = 365 * 24 * 3600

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


def language() -> Language:
    """Return the language from the query string, else from the cookie, else from the browser's preferences."""
    preferred = (tag.lower().partition("-")[0] for tag, quality in request.accept_languages if quality)
    candidates = (request.args.get(LANGUAGE_PARAMETER), request.cookies.get(LANGUAGE_PARAMETER), *preferred)
    return next((_LANGUAGES[code] for code in candidates if code in _LANGUAGES), "en")


class _PoDomain(Domain):  # type: ignore[misc]
    def get_translations(self) -> Translations:
        """Choose the language once for each request, since a long page asks thousands of times."""
        environ = request.environ
        if _TRANSLATIONS not in environ:
            environ[_TRANSLATIONS] = load_translations(FOLDER, language())
        translations: Translations = environ[_TRANSLATIONS]
        return translations


def install_languages(app: Flask) -> None:
    Babel(app, locale_selector=language).domain_instance = _PoDomain()
    app.jinja_env.policies["ext.i18n.trimmed"] = True
    app.add_template_global(language)

    @app.after_request
    def remember(response: Response) -> Response:
        if response.mimetype == "text/html":
            response.vary.update(("Accept-Language", "Cookie"))
            if request.args.get(LANGUAGE_PARAMETER) in _LANGUAGES:
                response.set_cookie(
                    LANGUAGE_PARAMETER, language(), _YEAR, secure=request.is_secure, httponly=True, samesite="Lax"
                )
        return response


def link(endpoint: str, **arguments: Any) -> str:
    """Like `url_for`, but relative, so that it works under any path prefix, even one that a proxy removes."""
    path = url_for(endpoint, **arguments).split("/", request.script_root.count("/") + 1)[-1]
    return ("../" * (request.path.count("/") - 1) or "./") + path


def this_page(**changes: object) -> str:
    """Return a link to the current page with some arguments changed. Empty arguments are left out."""
    arguments = {**request.args.to_dict(), LANGUAGE_PARAMETER: None, **changes}
    return "?" + urlencode({name: value for name, value in arguments.items() if value})


def is_web_address(text: str) -> bool:
    """True for an http or https address. No other value from a source may become a link."""
    return _WEB_ADDRESS.fullmatch(text) is not None


def install(app: Flask, settings: Settings) -> None:
    app.register_blueprint(
        Blueprint("site", __name__, template_folder="templates", static_folder="static", static_url_path="/static")
    )
    install_languages(app)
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
