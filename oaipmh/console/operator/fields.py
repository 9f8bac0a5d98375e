"""The fields that describe a source, read from a form. Each mistake is laid at its field."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import request
from flask_babel import gettext

from harvester.address import public_url
from oaipmh.console.operator.common import Refusal, typed
from oaipmh.errors import UsageError
from oaipmh.operations.source_config import check_name
from oaipmh.operations.typed_source import NeedsCommand, Typed


def access() -> Typed:
    return Typed(typed("url"), typed("username"), typed("password", strip=False))


def echoed_url() -> str:
    """The typed address, to fill the form again, unless it holds a secret."""
    url = typed("url")
    try:
        return url if url.count("=") == public_url(url).count("=") and "@" not in url else ""
    except ValueError:
        return ""


@contextmanager
def reading_access() -> Iterator[None]:
    try:
        yield
    except NeedsCommand as error:
        advice = gettext("Secrets kept on the server can be used only by a command there, never from a page.")
        raise Refusal(advice, error, "url") from None
    except UsageError:
        if typed("password") and not typed("username"):
            raise Refusal(gettext("A password needs a user name."), field="username") from None
        advice = gettext("Give the repository's OAI-PMH address, such as https://repository.example.edu/oai.")
        raise Refusal(advice, field="url") from None


def name() -> str:
    try:
        return check_name(typed("name"))
    except UsageError:
        advice = gettext("The short name may have up to 64 Latin letters, digits, dots, dashes and underscores.")
        raise Refusal(advice, field="name") from None


def sets() -> tuple[str, ...]:
    """Those ticked, and those typed."""
    return tuple(dict.fromkeys([*request.form.getlist("set"), *typed("sets").split()]))
