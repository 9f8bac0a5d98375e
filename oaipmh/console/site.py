"""What all pages share: templates, the stylesheet, languages, security headers and error pages."""

from flask import Blueprint, Flask, Response, render_template
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from oaipmh.console import languages, links
from oaipmh.settings import Settings

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # A source's site need not learn what its visitor searched for.
    "Referrer-Policy": "same-origin",
    # No cache may go on showing a record that has been withheld. The Back button ignores no-cache.
    "Cache-Control": "no-store",
}


def install(app: Flask, settings: Settings) -> None:
    app.register_blueprint(
        Blueprint("site", __name__, template_folder="templates", static_folder="static", static_url_path="/static")
    )
    languages.install(app)
    jinja = app.jinja_env
    jinja.undefined, jinja.trim_blocks, jinja.lstrip_blocks = StrictUndefined, True, True
    jinja.globals.update(
        link=links.link,
        this_page=links.this_page,
        site_name=settings.repository.name,
        public=settings.catalogue.public,
    )
    jinja.tests["web_address"] = links.is_web_address
    jinja.filters["number"] = "{:,}".format

    @app.after_request
    def guard(response: Response) -> Response:
        if response.mimetype == "text/html":
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
        return response

    def error_page(error: HTTPException) -> tuple[str, int]:
        return render_template("error.html", status=error.code), error.code or 500

    for status in (404, 410, 500):
        app.register_error_handler(status, error_page)
