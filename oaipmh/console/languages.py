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
SWITCH = "lang"
_LANGUAGES: dict[str, Language] = {"en": "en", "zh": "zh"}
_YEAR = 365 * 24 * 3600


def language() -> Language:
    """The one asked for, else the one chosen before, else the browser's."""
    preferred = (tag.lower().partition("-")[0] for tag, quality in request.accept_languages if quality)
    wishes = (request.args.get(SWITCH), request.cookies.get(SWITCH), *preferred)
    return next((_LANGUAGES[wish] for wish in wishes if wish in _LANGUAGES), "en")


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
            if request.args.get(SWITCH) in _LANGUAGES:
                response.set_cookie(SWITCH, language(), _YEAR, secure=request.is_secure, httponly=True, samesite="Lax")
        return response
