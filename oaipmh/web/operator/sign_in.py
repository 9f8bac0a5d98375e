"""Signing in and out, and the checks of session, size and CSRF token that precede every operator page."""

import hashlib
from urllib.parse import urlencode

from flask import Blueprint, Flask, Response, g, render_template, request, session
from flask.sessions import SecureCookieSessionInterface
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_wtf.csrf import generate_csrf, validate_csrf
from wtforms import ValidationError

from harvester.options import MB
from oaipmh import accounts
from oaipmh.errors import Busy
from oaipmh.store import Store
from oaipmh.web.operator.forms import SignInForm
from oaipmh.web.operator.view_helpers import Refusal, log_change, redirect_to, render_refusal, store, visitor_address

routes = Blueprint("access", __name__)
_SIGN_IN = "operator.access.sign_in"
#: Size limits: a visitor's request, an operator's form, and the part of an upload that is not the file.
_VISITOR_BYTES, _FORM_BYTES, _UPLOAD_OVERHEAD = 16 * 1024, 2 * MB, 16 * 1024
_MAX_FIELDS = 2000


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        """Behind a proxy that is not trusted, only the base URL tells that the site is on https."""
        return request.is_secure or (store().settings.repository.base_url or "").startswith(f"https://{request.host}/")


def is_operator() -> bool:
    if "is_operator" not in g:
        # Set first, because the error page calls this again if the store fails.
        g.is_operator = False
        g.is_operator = "token" in session and accounts.is_signed_in(store(), session["token"])
    return bool(g.is_operator)


def _check_request() -> ResponseReturnValue | None:
    """Checks the session before any of the request's body is read."""
    if not is_operator():
        if not accounts.has_password(store()):
            return render_template("operator/closed.html"), 403
        if request.endpoint != _SIGN_IN:
            if request.method == "GET" and "X-In-Place" not in request.headers:
                session["next"] = request.endpoint, request.view_args, urlencode(request.args.to_dict())[:1000]
            return redirect_to(_SIGN_IN)
    largest = round(store().settings.console.max_upload_mb * MB) + _UPLOAD_OVERHEAD
    is_upload = request.blueprint == "operator.uploads"
    request.max_content_length = _VISITOR_BYTES if not is_operator() else largest if is_upload else _FORM_BYTES
    request.max_form_memory_size, request.max_form_parts = _FORM_BYTES, _MAX_FIELDS
    if request.method not in ("GET", "HEAD", "OPTIONS"):
        try:
            validate_csrf(request.form.get("csrf_token"))
        except ValidationError:
            advice = gettext("This form has expired, or the browser refuses cookies. Load the page again, and retry.")
            return render_refusal(Refusal(advice, status=403))
    return None


def _forbid_caching(response: Response) -> Response:
    response.headers["Cache-Control"] = "no-store"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response


def install(app: Flask, operator_routes: Blueprint, opened: Store) -> None:
    app.secret_key = key = accounts.session_key(opened)
    app.session_interface = _Sessions()
    app.config.update(
        # Browsers share cookies among the ports and paths of a host, which may run several instances.
        SESSION_COOKIE_NAME=f"oaihub-{hashlib.sha256(key.encode()).hexdigest()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.jinja_env.globals.update(csrf_token=generate_csrf, is_operator=is_operator)
    operator_routes.before_request(_check_request)
    operator_routes.after_request(_forbid_caching)


def _redirect_to_next() -> Response:
    """Redirects to the page that was requested before signing in. It is in the signed cookie, so no link can set it."""
    endpoint, arguments, query = session.pop("next", ("operator.sources.overview", {}, ""))
    response = redirect_to(endpoint, **arguments)
    response.location = f"{response.location}?{query}".removesuffix("?")
    return response


@routes.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    if is_operator():
        return _redirect_to_next()
    form = SignInForm()
    if not form.is_submitted():
        return render_template("operator/sign_in.html", form=form)
    try:
        token = accounts.sign_in(store(), form.password.data, visitor_address())
    except Busy:
        advice = gettext(
            "Too many wrong passwords. Wait %(minutes)s minutes, or have a new one set with “oaihub password”.",
            minutes=accounts.WINDOW_MINUTES,
        )
        return render_refusal(Refusal(advice, status=429), "sign_in.html", form=form)
    if token is None:
        return render_refusal(
            Refusal(gettext("That is not the password."), field="password", status=403), "sign_in.html", form=form
        )
    response = _redirect_to_next()
    session.clear()
    session["token"] = token
    log_change("", "signed in")
    return response


@routes.post("/sign-out")
def sign_out() -> Response:
    accounts.sign_out(store(), session["token"])
    session.clear()
    log_change(gettext("You have signed out."), "signed out")
    return redirect_to(_SIGN_IN)
