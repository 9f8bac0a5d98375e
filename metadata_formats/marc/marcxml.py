"""Reads and writes MARC as XML. MARCXML, MarcXchange and their national variants differ only in namespace."""

import re
from functools import lru_cache

from lxml import etree
from lxml.etree import _Element

from metadata_formats.marc import PRIMARY, Field, MarcRecord
from metadata_formats.xml_text import escape, local_name

MARCXCHANGE = "info:lc/xmlns/marcxchange-v2"
NAMESPACES = (
    MARCXCHANGE,
    "info:lc/xmlns/marcxchange-v1",
    "http://www.loc.gov/MARC21/slim",
    "https://www.loc.gov/standards/marcxml/",  # as InvenioRDM announces MARCXML
    "http://www.nlc.cn/",  # cnmarcxml, as SRU servers give it
    "http://dp2003.com/UNIMARC",  # the dp2 library system
    "http://www.openarchives.org/OAI/1.1/oai_marc",  # older than MARCXML, and still served for theses
)
ROOTS = ("record", "oai_marc")

# MarcXchange has no directory, so the segment is kept in `id`, its only free attribute.
_SEGMENT = re.compile(r"segment-(\w)-\d+")
_INDICATORS = tuple(f"ind{number}" for number in range(1, 10))
_FIELDS = ("{*}controlfield", "{*}datafield", "{*}fixfield", "{*}varfield")


def is_marc(element: _Element) -> bool:
    return next(element.iterchildren(*_FIELDS), None) is not None


def _text(element: _Element) -> str:
    return "".join(element.itertext()) if len(element) else element.text or ""


def _parse_field(element: _Element) -> Field:
    name, attributes = local_name(element), element.attrib
    tag = attributes.get("tag") or attributes.get("id", "").zfill(3)
    segment = match[1] if (match := _SEGMENT.fullmatch(attributes.get("id", ""))) else PRIMARY
    if name in ("controlfield", "fixfield"):
        # oai_marc quotes a fixed field to keep its blanks.
        data = _text(element).strip().strip('"') if name == "fixfield" else _text(element)
        return Field(tag, data=data, segment=segment)
    subfields: list[tuple[str, str]] = []
    for child in element.iterchildren("*"):
        if code := child.get("code") or child.get("label"):
            subfields.append((code, _text(child)))
        else:
            # Embedded records are not read, but each of their values is reported and searched for marks.
            subfields += (("", text) for text in child.itertext() if text.strip())
    if element.text and element.text.strip():
        subfields.insert(0, ("", element.text))
    names = ("i1", "i2") if name == "varfield" else _INDICATORS[: len(attributes)]
    indicators = "".join(attributes[attribute][:1] or " " for attribute in names if attribute in attributes)
    return Field(tag, tuple(subfields), indicators, segment=segment)


def from_element(root: _Element) -> MarcRecord:
    """Parse a record. An unknown child becomes a field with its name as tag, so that it is checked for secrecy."""
    fields, known = [], set(root.iterchildren(*_FIELDS))
    for child in root.iterchildren("*"):
        if child in known:
            fields.append(_parse_field(child))
        elif (name := local_name(child)) != "leader":
            fields.append(Field(name, tuple(("", text) for text in child.itertext())))
    return MarcRecord(root.findtext("{*}leader") or "", tuple(fields), root.get("format"))


@lru_cache(maxsize=4096)
def _attributes(tag: str, indicators: str) -> str:
    attributes = (f' {name}="{escape(indicator)}"' for name, indicator in zip(_INDICATORS, indicators, strict=False))
    return f'tag="{escape(tag)}"{"".join(attributes)}'


@lru_cache(maxsize=256)
def _subfield_tag(code: str) -> str:
    return f'<subfield code="{escape(code)}">'


def field_xml(field: Field, position: int = 0) -> str:
    attributes = _attributes(field.tag, field.indicators)
    if field.segment != PRIMARY:
        attributes += f' id="segment-{escape(field.segment)}-{position}"'
    if field.data is not None:
        return f"<controlfield {attributes}>{escape(field.data)}</controlfield>"
    subfields = "".join([f"{_subfield_tag(code)}{escape(value)}</subfield>" for code, value in field.subfields])
    return f"<datafield {attributes}>{subfields}</datafield>"


def to_element(record: MarcRecord) -> _Element:
    """Return the record as MarcXchange 2.0, whose schema puts the control fields first."""
    fields = sorted(record.fields, key=lambda field: field.data is None)
    declared = f' format="{escape(record.format)}"' if record.format else ""
    content = "".join(field_xml(field, position) for position, field in enumerate(fields))
    return etree.XML(
        f'<record xmlns="{MARCXCHANGE}"{declared}><leader>{escape(record.leader)}</leader>{content}</record>'
    )
