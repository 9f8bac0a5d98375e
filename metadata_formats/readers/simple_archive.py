"""Reads dublin_core.xml, an item's metadata in DSpace's Simple Archive Format. It has the same fields as dim."""

from lxml import etree
from lxml.etree import _Element

from metadata_formats.fields import Reader
from metadata_formats.readers.dspace import read_dim
from metadata_formats.record import Record
from metadata_formats.xml_text import text_of


def add_schema(item: _Element, other: _Element) -> None:
    """Move the fields of a metadata_*.xml into the item's dublin_core.xml, so that one original has them all."""
    for field in other.findall("*"):
        field.set("mdschema", other.get("schema", "dc"))
        item.append(field)


def read_simple_archive(root: _Element) -> Record:
    dim = etree.Element("dim")
    for value in root.iter("{*}dcvalue"):
        qualifier = value.get("qualifier", "")
        names = {
            "mdschema": value.get("mdschema") or root.get("schema") or "dc",
            "element": value.get("element", ""),
            "qualifier": "" if qualifier.lower() == "none" else qualifier,
            "lang": value.get("language", ""),
        }
        etree.SubElement(dim, "field", names).text = text_of(value)
    return read_dim(dim)


READER = Reader(
    "dspace_saf", read_simple_archive, ("dublin_core",), (), recognises=lambda root: root.find("{*}dcvalue") is not None
)
