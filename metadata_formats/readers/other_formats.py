"""Recognises formats that oaihub does not read. Several use Dublin Core elements, and would be misread as it."""

import re
from functools import cache, lru_cache

from lxml.etree import _Element

from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.vocabularies import table
from metadata_formats.xml_text import split_tag


@cache
def _patterns(kind: str) -> dict[str, re.Pattern[str]]:
    return {row["name"]: re.compile(row["pattern"], re.DOTALL) for row in table("other-formats") if row["kind"] == kind}


@lru_cache(maxsize=4096)
def _format_of_tag(tag: str) -> str | None:
    return next((name for name, pattern in _patterns("xml").items() if pattern.search(" ".join(split_tag(tag)))), None)


def other_xml_format(element: _Element) -> str | None:
    """Return the name of the format of which this element is a root, if it is one that we know and do not read."""
    if element.tag == "record" and element.find("ref-type") is not None:
        return "EndNote XML"
    return _format_of_tag(str(element.tag))


def name_other_format(element: _Element) -> str | None:
    """Like `other_xml_format`, but also look inside the element."""
    return next(filter(None, map(other_xml_format, element.iter("*"))), None)


def other_format_error(name: str) -> UnreadableMetadata:
    return UnreadableMetadata(
        "reader.other_format", "the record is in {name}, a format that oaihub does not read", name=name
    )


def other_text_format(top: str) -> str | None:
    """Return the name of such a format for a file that begins with `top`."""
    return next((name for name, pattern in _patterns("text").items() if pattern.match(top.lstrip()[:4000])), None)
