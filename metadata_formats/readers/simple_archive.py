"""Reads dublin_core.xml, an item's metadata in DSpace's Simple Archive Format. It has the same fields as dim."""

from lxml import etree
from lxml.etree import _Element

from metadata_formats.reader_base import Reader
from metadata_formats.readers.dspace import read_dim
from metadata_formats.record import Record
from metadata_formats.secrecy.comments_and_wrappers import attach, bare_level_marks, marked_lines
from metadata_formats.secrecy.records import copy_marks, keep_marks
from metadata_formats.secrecy.xml import read_marks_only
from metadata_formats.xml_text import text_of


def add_schema(item: _Element, other: _Element) -> None:
    """Move the fields of a metadata_*.xml into the item's dublin_core.xml, so that one original has them all."""
    for field in other.findall("*"):
        field.set("mdschema", other.get("schema", "dc"))
    item.extend(list(other))
    attach(marked_lines([other.text or ""]), item)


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
    record = read_dim(dim)
    values = {statement.value for statement in record.statements}
    skipped = (text for field in dim if (text := (field.text or "").strip()) not in values)
    keep_marks(record, (("dcvalue", mark) for mark in bare_level_marks(skipped)))
    copy_marks(read_marks_only(root, without=root.findall(".//{*}dcvalue")), record)
    return record


READER = Reader(
    "dspace_saf", read_simple_archive, ("dublin_core",), (), recognises=lambda root: root.find("{*}dcvalue") is not None
)
