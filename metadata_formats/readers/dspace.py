"""Reads dim and xoai, the DSpace formats that show every field of an item as `schema.element.qualifier`."""

import re
from functools import lru_cache

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import reader_base, secrecy
from metadata_formats.reader_base import Meaning, Reader
from metadata_formats.readers.file_lists import add_bundle_files
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.field_names import level_in_field
from metadata_formats.xml_text import text_of

DIM = "http://www.dspace.org/xmlns/dspace/dim"
XOAI = "http://www.lyncode.com/xoai"

_NO_LANGUAGE = ("", "*", "none")
# Beside the metadata, xoai describes the item's files, its licence text and the repository.
_NOT_METADATA = ("bundles", "others", "repository", "license", "dspace")
_ACCESS_RIGHTS = {
    "open.access": "info:eu-repo/semantics/openAccess",
    "embargo": "info:eu-repo/semantics/embargoedAccess",
    "restricted": "info:eu-repo/semantics/restrictedAccess",
    "metadata.only": "info:eu-repo/semantics/closedAccess",
}
# These hold either words or the day on which the embargo ends.
_EMBARGO_FIELDS = (".embargo", ".embargo.terms")
# DSpace writes an embargo with no end as a year such as 10000.
_DAY = re.compile(r"2\d{3}-\d\d-\d\d")


@lru_cache(maxsize=4096)
def _meaning(schema: str, element: str, qualifier: str) -> Meaning | None:
    if any(map(secrecy.names_secrecy_field, (element, qualifier))):
        return Meaning(secrecy.TERM)
    if schema in ("dc", "dcterms"):
        return reader_base.qualified_meaning(element, qualifier) or reader_base.listed_meaning(schema, element)
    # In a site's own schema, only the names listed in fields.tsv are read.
    return reader_base.listed_meaning(element, qualifier) or (
        None if qualifier else reader_base.listed_meaning(schema, element)
    )


def _add(record: Record, names: list[str], lang: str, field: _Element) -> None:
    schema, element, qualifier = (*names, "", "", "")[:3]
    if schema not in _NOT_METADATA and not reader_base.is_administrative(element, qualifier):
        name, value = ".".join(filter(None, names)), text_of(field) if len(field) else field.text
        if (meaning := _meaning(schema, element, qualifier)) and meaning.term == secrecy.TERM:
            value = level_in_field(qualifier or element, (value or "").strip())
        reader_base.add(record, meaning, name, value, None if lang in _NO_LANGUAGE else lang)
        if name.endswith(_EMBARGO_FIELDS) and _DAY.fullmatch(day := (value or "").strip()):
            record.derive(Statement("embargoEnd", day))


def _add_access_status(record: Record, values: list[str]) -> None:
    """Add the access status that DSpace works out from the files, and the day on which their embargo ends."""
    if not record.statements:
        return
    for value in map(str.strip, values):
        if value in _ACCESS_RIGHTS:
            record.derive(Statement("accessRights", _ACCESS_RIGHTS[value]))
        elif day := _DAY.match(value):
            # dc.date.available is then only the moment of deposit.
            record.statements = [
                replace(s, term="date") if s.term == "available" and "T" in s.value else s for s in record.statements
            ]
            record.derive(Statement("embargoEnd", day[0]))


def read_dim(root: _Element) -> Record:
    record = Record()
    for field in root.iter("{*}field"):
        names = [field.get("mdschema", "dc"), field.get("element", ""), field.get("qualifier", "")]
        _add(record, names, field.get("lang", ""), field)
    status = root.iterfind(".//{*}field[@mdschema='others'][@element='access-status']")
    _add_access_status(record, [field.text or "" for field in status])
    return record


def _read_nested(record: Record, parent: _Element, names: list[str]) -> None:
    for child in parent.iterchildren("{*}element", "{*}field"):
        name = child.get("name", "")
        if str(child.tag).endswith("element"):
            _read_nested(record, child, [*names, name])
        elif name == "value":
            # The innermost element is the language, and is there even when the value has none.
            field_names, lang = (names[:-1], names[-1]) if len(names) > 2 else (names, "")
            _add(record, field_names, lang, child)


def read_xoai(root: _Element) -> Record:
    record = Record()
    for schema in root.iterchildren("{*}element"):
        if (name := schema.get("name", "")) not in _NOT_METADATA:
            _read_nested(record, schema, [name])
    for bundle in root.iterfind("{*}element[@name='bundles']/{*}element"):
        if record.statements and (bundle.findtext("{*}field[@name='name']") or "").strip() == "ORIGINAL":
            for media_type in bundle.iterfind(".//{*}field[@name='format']"):
                record.derive(Statement("format", (media_type.text or "").strip()))
            add_bundle_files(record, bundle)
    status = root.iterfind("{*}element[@name='others']/{*}element[@name='access-status']//{*}field")
    _add_access_status(record, [field.text or "" for field in status])
    return record


READERS = (Reader("dim", read_dim, ("dim",), (DIM,)), Reader("xoai", read_xoai, ("metadata",), (XOAI,)))
