"""Repository addresses: cleaned as pasted, and shown without their secrets."""

import ipaddress
import re
import socket
from collections.abc import Callable
from urllib.parse import SplitResult, unquote, unquote_plus, urlsplit

from harvester.errors import BadAddress

_OAI_ARGUMENTS = {"verb", "metadataprefix", "set", "from", "until", "identifier", "resumptiontoken"}
_SECRET_ARGUMENT = re.compile(r"key|token|secret|pass|pwd|auth|sig|credential|session", re.IGNORECASE)
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f:.]+")


def _arguments(parts: SplitResult) -> list[tuple[str, str]]:
    """Each argument's name, with the argument as it was written."""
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
    """The address without a user, a password or any argument that looks like a key."""
    parts = urlsplit(url)
    kept = [pair for name, pair in _arguments(parts) if not _SECRET_ARGUMENT.search(name)]
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="&".join(kept)).geturl()


def with_secrets_as(url: str, stand_in: Callable[[str], str]) -> str:
    """The address with `stand_in(name)` in place of its password and of each argument that looks like a key."""
    parts = urlsplit(url)
    netloc = re.sub(r":.*@", lambda _: f":{stand_in('password')}@", parts.netloc)
    query = [f"{name}={stand_in(name)}" if _SECRET_ARGUMENT.search(name) else pair for name, pair in _arguments(parts)]
    return parts._replace(netloc=netloc, query="&".join(query)).geturl()


def secrets_in(url: str) -> list[str]:
    parts = urlsplit(url)
    found = [pair.partition("=")[2] for name, pair in _arguments(parts) if _SECRET_ARGUMENT.search(name)]
    found.append(parts.password or "")
    return [form for secret in found if secret for form in (secret, unquote(secret))]


def host_and_port(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.hostname}:{parts.port or (443 if parts.scheme == 'https' else 80)}"


def is_private(url: str) -> bool:
    """Whether the host has an address that the internet cannot reach. An unknown name has none."""
    try:
        found = socket.getaddrinfo(urlsplit(url).hostname, None)
    except (OSError, UnicodeError):
        return False
    return any(not ipaddress.ip_address(entry[4][0]).is_global for entry in found)
