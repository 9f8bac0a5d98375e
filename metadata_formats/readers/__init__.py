"""Reads a metadata element, or the records in an `about`. A reader is chosen by namespace, never by prefix."""

from collections.abc import Iterable, Iterator

from lxml.etree import _Element

from metadata_formats import xml_text
from metadata_formats.reader_base import Reader, UnreadableMetadata
from metadata_formats.readers import (
    cnki,
    dspace,
    dublin_core,
    jpcoar,
    marc,
    materials,
    mods,
    proquest,
    simple_archive,
    tef,
)
from metadata_formats.readers.dublin_core import DC_NAMESPACES, read_dublin_core, read_qualified, read_thesis
from metadata_formats.readers.other_formats import name_other_format, other_format_error, other_xml_format
from metadata_formats.record import Record
from metadata_formats.secrecy.comments_and_wrappers import add_comment_marks
from metadata_formats.secrecy.oai_about import marks_in_container
from metadata_formats.secrecy.records import LocatedMark
from metadata_formats.secrecy.xml import (
    add_secrecy_fields,
    add_skipped_text,
    add_stray_text,
    add_unread_marks,
)
from metadata_formats.tabular import row_xml
from metadata_formats.xml_text import normalise_namespace, split_tag

_QDC_CONTAINERS = (
    xml_text.QDC,
    xml_text.DCTERMS,  # DSpace
    "http://worldcat.org/xmlschemas/qdc-1.0/",  # CONTENTdm's oai_qdc
    "http://epubs.cclrc.ac.uk/xmlns/qdc/",
    "http://www.bepress.com/OAI/2.0/qualified-dublin-core/",
    "http://ns.nsdl.org/nsdl_dc_v1.02/",
    "http://ns.nsdl.org/nsdl_dc_v1.01",
    "http://ns.nsdl.org/nsdl_dc_v1.00",
)

# Richest first. DSpace derives its other formats from what dim and xoai show whole.
_READERS = (
    Reader("thesis", read_thesis, ("record",), (xml_text.THESIS,)),
    materials.READER,
    *dspace.READERS,
    simple_archive.READER,
    tef.READER,
    jpcoar.READER,
    proquest.READER,
    Reader("oai_etdms", read_thesis, ("thesis",), (xml_text.ETDMS, xml_text.ETDMS_1_1)),
    dublin_core.READER,
    Reader("basic", read_qualified, ("record",), (xml_text.BASIC,)),
    mods.MODS_READER,
    Reader("qdc", read_qualified, ("qualifieddc", "qdc", "nsdl_dc", "dc"), _QDC_CONTAINERS),
    mods.METS_READER,
    *marc.READERS,
    Reader("oai_dc", read_dublin_core, ("dc",), (xml_text.OAI_DC, xml_text.DC)),
    cnki.READER,
    row_xml.READER,
)
_BY_PREFIX = {reader.prefix: reader for reader in _READERS}
_BY_NAMESPACE = {normalise_namespace(namespace): reader for reader in _READERS for namespace in reader.namespaces}
# A root that declares no namespace has none, or inherits that of the response around it.
_UNDECLARED = ("", normalise_namespace(xml_text.OAI_PMH))
_BY_ROOT = {"dc": _BY_PREFIX["oai_dc"], "thesis": _BY_PREFIX["oai_etdms"], "qualifieddc": _BY_PREFIX["qdc"]}
# Whatever a reader leaves out gets the strictest search for secrecy marks, unless the reader is listed below.
# These keep the text of every field, as a statement or a problem.
_KEEP_EVERY_FIELD = (read_dublin_core, read_qualified, read_thesis)
# These skip the titles and names of related items and files, where a word such as 秘密 is not a mark.
_SKIP_KNOWN_FIELDS = tuple(
    reader.read
    for reader in (*dspace.READERS, simple_archive.READER, dublin_core.READER, mods.MODS_READER, mods.METS_READER)
)
# These search their own kinds of field.
_SEARCH_THEMSELVES = tuple(
    reader.read
    for reader in (
        *marc.READERS,
        materials.READER,
        row_xml.READER,
        cnki.READER,
        jpcoar.READER,
        tef.READER,
        proquest.READER,
    )
)

_MAIN_FIELDS = ("title", "titles", "creator", "creators", "author", "authors", "contributor", "publisher")

READABLE = tuple(_BY_PREFIX)

_ROOT_NAMES = {*_BY_ROOT, *(name for reader in _READERS for name in reader.roots)}


def richest(offered: Iterable[tuple[str, str]]) -> list[str]:
    """Return the readable prefixes among a repository's (metadataPrefix, metadataNamespace) pairs, richest first."""
    ranks = {}
    for prefix, namespace in offered:
        # The protocol reserves the prefix oai_dc, whatever namespace is announced for it.
        reader = _BY_PREFIX[prefix] if prefix == "oai_dc" else _BY_NAMESPACE.get(normalise_namespace(namespace))
        if reader:
            ranks[prefix] = (_READERS.index(reader), prefix != reader.prefix)
    return sorted(ranks, key=ranks.__getitem__)


def has_xpath_prefix(namespace: str) -> bool:
    """False for the formats whose elements have no prefix in the XPath of a source's rules."""
    return _BY_NAMESPACE.get(normalise_namespace(namespace)) not in (jpcoar.READER, tef.READER, proquest.READER)


def _by_root(element: _Element) -> Reader | None:
    namespace, name = split_tag(str(element.tag))
    name = name.lower()
    if name not in _ROOT_NAMES:
        return None
    if namespace in _UNDECLARED and name in _BY_ROOT:
        return _BY_ROOT[name] if len(element) else None
    if (reader := _BY_NAMESPACE.get(namespace)) and name in reader.roots:
        return reader
    candidates = (reader for reader in _READERS if name in reader.roots)
    return next((reader for reader in candidates if reader.recognises and reader.recognises(element)), None)


def _dc_children(element: _Element) -> set[str]:
    tags = (split_tag(str(child.tag)) for child in element.iterchildren("*"))
    return {name for namespace, name in tags if namespace in DC_NAMESPACES}


def _is_other_format(element: _Element) -> bool:
    """True if an element with Dublin Core children is in a format of its own, which would be misread as that one."""
    for child in element.iterchildren("*"):
        namespace, name = split_tag(str(child.tag))
        if name.lower() not in _MAIN_FIELDS:
            continue
        has_parts = sum(bool((part.text or "").strip()) for part in child.iterdescendants("*") if _is_foreign(part)) > 1
        if has_parts or (_is_foreign(child) and namespace != split_tag(str(element.tag))[0] and len(child)):
            return True
    return other_xml_format(element) is not None


def _is_foreign(element: _Element) -> bool:
    return split_tag(str(element.tag))[0] not in (*DC_NAMESPACES, *_UNDECLARED, "w3.org/1999/xhtml")


def _reader_of_mets(root: _Element) -> Reader:
    """Choose by what a METS document wraps. A library's own description in MODS is preferred to ProQuest's."""
    if root.find("{*}dmdSec//{*}thesisRecord") is not None:
        return tef.READER
    if root.find("{*}dmdSec/{*}mdWrap[@MDTYPE='MODS']") is None and root.find(".//{*}DISS_submission") is not None:
        return proquest.READER
    return mods.METS_READER


def _reader_of(element: _Element) -> Reader | None:
    if reader := _by_root(element):
        return _reader_of_mets(element) if reader is mods.METS_READER else reader
    if tef.has_blocks_of_one_thesis(element):
        return tef.READER
    if not _dc_children(element) or (split_tag(str(element.tag))[0] in DC_NAMESPACES and len(element) == 1):
        return None
    if _is_other_format(element):
        return None
    # A feed may have a Dublin Core title of its own beside the records that it wraps.
    inner = (e for e in element.iterdescendants("*") if split_tag(str(e.tag))[0] not in DC_NAMESPACES or _by_root(e))
    return None if any(_by_root(e) or "title" in _dc_children(e) for e in inner) else _BY_PREFIX["qdc"]


def is_record(element: _Element) -> bool:
    """True if the element is the root of one record in a readable format, and not a wrapper around records."""
    if not isinstance(element.tag, str) or (reader := _reader_of(element)) is None:
        return False
    return reader is tef.READER or not any(_by_root(child) for child in element.iterchildren("*"))


def read(element: _Element, prefix: str | None = None) -> Record:
    """Return the statements of a metadata root, as the source made them. `prefix` forces a reader."""
    record = read_leniently(element, prefix)
    if not record.statements:
        raise UnreadableMetadata(
            "reader.no_known_field", "the element {tag} holds no known field with a value", tag=element.tag
        )
    return record


def read_leniently(element: _Element, prefix: str | None = None) -> Record:
    """Like `read`, but allow an empty record, which source rules may then fill."""
    if prefix is not None and prefix not in _BY_PREFIX:
        raise UnreadableMetadata(
            "reader.unknown_prefix",
            "there is no reader for {prefix!r}; choose from {formats}",
            prefix=prefix,
            formats=", ".join(READABLE),
        )
    root = element
    # Some repositories put one more element, such as rdf:RDF, around the record.
    if not _by_root(root) and len(children := root.findall("*")) == 1 and _reader_of(children[0]):
        root = children[0]
    reader = _BY_PREFIX[prefix] if prefix else _reader_of(root)
    if reader is None and (name := name_other_format(element)):
        raise other_format_error(name)
    if reader is None:
        raise UnreadableMetadata(
            "reader.unknown_format",
            "the element {tag} is in no format that can be read ({formats})",
            tag=element.tag,
            formats=", ".join(READABLE),
        )
    record = reader.read(root)
    add_secrecy_fields(element, record)
    add_comment_marks(element, record)
    if reader.read in _KEEP_EVERY_FIELD:
        add_stray_text(root, record)
    elif reader.read in _SKIP_KNOWN_FIELDS:
        add_skipped_text(element, record)
    elif reader.read not in _SEARCH_THEMSELVES:
        add_unread_marks(element, record)
    return record


def marks_in_about(about: _Element) -> Iterator[LocatedMark]:
    """Return the secrecy marks in an `about` container.

    A record inside it is read as one, so that its title and abstract count as prose.
    """
    records: dict[_Element, Record | None] = {}
    for root in filter(is_record, about.findall("*")):
        try:
            records[root] = read_leniently(root)
        except UnreadableMetadata:
            records[root] = None
    return marks_in_container(about, records)
