"""The pages where administrators manage accounts, and where everyone changes their own password."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import Blueprint, Response, abort, flash, render_template, session
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_babel import lazy_gettext as _
from wtforms import SelectChoice, SelectField
from wtforms.widgets import PasswordInput

from oaipmh import accounts
from oaipmh.accounts import sessions
from oaipmh.errors import UsageError
from oaipmh.store import sources, universities
from oaipmh.store.accounts import Account, all_accounts
from oaipmh.web.operator import forms
from oaipmh.web.operator.forms import Form, TextField
from oaipmh.web.operator.permissions import current_account, for_members
from oaipmh.web.operator.refusals import Refusal, render_refusal, translated
from oaipmh.web.operator.sign_in import too_many_attempts
from oaipmh.web.operator.view_helpers import redirect_to, request_value, store, visitor_address
from oaipmh.web.page_setup import language

routes = Blueprint("accounts", __name__)
#: The field that each error is about.
_FIELDS = {
    "account.bad_name": "account",
    "account.name_taken": "account",
    "account.bad_email": "email",
    "account.bad_password": "password",
    "university.unknown": "university",
    "university.ambiguous": "university",
}


class PasswordForm(Form):
    current = TextField(_("Current password"), widget=PasswordInput())
    password = TextField(_("New password"), description=_("At least 10 characters."), widget=PasswordInput())
    again = TextField(_("The new password again"), widget=PasswordInput())

    def new_password(self) -> str:
        if self.password.data != self.again.data:
            raise Refusal(gettext("The two passwords differ. Type them again."), field="again")
        return self.password.data


class AccountForm(PasswordForm):
    account = TextField(_("Account"), description=_("The name to sign in with. Give each person their own."))
    role = SelectField(
        _("Role"), choices=[SelectChoice("member", _("Member")), SelectChoice("administrator", _("Administrator"))]
    )
    university = TextField(_("University"), description=_("A member's university: its name, code or ROR id."))
    email = TextField(_("E-mail"), description=_("A member gets the alerts of the university's sources here."))

    def chosen_university(self) -> str | None:
        if self.role.data == "administrator":
            return None
        if not self.university.data:
            raise Refusal(gettext("A member needs a university."), field="university")
        return self.university.data


@contextmanager
def _field_errors() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        text = translated(error)
        raise Refusal(text[:1].upper() + text[1:], field=_FIELDS.get(error.message.code or "", "")) from None


def _own_name() -> str:
    return (current_account() or abort(403)).name


@routes.app_template_global()
def university_of(account: Account) -> str | None:
    with store().read() as connection:
        return universities.require(connection, account.university).name_in(language()) if account.university else None


def _source_universities() -> dict[str, str]:
    """Return the names of the universities that have a source, by code."""
    with store().read() as connection:
        codes = filter(None, (source.config.university for source in sources.without_progress(connection)))
        return {code: found.name_in(language()) for code, found in universities.by_code(connection, codes).items()}


@routes.route("/accounts", methods=["GET", "POST"])
def listing() -> ResponseReturnValue:
    form = AccountForm()
    with store().read() as connection:
        rows = all_accounts(connection)
    context = {"form": form, "rows": rows, "with_sources": _source_universities()}
    if not form.is_submitted():
        return render_template("operator/accounts.html", **context)
    try:
        with _field_errors():
            account = Account(form.account.data, form.chosen_university(), form.email.data)
            added = accounts.add(store(), account, form.new_password())
    except Refusal as refusal:
        return render_refusal(refusal, "accounts.html", **context)
    flash(gettext("The account %(name)s has been added.", name=added.name))
    return redirect_to("operator.accounts.listing")


def _chosen_account() -> Account:
    with store().read() as connection:
        try:
            return accounts.require(connection, request_value("account"))
        except UsageError:
            abort(404)


def _refuse_own(account: Account) -> None:
    if account.name == _own_name():
        raise Refusal(gettext("You cannot do this to your own account. Another administrator can."))


def _save(account: Account, form: AccountForm) -> None:
    entered = {"university": form.chosen_university(), "email": form.email.data or None}
    stored = account._asdict()
    changes = {field: value for field, value in entered.items() if forms.was_edited(field, value, stored[field])}
    if "university" in changes:
        _refuse_own(account)
    accounts.edit(store(), account.name, **changes)
    flash(gettext("The account has been saved."))


@routes.route("/accounts/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    if not request_value("account"):
        return redirect_to("operator.accounts.listing")
    account = _chosen_account()
    stored = {"university": account.university, "email": account.email}
    form = AccountForm(stored | {"role": account.role, "opened": forms.opened_with(stored)})
    context = {"form": form, "account": account, "with_sources": _source_universities()}
    if not form.is_submitted():
        return render_template("operator/account.html", **context)
    try:
        with _field_errors():
            if form.do.data == "save":
                _save(account, form)
            else:
                _refuse_own(account)
                accounts.change_password(store(), account.name, form.new_password())
                flash(gettext("The password has been set, and the account is signed out everywhere."))
    except Refusal as refusal:
        return render_refusal(refusal, "account.html", **context)
    return redirect_to("operator.accounts.listing")


@routes.post("/accounts/remove")
def remove() -> Response:
    account = _chosen_account()
    _refuse_own(account)
    if request_value("confirm") != account.name:
        raise Refusal(gettext("Nothing was removed. To confirm, type the name: %(name)s", name=account.name))
    with _field_errors():
        accounts.remove(store(), account.name)
    flash(gettext("The account has been removed."))
    return redirect_to("operator.accounts.listing")


def _change_own_password(form: PasswordForm) -> None:
    """Ask for the current password, so that a browser left signed in does not give the account away."""
    name, password = _own_name(), form.new_password()
    try:
        if not sessions.try_password(store(), name, form.current.data, visitor_address()):
            raise Refusal(gettext("That is not your current password."), field="current", status=403)
    except sessions.TooManyAttempts:
        raise too_many_attempts() from None
    with _field_errors():
        accounts.change_password(store(), name, password)


@routes.route("/password", methods=["GET", "POST"])
@for_members()
def own_password() -> ResponseReturnValue:
    form = PasswordForm()
    if not form.is_submitted():
        return render_template("operator/password.html", form=form)
    try:
        _change_own_password(form)
    except Refusal as refusal:
        return render_refusal(refusal, "password.html", form=form)
    session.clear()
    flash(gettext("Your password has been changed. Sign in with the new one."))
    return redirect_to("operator.access.sign_in")
