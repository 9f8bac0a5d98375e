"""Adds to a record's original XML what a harvest learnt about it elsewhere, so that `reprocess` finds it too."""

from collections.abc import Iterable, Sequence
from copy import deepcopy

from lxml import etree

from harvester import Item, repair
from harvester.responses import read_record
from metadata_formats.secrecy.oai_about import UNCHECKED_ATTRIBUTE
from metadata_formats.stored import unpack
from metadata_formats.xml_text import OAI_DC
from oaipmh.ingest.transform import parse_original
from oaipmh.store import Store, items, records

#: The attribute of a setSpec which the repository's header lacked, though the set's own list named the record.
_LISTED = "listed"


def _parse_with_header(item: Item) -> tuple[etree._Element, etree._Element] | None:
    """Return a new tree of the record, and its header. None if the record is beyond repair."""
    try:
        root = repair.parse_strict(item.original)
    except etree.XMLSyntaxError:
        return None
    header = root.find("{*}header")
    return None if header is None else (root, header)


def _add_child(parent: etree._Element, name: str) -> etree._Element:
    return etree.SubElement(parent, etree.QName(etree.QName(parent).namespace, name))


def _item_from_tree(item: Item, root: etree._Element) -> Item:
    new = read_record(root)
    new.identifier, new.datestamp, new.repairs = item.identifier, item.datestamp, item.repairs
    if item.fault:
        new.metadata, new.fault = None, item.fault
    return new


def with_sets_and_about(item: Item, sets: Sequence[str], oai_dc: Sequence[Item]) -> Item:
    """Return the record with `sets` in its header, and each of its `oai_dc` versions as a further `about`."""
    if (tuple(sets) == item.sets and not oai_dc) or not (parsed := _parse_with_header(item)):
        return item
    root, header = parsed
    for element in header.findall("{*}setSpec"):
        header.remove(element)
    for spec in sets:
        _add_child(header, "setSpec").text = spec
    for version in oai_dc:
        if version.metadata is not None:
            metadata = deepcopy(version.metadata)
            metadata.tail = None
            if etree.QName(metadata).localname == "metadata":
                # Some servers put the fields straight into the container.
                metadata.tag = f"{{{OAI_DC}}}dc"
            _add_child(root, "about").append(metadata)
        root.extend(deepcopy(about) for about in version.about if about.find("{*}provenance") is None)
    return _item_from_tree(item, root)


def with_listed_sets(item: Item, specs: Iterable[str]) -> Item:
    """Return the record with these sets added to its header, instead of any that an earlier call added."""
    if not (parsed := _parse_with_header(item)):
        return item
    root, header = parsed
    for element in header.findall(f"{{*}}setSpec[@{_LISTED}]"):
        header.remove(element)
    own = {(element.text or "").strip() for element in header.iterfind("{*}setSpec")}
    for spec in sorted(set(specs) - own):
        element = _add_child(header, "setSpec")
        element.text = spec
        element.set(_LISTED, "true")
    return _item_from_tree(item, root)


def with_doubts(item: Item, wordings: Sequence[str]) -> Item:
    """Return the record with a doubt for each of these wordings."""
    if not wordings or not (parsed := _parse_with_header(item)):
        return item
    for wording in wordings:
        _add_child(parsed[0], "about").set(UNCHECKED_ATTRIBUTE, wording)
    return _item_from_tree(item, parsed[0])


def stored_versions(store: Store, source_id: int, identifiers: Sequence[str]) -> dict[str, Item]:
    """Return the originals of the served or withheld records, by identifier."""
    with store.read() as connection:
        known = {row.id: row for row in items.by_identifier(connection, source_id, identifiers).values()}
        packed = items.originals_of(connection, list(known))
        entries = records.by_item(connection, list(packed))
    versions = {}
    for item_id, data in packed.items():
        item = parse_original(unpack(data, entries[item_id].content), store.settings.options)
        item.identifier, item.datestamp = known[item_id].identifier, known[item_id].datestamp
        versions[known[item_id].identifier] = item
    return versions


def metadata_text(item: Item) -> tuple[str, ...]:
    """Return the root's tag and all texts of the metadata, for comparing two records."""
    if item.metadata is None:
        return (item.digest.hex(),)
    return str(item.metadata.tag), *filter(None, (str(text).strip() for text in item.metadata.itertext()))


def has_same_metadata(item: Item, other: Item) -> bool:
    if item.metadata is not None and other.metadata is not None and item.metadata.tag != other.metadata.tag:
        return False
    return metadata_text(item) == metadata_text(other)
