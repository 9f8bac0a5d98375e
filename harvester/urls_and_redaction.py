"""Cleans repository URLs, and keeps secrets out of URLs and messages.

Servers echo requests in their error pages, and libraries quote addresses.
"""

import ipaddress
import re
import socket
from collections.abc import Callable, Iterable
from urllib.parse import SplitResult, quote, unquote, unquote_plus, urlsplit

from harvester.errors import BadAddress
from oaihub_messages import Message

_OAI_ARGUMENTS = {"verb", "metadataprefix", "set", "from", "until", "identifier", "resumptiontoken"}
_SECRET_ARGUMENT = re.compile(r"key|token|secret|pass|pwd|auth|sig|credential|session", re.IGNORECASE)
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f:.]+")

#: Shorter texts would match ordinary words.
_MIN_SECRET_LENGTH = 4
#: A message may cut a secret short, so any text that starts with this many of its characters is hidden.
_PREFIX_LENGTH = 8


def _arguments(parts: SplitResult) -> list[tuple[str, str]]:
    """Return each query argument as its decoded name and its original "name=value" text."""
    return [(unquote_plus(pair.partition("=")[0]), pair) for pair in parts.query.split("&") if pair]


def base_url(pasted: str) -> str:
    """Strip white space and OAI-PMH arguments from an address. Other arguments are kept."""
    text = pasted.strip()
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and _HOST.fullmatch(parts.hostname or "") and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        shown = re.sub(r"[^/]*@|\?.*", "", text)
        raise BadAddress(
            "address.invalid",
            "{address!r} is not a web address. Give the repository's OAI-PMH base URL, such as "
            "https://repository.example.edu/oai",
            address=shown,
        )
    kept = [pair for name, pair in _arguments(parts) if name.lower() not in _OAI_ARGUMENTS]
    return parts._replace(query="&".join(kept), fragment="").geturl()


def public_url(url: str) -> str:
    """Return the URL without a user, a password or any argument that looks like a key."""
    parts = urlsplit(url)
    kept = [pair for name, pair in _arguments(parts) if not _SECRET_ARGUMENT.search(name)]
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="&".join(kept)).geturl()


def replace_secrets(url: str, placeholder: Callable[[str], str]) -> str:
    """Return the URL with `placeholder(name)` instead of its password and each argument that looks like a key."""
    parts = urlsplit(url)
    netloc = re.sub(r":.*@", lambda _: f":{placeholder('password')}@", parts.netloc)
    query = [
        f"{name}={placeholder(name)}" if _SECRET_ARGUMENT.search(name) else pair for name, pair in _arguments(parts)
    ]
    return parts._replace(netloc=netloc, query="&".join(query)).geturl()


def secrets_in(url: str) -> list[str]:
    """Return the URL's password and keys, both as written and decoded."""
    parts = urlsplit(url)
    secrets = [pair.partition("=")[2] for name, pair in _arguments(parts) if _SECRET_ARGUMENT.search(name)]
    secrets.append(parts.password or "")
    return [form for secret in secrets if secret for form in (secret, unquote(secret))]


def host_and_port(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.hostname}:{parts.port or (443 if parts.scheme == 'https' else 80)}"


def is_private(url: str) -> bool:
    """True if the host has an IP address that the internet cannot reach. False if its name is unknown."""
    try:
        addresses = socket.getaddrinfo(urlsplit(url).hostname, None)
    except (OSError, UnicodeError):
        return False
    return any(not ipaddress.ip_address(entry[4][0]).is_global for entry in addresses)


class Redactor:
    def __init__(self, secrets: Iterable[str]) -> None:
        forms = {
            form for secret in secrets if len(secret) >= _MIN_SECRET_LENGTH for form in (secret, quote(secret, safe=""))
        }
        whole = sorted(forms, key=len, reverse=True)
        cut = [
            re.escape(form[:_PREFIX_LENGTH]) + "".join(f"{re.escape(c)}?+" for c in form[_PREFIX_LENGTH:])
            for form in whole
        ]
        self._pattern = re.compile("|".join([*map(re.escape, whole), *cut]) or "(?!)")

    def __call__(self, text: str) -> str:
        return self._pattern.sub("***", text)

    def in_message(self, message: Message) -> Message:
        """Redact the message's text, and also its values, which translations use."""
        values = dict(message.values)
        for name, value in values.items():
            if isinstance(value, str):
                values[name] = self.in_message(value) if isinstance(value, Message) else self(value)
        return Message.restore(self(message), message.code, values)
