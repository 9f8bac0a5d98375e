"""Shows errors and notes in the reader's language, with advice on what to do. Both are chosen by code."""

from flask_babel import gettext

from oaihub_messages import Message

#: Faults that only the administrator of our own server can correct.
_OUR_SERVER = (
    "proxy.name",
    "http.proxy_credentials",
    "tls.certificate",
    "tls.failed",
    "source.variable_not_set",
    "store.unusable",
)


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
    found = Message.of(cause).codes
    return next((str(text) for codes, text in advice.items() if found.intersection(codes)), None)
