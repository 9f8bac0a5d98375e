"""Marks in the `about` containers of an OAI-PMH record, which may hold XML of any kind."""

from collections.abc import Iterator

from lxml.etree import XPath, _Element

from metadata_formats.readers import is_record, read_leniently
from metadata_formats.readers.fields import UnreadableMetadata
from metadata_formats.secrecy.records import LocatedMark, marks_in_record
from metadata_formats.secrecy.words import DOUBTFUL, UNCHECKED, Mark
from metadata_formats.secrecy.xml import read_marks_only
from metadata_formats.xml_text import OAI_DC, normalise_namespace, split_tag

#: The attribute of an empty `about` by which a harvest notes what it could not check.
UNCHECKED_ATTRIBUTE = "{urn:oaihub:harvest}unchecked"
_OAI_DC = normalise_namespace(OAI_DC)
_OWN_TEXT = XPath("text()", smart_strings=False)


def unchecked_wordings(about: _Element) -> list[str]:
    wording = about.get(UNCHECKED_ATTRIBUTE)
    return [wording] if wording else []


def marks_in_about(about: _Element) -> Iterator[LocatedMark]:
    """A record inside is read as one, so that its title and abstract count as prose."""
    yield from ((UNCHECKED, Mark(DOUBTFUL, wording)) for wording in unchecked_wordings(about))
    children = about.findall("*")
    records = [child for child in children if is_record(child)]
    for root in records:
        place = "oai_dc" if split_tag(str(root.tag))[0] == _OAI_DC else "about"
        try:
            record = read_leniently(root)
        except UnreadableMetadata:
            record = read_marks_only(root)
        yield from ((place, mark) for _, mark in marks_in_record(record))
    if len(records) < len(about) or about.keys() or any(text.strip() for text in _OWN_TEXT(about)):
        yield from (("about", mark) for _, mark in marks_in_record(read_marks_only(about, without=records)))
