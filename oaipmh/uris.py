"""Identifiers as the OAI-PMH schema accepts them."""

import re
from urllib.parse import quote

# RFC 3986, less IPv6 hosts; letters beyond ASCII pass, as they do in xs:anyURI.
_PLAIN = r"(?:[A-Za-z0-9\-._~!$&'()*+,;=\xa1-\ud7ff\uf900-\ufdcf\U00010000-\U000dffff]|%[0-9A-Fa-f]{2})"
_REST = rf"(?:{_PLAIN}|[:@/?])*+"
_URI = re.compile(
    rf"(?:[A-Za-z][A-Za-z0-9+.-]*+:|(?![^/?#]*:))"
    rf"(?://(?:{_PLAIN}*+@)?(?:{_PLAIN}*+|\[[0-9A-Fa-f:.]+\])(?::[0-9]{{1,5}})?(?![^/?#])|(?!//)){_REST}(?:#{_REST})?"
)


def is_uri(text: str) -> bool:
    return bool(text) and _URI.fullmatch(text) is not None


def as_uri(text: str) -> str:
    """Unchanged if it is a URI, else escaped into one."""
    return text if is_uri(text) else quote(text, safe="/")


def served_identifier(repository_id: str, source: str, source_identifier: str) -> str:
    """Escaped as the oai-identifier guideline asks. `%` is escaped too, so no two records can collide."""
    local = quote(source_identifier, safe="-_.!~*'();/?:@&=+$,")
    return f"oai:{repository_id}:{source}/{local}"
