"""Reads CNKI's two XML exports: NoteFirst's `Bibliography`, which Wanfang and CQVIP write too, and E-Study's `DATA`.

They have the fields of CNKI's other exports, so each record is read as a row of a table.
"""

from lxml import etree
from lxml.etree import _Element

from metadata_formats.reader_base import Reader
from metadata_formats.record import Record
from metadata_formats.secrecy.records import copy_marks
from metadata_formats.secrecy.xml import read_marks_only
from metadata_formats.tabular import Cells, TableRow
from metadata_formats.tabular.headings import term_of
from metadata_formats.tabular.row_xml import read_row, row_xml
from metadata_formats.xml_text import local_name, text_of

# Any other element's name is its own heading.
_HEADINGS = {
    "primarytitle": "Title",
    "secondarytitle": "Subtitle",
    "mothertitle": "Series",
    "authors": "Author",
    "media": "Source",
    "medium": "Source",
    "press": "Publisher",
    "pagescope": "Pages",
    "school": "University",
    "graduateschool": "University",
    "director": "Advisor",
    "tutors": "Advisor",
    "roll": "Volume",
    "address": "通讯地址",  # A personal detail, which is not even reported.
}
# These hold the value of the element around them.
_VALUE_ELEMENTS = ("info", "fullname", "name", "title")
_ENGLISH_HEADINGS = {"title": "Translated Title", "creator": "Translated Author"}
_DATA_TYPES = {"1": "Journal Article", "2": "Thesis", "3": "Conference Paper", "4": "Newspaper Article"}


def _heading_of(field: _Element, root: _Element) -> str:
    while local_name(field).lower() in _VALUE_ELEMENTS and (parent := field.getparent()) not in (root, None):
        field = parent
    name = field.get("Responsibility") or local_name(field)
    if name == "Organization" and any(parent.get("Responsibility") for parent in field.iterancestors()):
        return "contributorOrganization"
    return _HEADINGS.get(name.lower(), name)


def _is_english(field: _Element) -> bool:
    languages = (element.get("Lang") or element.get("lang") for element in (field, *field.iterancestors()))
    return next(filter(None, languages), "").lower().startswith("en")


def _cells(root: _Element, leaves: list[_Element]) -> Cells:
    values = [(_heading_of(leaf, root), _is_english(leaf), text) for leaf in leaves if (text := text_of(leaf).strip())]
    in_chinese = {heading for heading, is_english, _ in values if not is_english}
    cells = []
    for heading, is_english, text in values:
        if heading == "DataType":
            cells.append(("Reference Type", _DATA_TYPES.get(text, "")))
        elif is_english and heading in in_chinese:
            cells.append((_ENGLISH_HEADINGS.get(term_of(heading) or "", f"{heading} (English)"), text))
        else:
            cells.append((heading, text))
    return cells


def read_cnki(root: _Element) -> Record:
    leaves = [element for element in root.iterdescendants("*") if element.find("*") is None]
    record = read_row(etree.fromstring(row_xml(TableRow("", _cells(root, leaves), "cnki"))))
    served = [leaf for leaf in leaves if term_of(_heading_of(leaf, root)) not in (None, "-")]
    copy_marks(read_marks_only(root, without=served), record)
    return record


def _is_cnki(root: _Element) -> bool:
    names = {local_name(child) for child in root.iterchildren("*")}
    if local_name(root) == "Bibliography":
        return not names.isdisjoint(("PrimaryTitle", "Title", "Authors"))
    return {"DataType", "Title"} <= names


READER = Reader("cnki", read_cnki, ("bibliography", "data"), (), recognises=_is_cnki)
