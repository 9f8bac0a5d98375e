"""Chooses the language of a page, and gives Flask-Babel the .po files under translations/."""

from pathlib import Path

from babel.support import Translations
from flask import Flask, Response, request
from flask_babel import Babel, Domain

from oaihub_messages.translation import Language, load_translations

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


class _PoDomain(Domain):  # type: ignore[misc]
    def get_translations(self) -> Translations:
        return load_translations(FOLDER, language())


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
