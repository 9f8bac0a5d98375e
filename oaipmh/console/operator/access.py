"""Signing in, and the gate before every operator page."""

import hashlib
from urllib.parse import urlencode

from flask import Blueprint, Flask, Response, g, render_template, request, session
from flask.sessions import SecureCookieSessionInterface
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_wtf.csrf import generate_csrf, validate_csrf
from wtforms import ValidationError

from harvester.options import MB
from oaipmh.console.operator.common import Refusal, done, go_to, refused, store, typed, visitor_address
from oaipmh.errors import Busy
from oaipmh.operations import operators
from oaipmh.store import Store

routes = Blueprint("access", __name__)
_SIGN_IN = "operator.access.sign_in"
#: What a visitor may send, what an operator may type, and the room that a form takes around its file.
_VISITOR_BYTES, _TYPED_BYTES, _AROUND_FILE = 16 * 1024, 2 * MB, 16 * 1024
_FIELDS = 2000


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        """Behind a proxy that is not trusted, only the base URL tells that the site is on https."""
        return request.is_secure or (store().settings.repository.base_url or "").startswith(f"https://{request.host}/")


def is_operator() -> bool:
    if "is_operator" not in g:
        # Should the store fail, the page that says so asks again.
        g.is_operator = False
        g.is_operator = "token" in session and operators.is_signed_in(store(), session["token"])
    return bool(g.is_operator)


def _gate() -> ResponseReturnValue | None:
    """Who is asking is settled before any of the request's body is read."""
    if not is_operator():
        if not operators.has_password(store()):
            return render_template("operator/closed.html"), 403
        if request.endpoint != _SIGN_IN:
            if request.method == "GET" and "X-In-Place" not in request.headers:
                session["wanted"] = request.endpoint, request.view_args, urlencode(request.args.to_dict())[:1000]
            return go_to(_SIGN_IN)
    largest = round(store().settings.console.max_upload_mb * MB) + _AROUND_FILE
    is_upload = request.blueprint == "operator.uploads"
    request.max_content_length = _VISITOR_BYTES if not is_operator() else largest if is_upload else _TYPED_BYTES
    request.max_form_memory_size, request.max_form_parts = _TYPED_BYTES, _FIELDS
    if request.method not in ("GET", "HEAD", "OPTIONS"):
        try:
            validate_csrf(request.form.get("csrf_token"))
        except ValidationError:
            advice = gettext("This form has expired, or the browser refuses cookies. Load the page again, and retry.")
            return refused(Refusal(advice, status=403))
    return None


def _keep_nowhere(response: Response) -> Response:
    response.headers["Cache-Control"] = "no-store"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response


def install(app: Flask, gated: Blueprint, opened: Store) -> None:
    app.secret_key = key = operators.session_key(opened)
    app.session_interface = _Sessions()
    app.config.update(
        # Browsers share cookies among the ports and paths of a host, where there may be several of us.
        SESSION_COOKIE_NAME=f"oaihub-{hashlib.sha256(key.encode()).hexdigest()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.jinja_env.globals.update(csrf_token=generate_csrf, is_operator=is_operator)
    gated.before_request(_gate)
    gated.after_request(_keep_nowhere)


def _onwards() -> Response:
    """To the page that was wanted. It is kept in the signed cookie, so no link can send an operator elsewhere."""
    endpoint, arguments, query = session.pop("wanted", ("operator.sources.overview", {}, ""))
    response = go_to(endpoint, **arguments)
    response.location = f"{response.location}?{query}".removesuffix("?")
    return response


@routes.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    if is_operator():
        return _onwards()
    if request.method != "POST":
        return render_template("operator/sign_in.html")
    try:
        token = operators.sign_in(store(), typed("password", strip=False), visitor_address())
    except Busy:
        advice = gettext(
            "Too many wrong passwords. Wait %(minutes)s minutes, or have a new one set with “oaihub password”.",
            minutes=operators.WINDOW_MINUTES,
        )
        return refused(Refusal(advice, status=429), "sign_in.html")
    if token is None:
        return refused(Refusal(gettext("That is not the password."), field="password", status=403), "sign_in.html")
    response = _onwards()
    session.clear()
    session["token"] = token
    done("", "signed in")
    return response


@routes.post("/sign-out")
def sign_out() -> Response:
    operators.sign_out(store(), session["token"])
    session.clear()
    done(gettext("You have signed out."), "signed out")
    return go_to(_SIGN_IN)
