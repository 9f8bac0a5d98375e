"""From a metadata element to statements. Readers are chosen by namespace, never by prefix."""

from collections.abc import Iterable

from lxml.etree import _Element

from metadata_formats import namespaces
from metadata_formats.files import rows
from metadata_formats.namespaces import loosely, split_tag
from metadata_formats.readers import dspace, marc, materials, mods, uketd
from metadata_formats.readers.dublin_core import DC_NAMESPACES, read_dublin_core, read_qualified, read_thesis
from metadata_formats.readers.reader import Reader, UnreadableMetadata
from metadata_formats.record import Record
from metadata_formats.secrecy.elements import add_secrecy_fields, add_skipped_text, add_stray_text

_QDC_CONTAINERS = (
    namespaces.QDC,
    namespaces.DCTERMS,  # DSpace
    "http://worldcat.org/xmlschemas/qdc-1.0/",  # CONTENTdm's oai_qdc
    "http://epubs.cclrc.ac.uk/xmlns/qdc/",
    "http://www.bepress.com/OAI/2.0/qualified-dublin-core/",
    "http://ns.nsdl.org/nsdl_dc_v1.02/",
    "http://ns.nsdl.org/nsdl_dc_v1.01",
    "http://ns.nsdl.org/nsdl_dc_v1.00",
)

# Richest first. DSpace derives its other formats from what dim and xoai show whole.
_READERS = (
    Reader("thesis", read_thesis, ("record",), (namespaces.THESIS,)),
    materials.READER,
    *dspace.READERS,
    Reader("oai_etdms", read_thesis, ("thesis",), (namespaces.ETDMS, namespaces.ETDMS_1_1)),
    uketd.READER,
    Reader("basic", read_qualified, ("record",), (namespaces.BASIC,)),
    mods.MODS_READER,
    Reader("qdc", read_qualified, ("qualifieddc", "qdc", "nsdl_dc", "dc"), _QDC_CONTAINERS),
    mods.METS_READER,
    *marc.READERS,
    Reader("oai_dc", read_dublin_core, ("dc",), (namespaces.OAI_DC, namespaces.DC)),
    rows.READER,
)
_BY_PREFIX = {reader.prefix: reader for reader in _READERS}
_BY_NAMESPACE = {loosely(namespace): reader for reader in _READERS for namespace in reader.namespaces}
# A root that declares no namespace has none, or inherits that of the response around it.
_UNDECLARED = ("", loosely(namespaces.OAI_PMH))
_BY_ROOT = {"dc": _BY_PREFIX["oai_dc"], "thesis": _BY_PREFIX["oai_etdms"], "qualifieddc": _BY_PREFIX["qdc"]}
# The text that a reader leaves out is searched for secrecy marks, unless the reader is one of these. The first keep
# the text of every field, as a statement or a problem; the others search their own kinds of field.
_KEEP_EVERY_FIELD = (read_dublin_core, read_qualified, read_thesis)
_SEARCH_THEMSELVES = tuple(reader.read for reader in (*marc.READERS, materials.READER, rows.READER))

READABLE = tuple(_BY_PREFIX)


def richest(offered: Iterable[tuple[str, str]]) -> list[str]:
    """Of a repository's (metadataPrefix, metadataNamespace) pairs, the readable prefixes, richest first."""
    ranks = {}
    for prefix, namespace in offered:
        # The protocol reserves the prefix oai_dc, whatever namespace is announced for it.
        reader = _BY_PREFIX[prefix] if prefix == "oai_dc" else _BY_NAMESPACE.get(loosely(namespace))
        if reader:
            ranks[prefix] = (_READERS.index(reader), prefix != reader.prefix)
    return sorted(ranks, key=ranks.__getitem__)


_ROOT_NAMES = {*_BY_ROOT, *(name for each in (*_READERS, *_BY_NAMESPACE.values()) for name in each.roots)}


def _by_root(element: _Element) -> Reader | None:
    namespace, name = split_tag(str(element.tag))
    name = name.lower()
    if name not in _ROOT_NAMES:
        return None
    if namespace in _UNDECLARED and name in _BY_ROOT:
        return _BY_ROOT[name] if len(element) else None
    if (reader := _BY_NAMESPACE.get(namespace)) and name in reader.roots:
        return reader
    return next(
        (each for each in _READERS if each.recognises and name in each.roots and each.recognises(element)), None
    )


def _dc_children(element: _Element) -> set[str]:
    tags = (split_tag(str(child.tag)) for child in element.iterchildren("*"))
    return {name for namespace, name in tags if namespace in DC_NAMESPACES}


def _reader_of(element: _Element) -> Reader | None:
    if reader := _by_root(element):
        return reader
    if not _dc_children(element) or (split_tag(str(element.tag))[0] in DC_NAMESPACES and len(element) == 1):
        return None
    # A feed may have a Dublin Core title of its own beside the records that it wraps.
    inner = (e for e in element.iterdescendants("*") if split_tag(str(e.tag))[0] not in DC_NAMESPACES or _by_root(e))
    return None if any(_by_root(e) or "title" in _dc_children(e) for e in inner) else _BY_PREFIX["qdc"]


def is_record(element: _Element) -> bool:
    """Is this the root of one record in a format that we read? A wrapper around records is not."""
    if not isinstance(element.tag, str) or _reader_of(element) is None:
        return False
    return not any(_by_root(child) for child in element.iterchildren("*"))


def read(element: _Element, prefix: str | None = None) -> Record:
    """The statements of a metadata root, as the source made them. `prefix` forces a reader."""
    record = read_leniently(element, prefix)
    if not record.statements:
        raise UnreadableMetadata(
            "reader.no_known_field", "the element {tag} holds no known field with a value", tag=element.tag
        )
    return record


def read_leniently(element: _Element, prefix: str | None = None) -> Record:
    """As `read`, but the record may be empty, for source rules to fill."""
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
    if reader is None:
        raise UnreadableMetadata(
            "reader.unknown_format",
            "the element {tag} is in no format that can be read ({formats})",
            tag=element.tag,
            formats=", ".join(READABLE),
        )
    record = reader.read(root)
    add_secrecy_fields(element, record)
    if reader.read in _KEEP_EVERY_FIELD:
        add_stray_text(root, record)
    elif reader.read not in _SEARCH_THEMSELVES:
        add_skipped_text(element, record)
    return record
