"""Checks and builds identifiers that are valid URIs, as the OAI-PMH schema requires."""

import re
from urllib.parse import quote

# RFC 3986, with only a loose check of IPv6 hosts. Non-ASCII letters are allowed, as in xs:anyURI.
_PLAIN = r"(?:[A-Za-z0-9\-._~!$&'()*+,;=\xa1-\ud7ff\uf900-\ufdcf\U00010000-\U000dffff]|%[0-9A-Fa-f]{2})"
_REST = rf"(?:{_PLAIN}|[:@/?])*+"
_URI = re.compile(
    rf"(?:[A-Za-z][A-Za-z0-9+.-]*+:|(?![^/?#]*:))"
    rf"(?://(?:{_PLAIN}*+@)?(?:{_PLAIN}*+|\[[0-9A-Fa-f:.]+\])(?::[0-9]{{1,5}})?(?![^/?#])|(?!//)){_REST}(?:#{_REST})?"
)


def is_uri(text: str) -> bool:
    return bool(text) and _URI.fullmatch(text) is not None


def as_uri(text: str) -> str:
    """Return the text unchanged if it is a URI, and percent-encoded otherwise."""
    return text if is_uri(text) else quote(text, safe="/")


def served_identifier(repository_id: str, source: str, source_identifier: str) -> str:
    """Build our identifier for a record, escaped by the oai-identifier guideline. Escaping `%` keeps it unique."""
    local = quote(source_identifier, safe="-_.!~*'();/?:@&=+$,")
    return f"oai:{repository_id}:{source}/{local}"
