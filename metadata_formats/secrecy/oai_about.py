"""Marks in the `about` containers of an OAI-PMH record, which may hold XML of any kind."""

from collections.abc import Iterator, Mapping

from lxml.etree import XPath, _Element

from metadata_formats.record import Record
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


def marks_in_container(about: _Element, records: Mapping[_Element, Record | None]) -> Iterator[LocatedMark]:
    """Yield the marks in a container. `records` has its children that are records, with None for an unreadable one."""
    yield from ((UNCHECKED, Mark(DOUBTFUL, wording)) for wording in unchecked_wordings(about))
    for root, record in records.items():
        place = "oai_dc" if split_tag(str(root.tag))[0] == _OAI_DC else "about"
        yield from ((place, mark) for _, mark in marks_in_record(read_marks_only(root) if record is None else record))
    if len(records) < len(about) or about.keys() or any(text.strip() for text in _OWN_TEXT(about)):
        yield from (("about", mark) for _, mark in marks_in_record(read_marks_only(about, without=list(records))))
