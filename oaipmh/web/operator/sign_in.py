"""Signing in and out, and the checks of session, role, size and CSRF token that precede every operator page."""

import hashlib
from contextlib import ExitStack, suppress
from urllib.parse import urlencode

from flask import Blueprint, Flask, Response, flash, g, render_template, request, session
from flask.sessions import SecureCookieSessionInterface
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_wtf.csrf import generate_csrf, validate_csrf
from werkzeug.exceptions import RequestEntityTooLarge
from wtforms import ValidationError

from harvester.options import MB
from oaipmh import accounts
from oaipmh.accounts import sessions
from oaipmh.store import Store, change_log
from oaipmh.web.operator import permissions, submissions
from oaipmh.web.operator.forms import SignInForm
from oaipmh.web.operator.permissions import for_members
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import redirect_to, store, visitor_address

routes = Blueprint("access", __name__)
_SIGN_IN = "operator.access.sign_in"
#: Size limits: a visitor's request, an operator's form, and the part of an upload that is not the file.
_VISITOR_BYTES, _FORM_BYTES, _UPLOAD_OVERHEAD = 16 * 1024, 2 * MB, 16 * 1024
_MAX_FIELDS = 2000


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        """Behind a proxy that is not trusted, only the base URL tells that the site is on https."""
        return request.is_secure or (store().settings.repository.base_url or "").startswith(f"https://{request.host}/")


def _check_request() -> ResponseReturnValue | None:
    """Checks the session and the account's role before any of the request's body is read."""
    account = permissions.current_account()
    if not permissions.is_admin() and not accounts.has_password(store()):
        return render_template("operator/closed.html"), 403
    if account is None:
        if request.endpoint != _SIGN_IN:
            return _ask_to_sign_in()
    elif not permissions.may_use(request.endpoint):
        return render_refusal(Refusal(gettext("Only an administrator can use this page."), status=403))
    largest = round(store().settings.console.max_upload_mb * MB) + _UPLOAD_OVERHEAD
    is_upload = request.endpoint in ("operator.uploads.upload", "operator.many_sources.sheet")
    # Someone whose session has ended signs in with the form that was not saved.
    _limit_body(_VISITOR_BYTES if "token" not in session else largest if is_upload else _FORM_BYTES)
    if request.method not in ("GET", "HEAD", "OPTIONS"):
        try:
            validate_csrf(request.form.get("csrf_token"))
        except ValidationError:
            advice = gettext("This form has expired, or the browser refuses cookies. Load the page again, and retry.")
            return render_refusal(Refusal(advice, field="csrf_token", status=403))
    if account:
        permissions.require_own_values()
        g.acting = ExitStack()
        g.acting.enter_context(change_log.acting_as(change_log.Actor(account.name, visitor_address())))
    return submissions.answer_to_repeat() if account and request.method == "POST" else None


def _limit_body(size: int) -> None:
    request.max_content_length, request.max_form_memory_size, request.max_form_parts = size, _FORM_BYTES, _MAX_FIELDS


def _ask_to_sign_in() -> ResponseReturnValue:
    """Lead to the sign-in page. A form that was sent is kept where possible, and is never dropped without a word."""
    is_in_place = "X-In-Place" in request.headers
    if request.method == "GET" and not is_in_place:
        session["next"] = request.endpoint, request.view_args, urlencode(request.args.to_dict())[:1000]
    if request.method != "POST" or request.endpoint == "operator.access.sign_out":
        return redirect_to(_SIGN_IN)
    # With operator.js the form is still on its page.
    unsent = "" if is_in_place else _unsent_form()
    if unsent is None:
        flash(gettext("You are not signed in, so nothing was saved. Sign in, and go back to the form."))
        return redirect_to(_SIGN_IN)
    form = SignInForm(formdata=None)
    form.unsent.data = unsent
    advice = gettext("Your session has ended, so nothing was saved yet. Sign in again: what you typed is kept.")
    return render_refusal(Refusal(advice, status=403), "sign_in.html", form=form)


def _unsent_form() -> str | None:
    """Return the request's form if it is from our own page. Otherwise another site could have its form offered."""
    if "token" in session and request.mimetype == "application/x-www-form-urlencoded":
        _limit_body(_FORM_BYTES)
        with suppress(ValidationError, RequestEntityTooLarge):
            validate_csrf(request.form.get("csrf_token"))
            return submissions.UnsentForm.of_request().encode()
    return None


def _stop_acting(_error: BaseException | None) -> None:
    if acting := g.pop("acting", None):
        acting.close()


def _add_headers(response: Response) -> Response:
    if request.method == "POST" and "X-In-Place" in request.headers:
        response.headers["X-CSRF-Token"] = generate_csrf()
    response.headers["Cache-Control"] = "no-store"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response


def install(app: Flask, operator_routes: Blueprint, opened: Store) -> None:
    app.secret_key = key = sessions.session_key(opened)
    app.session_interface = _Sessions()
    app.config.update(
        # Browsers share cookies among the ports and paths of a host, which may run several instances.
        SESSION_COOKIE_NAME=f"oaihub-{hashlib.sha256(key.encode()).hexdigest()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.jinja_env.globals.update(csrf_token=generate_csrf, page_id=submissions.page_id)
    for function in (
        permissions.current_account,
        permissions.is_admin,
        permissions.is_operator,
        permissions.may_open,
        permissions.may_see_source,
        permissions.may_use,
        permissions.own_sources,
    ):
        app.add_template_global(function)
    operator_routes.teardown_request(_stop_acting)
    operator_routes.before_request(_check_request)
    operator_routes.after_request(_add_headers)
    operator_routes.after_request(submissions.remember_answer)


def _redirect_to_next() -> Response:
    """Redirects to the page that was requested before signing in. It is in the signed cookie, so no link can set it."""
    endpoint, arguments, query = session.pop("next", ("operator.sources.overview", {}, ""))
    response = redirect_to(endpoint, **arguments)
    response.location = f"{response.location}?{query}".removesuffix("?")
    return response


def too_many_attempts() -> Refusal:
    advice = gettext(
        "Too many wrong passwords. Wait %(minutes)s minutes, or have a new one set with “oaihub password”.",
        minutes=sessions.WINDOW_MINUTES,
    )
    return Refusal(advice, status=429)


@routes.route("/sign-in", methods=["GET", "POST"])
@for_members()
def sign_in() -> ResponseReturnValue:
    if permissions.is_operator():
        return _redirect_to_next()
    form = SignInForm()
    if not form.is_submitted():
        return render_template("operator/sign_in.html", form=form)
    try:
        token = sessions.sign_in(store(), form.password.data, visitor_address(), form.user.data)
    except sessions.TooManyAttempts:
        return render_refusal(too_many_attempts(), "sign_in.html", form=form)
    if token is None:
        return render_refusal(
            Refusal(gettext("That is not the password, or not the name of the account."), field="password", status=403),
            "sign_in.html",
            form=form,
        )
    response = _redirect_to_next()
    session.clear()
    session["token"] = token
    if form.unsent.data:
        # The page needs the new session's account and CSRF token.
        for name in ("account", "csrf_token"):
            g.pop(name, None)
        return render_template("operator/unsent.html", unsent=submissions.UnsentForm.decode(form.unsent.data))
    return response


@routes.post("/sign-out")
@for_members()
def sign_out() -> Response:
    sessions.sign_out(store(), session["token"])
    session.clear()
    flash(gettext("You have signed out."))
    return redirect_to(_SIGN_IN)
