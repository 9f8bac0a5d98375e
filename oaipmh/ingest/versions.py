"""Turns one source record into what the store keeps of it.

It imports nothing of the store, without whose libraries side processes start in a third of the time.
"""

from dataclasses import dataclass, replace
from itertools import islice

import msgspec
from lxml import etree

import metadata_formats
from harvester import Item, Options, repair
from harvester.packing import pack
from harvester.pages import read_record, refuse_oversize
from metadata_formats import FORMATS, Record, stored
from metadata_formats.screening import Screening, screen
from metadata_formats.steps import Steps, finish
from oaipmh.ingest.reading import Reading

#: Of provenance, beside our own.
_MOST_STEPS = 49


class Version(msgspec.Struct, array_like=True, gc=False):
    content: bytes
    sets: str
    prefixes: tuple[str, ...]
    screening: Screening

    @property
    def classified(self) -> bool:
        return self.screening.classified

    @property
    def record(self) -> Record:
        return stored.decode(self.content)


def version_of(record: Record, source: str) -> Version:
    return Version(
        stored.encode(record),
        " ".join(sorted([*metadata_formats.sets_of(record), f"source:{source}"])),
        tuple([prefix for prefix, each in FORMATS.items() if each.accepts(record)]),
        screen(record),
    )


class Lineage(msgspec.Struct, array_like=True, gc=False):
    """What a record says of where it came from, as it says it."""

    namespace: str = ""
    #: Each in the order of `Origin`.
    steps: list[tuple[str, str, str, str, str, bool]] = []


def _lineage(item: Item) -> Lineage:
    steps = []
    found = (step for about in item.about for step in about.iterfind("{*}provenance//{*}originDescription"))
    for step in islice(found, _MOST_STEPS):
        url, identifier, stamp, namespace = (
            (step.findtext("{*}" + name) or "").strip()
            for name in ("baseURL", "identifier", "datestamp", "metadataNamespace")
        )
        altered = step.get("altered") not in ("false", "0")
        steps.append((url, identifier, stamp, namespace, step.get("harvestDate", ""), altered))
    return Lineage("" if item.metadata is None else str(item.metadata.tag).rpartition("}")[0][1:], steps)


class Made(msgspec.Struct, array_like=True, gc=False):
    """All that storing a record takes from its tree."""

    version: Version
    #: The original, packed against the version's content.
    packed: bytes
    lineage: Lineage
    #: Of a table's row: its key, and the hash of what it says.
    key: tuple[str, bytes] | None = None


@dataclass(frozen=True)
class Maker:
    """All that it takes to make a source's versions, in any process."""

    reading: Reading
    source: str
    options: Options

    def make(self, item: Item) -> Made:
        """Raises `UnreadableMetadata`."""
        item = with_tree(item, self.options)
        return finish(self._storing(self.reading.crosswalk(item), item.original, _lineage(item)))

    def making(self, original: bytes) -> Steps[Made]:
        """As `make`, but it may raise anything."""
        item = item_from(original, self.options)
        yield
        record, sets, lineage = self.reading.read(item), item.sets, _lineage(item)
        del item
        yield
        record = yield from self.reading.normalising(record, sets)
        yield
        return (yield from self._storing(record, original, lineage))

    def _storing(self, record: Record, original: bytes, lineage: Lineage) -> Steps[Made]:
        version = version_of(record, self.source)
        yield
        return Made(version, pack(original, version.content), lineage)


def reads_differently(old_content: bytes | None, new: Version) -> bool:
    """Whether any format would show a difference. Problems and the basis of a statement are not served."""
    if old_content is None or old_content == new.content:
        return old_content is None
    old, record = stored.decode(old_content), new.record
    return any(
        each.accepts(old) != each.accepts(record)
        or (each.accepts(old) and each.write(old, "") != each.write(record, ""))
        for each in FORMATS.values()
    )


def with_tree(item: Item, options: Options) -> Item:
    """An item that was set aside has only its original, since a side process may be the one to parse it."""
    if item.metadata is not None or item.fault or not item.original:
        return item
    parsed = item_from(item.original, options)
    return replace(item, metadata=parsed.metadata, about=parsed.about, fault=parsed.fault)


def item_from(original: bytes, options: Options) -> Item:
    """An original is an OAI-PMH record, or a bare metadata root from a file."""
    try:
        root = repair.strict(original)
    except etree.XMLSyntaxError:
        return Item(None, original=original, fault="the XML is beyond repair")
    if root.find("{*}header") is not None:
        return refuse_oversize(read_record(root), root, options)
    return Item(None, metadata=root, original=original)
