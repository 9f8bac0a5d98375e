"""Operations report in English, with a command as the remedy. A page says what to do in the reader's language."""

import re
from datetime import datetime, tzinfo
from functools import cache

from babel.messages.pofile import read_po
from flask import Blueprint
from flask_babel import gettext

from oaihub_messages import Message
from oaipmh.console import labels
from oaipmh.console.languages import FOLDER, language
from oaipmh.operations.quality import remedies


@cache
def _templates(language_code: str) -> dict[str, str]:
    """The translated messages, by code."""
    templates = {}
    for path in FOLDER.glob(f"{language_code}/codes/*.po"):
        with path.open("rb") as file:
            templates |= {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}
    return templates


def translated(cause: object) -> str:
    """A message or an error in the reader's language. One without a code is shown as it is."""
    message = Message.of(cause)
    values = {
        name: translated(value) if isinstance(value, Message) else value for name, value in message.values.items()
    }
    try:
        return _templates(language())[message.code].format_map(values)
    except (KeyError, ValueError):
        # There is no translation, or another release stored the message with other values.
        return str(message)


def advice_on(message: str | Exception) -> str | None:
    """For the usual ways in which a harvest or a check fails. The first that fits is given."""
    advice = {
        r"stopped on request|cancelled": gettext("It was stopped on request. The next harvest resumes where it ended."),
        r"process ended": gettext("The server stopped during this run. The next one resumes where it ended."),
        r"out of reach": gettext("The repository lists some records that it does not give. Tell its staff."),
        r"has no set ": gettext("The repository has no such set. Choose among those that it offers."),
        r"has no format |cannot read the format|offers no format": gettext(
            "That format cannot be harvested. Leave the choice to oaihub, or ask the repository's staff for oai_dc."
        ),
        r"HTTP 401|login page": gettext("The repository wants a user name and password. Ask its staff for them."),
        r"HTTP 403|bot challenge": gettext("The repository turns us away. Ask its staff to allow this server."),
        r"host name of .* is unknown": gettext("The host's name is unknown. Check the spelling of the address."),
        r"cannot connect|connection to .* broke|\((response_)?timeout\)": gettext(
            "The repository does not answer. Open its address in a browser; if that fails too, tell its staff."
        ),
        r"server failed|server is busy|come back at": gettext(
            "The repository is busy or out of order. Try later, and tell its staff if it lasts."
        ),
        r"not OAI-PMH|content is empty": gettext(
            "This address does not answer in OAI-PMH. The right one often ends in /oai or /oai/request."
        ),
        r"the proxy|certificate of|no TLS|environment variable|database|disk": gettext(
            "This needs a change on our own server. Pass the detail on to whoever administers it."
        ),
    }
    return next((str(text) for pattern, text in advice.items() if re.search(pattern, str(message))), None)


def remedy_for(kind: str) -> str:
    """What a source's staff can do about a kind of problem in its records."""
    english, chinese = remedies().get(kind, ("", ""))
    return chinese if language() == "zh" else english


def install(routes: Blueprint, zone: tzinfo) -> None:
    # The public pages, which have the labels too, may be switched off.
    for function in (advice_on, remedy_for, labels.set_label, labels.term_label):
        routes.add_app_template_global(function)
    routes.add_app_template_filter(translated)
    routes.add_app_template_filter(lambda seconds: f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}", "moment")
