"""Identifiers, media types and DCMI types. A scheme is claimed only for a value that fits it."""

import re

from metadata_formats.record import Record, Statement

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi: ?|info:doi/)?10\.\d{4,9}/\S+", re.IGNORECASE)
# Narrower than RFC 3986, so that whatever passes is also a valid xs:anyURI.
_CHARACTERS = r"(?:[\w.~!$&'()*+,;=:@/?-]++|%[0-9A-Fa-f]{2})*+"
_URI = re.compile(
    rf"(?:(?i:https?|ftp)://[A-Za-z0-9.-]+(?::[0-9]{{1,5}})?(?=[/?#]|$)|(?:urn|info|oai|hdl|ark|mailto):(?!//))"
    rf"{_CHARACTERS}(?:#{_CHARACTERS})?"
)
_STANDARD_NUMBER = re.compile(r"(?:(ISBN|ISSN)[ :：]*)?([0-9][0-9 -]{6,24}[0-9Xx])", re.IGNORECASE)
_MEDIA_TYPE = re.compile(r"(?:application|audio|font|image|message|model|multipart|text|video)/[a-z0-9][a-z0-9.+_-]*")
_DCMI_TYPES = {
    name.lower(): name
    for name in (
        *("Collection", "Dataset", "Event", "Image", "InteractiveResource", "MovingImage"),
        *("PhysicalObject", "Service", "Software", "Sound", "StillImage", "Text"),
    )
}


def _standard_number(statement: Statement) -> str | None:
    number = _STANDARD_NUMBER.fullmatch(statement.value)
    if not number:
        return None
    from stdnum import isbn, issn

    # One number in eleven has a right check digit by chance, so the source must hint at the scheme.
    claimed = (number[1] or statement.scheme or "").upper()
    if (claimed == "ISBN" or number[2].count("-") >= 3 or number[2].startswith("978")) and isbn.is_valid(number[2]):
        return "ISBN"
    return "ISSN" if claimed == "ISSN" and issn.is_valid(number[2]) else None


def normalise_identifier(statement: Statement, record: Record) -> list[Statement]:
    value = statement.value
    scheme = "DOI" if _DOI.fullmatch(value) else "URI" if _URI.fullmatch(value) else _standard_number(statement)
    return [Statement(statement.term, value, None if scheme else statement.lang, scheme)]


def normalise_format(statement: Statement, record: Record) -> list[Statement]:
    if _MEDIA_TYPE.fullmatch(value := statement.value.lower()):
        return [Statement(statement.term, value, scheme="IMT")]
    return [Statement(statement.term, statement.value, statement.lang)]


def normalise_type(statement: Statement, record: Record) -> list[Statement]:
    name = statement.value.lower().removeprefix("http://purl.org/dc/dcmitype/").replace(" ", "")
    if name in _DCMI_TYPES:
        return [Statement("type", _DCMI_TYPES[name], scheme="DCMIType")]
    return [Statement("type", statement.value, statement.lang, basis=statement.basis)]
