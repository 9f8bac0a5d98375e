"""Chinese and English. Messages are written in English; every .po file under translations/zh translates some."""

import io
from functools import cache
from pathlib import Path

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.support import Translations
from flask import Flask, Response, request
from flask_babel import Babel, Domain

from oaipmh.operations.catalogue.names import Language

FOLDER = Path(__file__).with_name("translations")
#: The name of the argument that switches the language, and of the cookie that remembers it.
LANGUAGE_PARAMETER = "lang"
_LANGUAGES: dict[str, Language] = {"en": "en", "zh": "zh"}
_YEAR = 365 * 24 * 3600


def language() -> Language:
    """Returns the language from the query string, else from the cookie, else from the browser's preferences."""
    preferred = (tag.lower().partition("-")[0] for tag, quality in request.accept_languages if quality)
    candidates = (request.args.get(LANGUAGE_PARAMETER), request.cookies.get(LANGUAGE_PARAMETER), *preferred)
    return next((_LANGUAGES[code] for code in candidates if code in _LANGUAGES), "en")


@cache
def _translations(code: str) -> Translations:
    """Compiled in memory, so that a checkout needs no build step."""
    merged = Translations()
    for path in sorted(FOLDER.glob(f"{code}/*.po")):
        compiled = io.BytesIO()
        write_mo(compiled, read_po(io.BytesIO(path.read_bytes())))
        compiled.seek(0)
        part = Translations(compiled)
        merged.merge(part)
        merged.plural = part.plural
    return merged


class _PoDomain(Domain):  # type: ignore[misc]
    def get_translations(self) -> Translations:
        return _translations(language())


def install(app: Flask) -> None:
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
