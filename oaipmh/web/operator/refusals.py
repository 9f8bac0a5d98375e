"""Turns errors into refusals that a page can show. An error's translation and advice are chosen by its code."""

import logging
from typing import Any

from flask import render_template
from flask_babel import gettext
from werkzeug.exceptions import RequestEntityTooLarge

from oaihub_messages import Message
from oaipmh.errors import Busy, Unavailable
from oaipmh.web.operator.permissions import store

log = logging.getLogger(__name__)

#: Faults that only the administrator of our own server can correct.
_OUR_SERVER = (
    "proxy.name",
    "http.proxy_credentials",
    "tls.certificate",
    "tls.failed",
    "source.variable_not_set",
    "store.unusable",
)


class Refusal(Exception):
    """A request was refused. `advice` is in the reader's language, and `detail` is the underlying error."""

    def __init__(self, advice: str, detail: object = "", field: str = "", status: int = 400) -> None:
        super().__init__(advice)
        self.advice, self.detail, self.field, self.status = advice, Message.of(detail), field, status


def translated(cause: object) -> str:
    """A message or an error in the reader's language. One without a code is shown as it is."""
    message = Message.of(cause)
    template: str = gettext(message.code) if message.code else ""
    if template == message.code:
        return str(message)
    values = {
        name: translated(value) if isinstance(value, Message) else value for name, value in message.values.items()
    }
    try:
        return template.format_map(values)
    except (KeyError, ValueError):
        # Another release stored the message, with other values.
        return str(message)


def advice_on(cause: object) -> str | None:
    """Advice for the usual ways in which a harvest or a check fails. The first that fits is given."""
    advice = {
        ("run.stopped", "run.cancelled", "store.stopped_waiting"): gettext(
            "It was stopped on request. The next harvest resumes where it ended."
        ),
        ("run.interrupted",): gettext("The server stopped during this run. The next one resumes where it ended."),
        ("import.interrupted",): gettext(
            "The import was interrupted, and does not continue by itself. Upload the same file again with the same "
            "choices: that stores the rest, and nothing twice."
        ),
        ("import.nothing_stored",): gettext("Nothing was stored. Correct the file, and upload it again."),
        ("import.rules_not_applied",): gettext(
            "The file is stored, but earlier rows do not all follow the new choices yet. Upload it again."
        ),
        ("run.left_unfinished",): gettext("The server stopped during this run, which must be started again."),
        ("list.records_unreachable", "harvest.records_unreachable"): gettext(
            "The repository lists some records that it does not deliver. Tell its staff."
        ),
        ("sets.not_offered",): gettext("The repository has no such set. Choose among those that it offers."),
        ("format.not_offered", "format.not_readable", "format.none_readable"): gettext(
            "That format cannot be harvested. Leave the choice to oaihub, or ask the repository's staff for oai_dc."
        ),
        ("http.unauthorised", "reply.login_page"): gettext(
            "The repository wants a user name and password. Ask its staff for them."
        ),
        ("http.forbidden", "reply.bot_challenge"): gettext(
            "The repository refuses access. Ask its staff to allow this server."
        ),
        ("network.unknown_host",): gettext("The host's name is unknown. Check the spelling of the address."),
        ("network.no_connection", "network.broken", "network.silent", "network.stalled", "network.too_slow"): gettext(
            "The repository does not answer. Open its address in a browser; if that fails too, tell its staff."
        ),
        ("http.server_error", "http.busy", "http.retry_later"): gettext(
            "The repository is busy or out of order. Try later, and tell its staff if it lasts."
        ),
        ("http.unexpected_status", "reply.not_oai_pmh", "reply.html_page", "reply.empty"): gettext(
            "This address does not answer in OAI-PMH. The right one often ends in /oai or /oai/request."
        ),
        _OUR_SERVER: gettext("This needs a change on our own server. Send the detail to its administrator."),
    }
    cause_codes = Message.of(cause).codes
    return next((str(text) for codes, text in advice.items() if cause_codes.intersection(codes)), None)


def refusal_of(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, Unavailable):
        # The error names paths and hosts, and without the store we cannot check that an operator is asking.
        log.error("%s", error)
        return Refusal(gettext("The store cannot be used at present. The server's log says why."), status=503)
    if isinstance(error, Busy):
        return Refusal(gettext("This source is being harvested or changed. Try again when that has ended."), status=409)
    if isinstance(error, RequestEntityTooLarge):
        advice = gettext(
            "That is too large. A file may have %(size)s MB (the setting console.max_upload_mb); "
            "for a larger one, run “oaihub import” on the server.",
            size=format(store().settings.console.max_upload_mb, "g"),
        )
        return Refusal(advice, status=413)
    return Refusal(advice_on(error) or gettext("That could not be done. The reason is below."), error)


def render_refusal(error: Exception, template: str = "refused.html", **context: Any) -> tuple[str, int]:
    refusal = refusal_of(error)
    return render_template(f"operator/{template}", refusal=refusal, **context), refusal.status
