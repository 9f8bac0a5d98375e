"""Who may use each operator page. A route is for administrators unless `for_members` marks it.

A member gets the same answer for something of another university as for something that does not exist. Of their own
sources they see no history from before the handover, so a view that shows history must ask `visible_since`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urljoin, urlsplit

import msgspec
from flask import abort, current_app, g, request, session

from oaipmh import accounts
from oaipmh.accounts import sessions
from oaipmh.store import Connection, Store, handovers, items, records, sources
from oaipmh.store.accounts import Account
from oaipmh.store.handovers import Handover
from oaipmh.store.runs import Run

View = TypeVar("View", bound=Callable[..., Any])


class Scope(NamedTuple):
    """The path arguments, query arguments or form fields that must name something of the member's own."""

    source: str | None
    record: str | None
    optional: bool
    may_be_new: bool


def for_members(
    *, source: str | None = None, record: str | None = None, optional: bool = False, may_be_new: bool = False
) -> Callable[[View], View]:
    """Open a route to members, for their own sources.

    `source` is the request's value that has a source's name, and `record` the one that has a record's identifier.
    If there is neither, or it is `optional`, the view must limit what it shows to `own_sources`.
    With `may_be_new`, the source may also be `new_source_name`.
    """

    def mark(view: View) -> View:
        view.member_scope = Scope(source, record, optional, may_be_new)  # type: ignore[attr-defined]
        return view

    return mark


def store() -> Store:
    opened: Store = current_app.extensions["store"]
    return opened


def current_account() -> Account | None:
    if "account" not in g:
        # Set first, because the error page calls this again if the store fails.
        g.account = None
        if "token" in session:
            g.account = sessions.account_of(store(), session["token"])
    account: Account | None = g.account
    return account


def is_operator() -> bool:
    """True if an administrator or a member is signed in."""
    return current_account() is not None


def is_admin() -> bool:
    account = current_account()
    return account is not None and account.is_admin


def own_sources() -> list[str] | None:
    """Return the names of the sources that the reader may see, or None for all of them."""
    if (account := current_account()) is None:
        return []
    if account.is_admin:
        return None
    if "own_sources" not in g:
        with store().read() as connection:
            g.own_sources = accounts.sources_of(connection, account)
    names: list[str] = g.own_sources
    return names


def may_see_source(name: str | None) -> bool:
    own = own_sources()
    return own is None or name in own


def own_handovers() -> dict[str, Handover]:
    """Return the handover of each of a member's sources, by name. An administrator sees all history, and has none."""
    if "own_handovers" not in g:
        names = own_sources() or ()
        with store().read() as connection:
            found = filter(None, (sources.find(connection, name) for name in names))
            g.own_handovers = {source.name: handovers.find(connection, source.id) for source in found}
    by_name: dict[str, Handover] = g.own_handovers
    return by_name


def visible_since(name: str | None) -> Handover:
    """Return the point after which the reader may see the history of one of their sources."""
    return own_handovers().get(name or "", Handover())


def new_source_name() -> str | None:
    """Return the one name under which a member may make a source by uploading, or None if it was ever taken.

    A free choice would let a member find out which names other universities have.
    """
    account = current_account()
    if account is None or account.is_admin:
        return None
    name = f"{account.university}-files"
    with store().read() as connection:
        return None if sources.find(connection, name) else name


def _may_see_record(identifier: str) -> bool:
    with store().read() as connection:
        name = items.source_of_record(connection, identifier)
        row = records.by_identifier(connection, identifier) if name else None
        item = items.by_id(connection, row.item_id) if row and row.item_id else None
    if item is None or not may_see_source(name):
        return False
    # A record that was deleted before the handover has never been the member's.
    return item.state in items.STORED or item.listing > visible_since(name).listing


def _scope_of(endpoint: str | None) -> Scope | None:
    return getattr(current_app.view_functions[endpoint or ""], "member_scope", None)


def may_use(endpoint: str | None) -> bool:
    return is_admin() or (is_operator() and _scope_of(endpoint) is not None)


def may_open(href: str) -> bool:
    """True if the reader may use the operator page that this relative link leads to."""
    return is_admin() or may_use(current_app.url_map.bind("").match(urlsplit(urljoin(request.path, href)).path)[0])


def require_own_values() -> None:
    """Answer 404 if a member's request names a source or a record that is not theirs."""
    if is_admin() or (scope := _scope_of(request.endpoint)) is None:
        return
    for field, is_own in ((scope.source, may_see_source), (scope.record, _may_see_record)):
        if field is None:
            continue
        # The first value is the one that the view reads. The others are checked in case it reads them too.
        sent = request.form if request.method == "POST" else request.args
        first = (request.view_args or {}).get(field) or sent.get(field, "")
        values = {value.strip() for value in (first, *request.args.getlist(field), *request.form.getlist(field))}
        values -= {"", new_source_name() if scope.may_be_new and field == scope.source else ""}
        if not (first.strip() or scope.optional) or not all(map(is_own, values)):
            abort(404)


def visible_run(run: Run) -> Run:
    """Return the run without the problems that a member may not see.

    A withheld record withholds its copies in other sources, and the run names them. An alert's problem names the
    hub's channels and other recipients.
    """
    if is_admin():
        return run
    with store().read() as connection:
        problems = [
            problem
            for problem in run.problems
            if problem.kind != "alert"
            and not (problem.kind == "copy" and _is_foreign(connection, problem.identifier or ""))
        ]
    return msgspec.structs.replace(run, problems=problems)


def _is_foreign(connection: Connection, identifier: str) -> bool:
    is_known = records.by_identifier(connection, identifier) is not None
    return is_known and not may_see_source(items.source_of_record(connection, identifier))
