"""The first step of ingesting a record: turn its XML into the form that is stored.

`transform` is pure, and imports nothing of the store, so it runs the same here and in a worker process.
"""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import msgspec
from lxml import etree

from harvester import Item, Options, repair
from harvester.responses import apply_size_limits, read_record
from metadata_formats import FORMATS, Record, UnreadableMetadata, sets_of, stored, theses
from metadata_formats.amendments import Amendment
from metadata_formats.fingerprints import Screening, screen
from metadata_formats.readers import read_leniently
from metadata_formats.rules import apply_defaults
from metadata_formats.stored import pack
from metadata_formats.theses.amending import with_decision, with_inferred
from metadata_formats.theses.correcting import with_corrections
from metadata_formats.theses.universities import with_universities
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.ingest.file_record_keys import DerivedKey, derive_key, has_header
from oaipmh.ingest.source_reader import SourceReader

log = logging.getLogger(__name__)
#: Our own step is not counted.
_MAX_PROVENANCE_STEPS = 49
#: The number of records that go through each stage together. More would use more memory, and be no faster.
CHUNK_SIZE = 250


@dataclass(frozen=True)
class TransformContext:
    """The settings of one source that `transform` needs."""

    reading: SourceReader
    source: str = ""
    options: Options = field(default_factory=Options)
    #: The format to read the records as. None detects it.
    prefix: str | None = None
    #: Derive a key for each record that has no OAI-PMH header.
    derives_keys: bool = False
    #: The amendments of single records, by identifier. See `amend_results`.
    amendments: Mapping[str | None, Sequence[Amendment]] = field(default_factory=dict)


class Lineage(msgspec.Struct, array_like=True, gc=False):
    """A record's metadata namespace, and the provenance steps and sets that came with it."""

    namespace: str = ""
    #: Each has the fields of `Origin`, in their order.
    steps: list[tuple[str, str, str, str, str, bool]] = []
    #: setSpecs, separated by spaces.
    source_sets: str = ""


class TransformedRecord(msgspec.Struct, array_like=True, gc=False):
    #: The normalised record, by `stored.encode`.
    content: bytes
    #: setSpecs, separated by spaces.
    sets: str
    #: The formats that it can be served in.
    prefixes: tuple[str, ...]
    screening: Screening
    #: The original, compressed with `content` as the dictionary.
    packed: bytes
    lineage: Lineage
    key: DerivedKey | None
    #: The amendments that gave it its universities, by a grantor's text.
    grantors: dict[str, Amendment] = {}

    @property
    def record(self) -> Record:
        return stored.decode(self.content)

    def is_served_as(self, content: bytes | None) -> bool:
        """True if no format shows a difference from this stored content. Problems and bases are not served."""
        if content is None or content == self.content:
            return content is not None
        old, new = stored.decode(content), self.record
        return all(
            output.accepts(old) == output.accepts(new)
            and (not output.accepts(old) or output.write(old, "") == output.write(new, ""))
            for output in FORMATS.values()
        )


class Failure(msgspec.Struct):
    """The result for a record that cannot be used."""

    cause: Message
    #: Set if the record was read before it failed.
    key: DerivedKey | None = None


Result = TransformedRecord | Failure
#: Results by the record's original.
Results = dict[bytes, Result]


class _InProgress:
    """One record on its way through the stages. Each attribute is set by a stage."""

    __slots__ = ("as_read", "draft", "grantors", "item", "key", "lineage", "record", "result", "sets")
    sets: tuple[str, ...]
    lineage: Lineage
    as_read: Record
    draft: theses.Draft
    record: Record
    grantors: dict[str, Amendment]
    result: Result

    def __init__(self, item: Item) -> None:
        self.item = item
        self.key: DerivedKey | None = None


def transform(items: Sequence[Item], context: TransformContext) -> list[Result]:
    """Return a result for each item, in order. A record that fails never stops the others.

    All the records of a chunk pass one stage before any starts the next. That keeps the stage's code and tables in
    the processor's cache, and is about a third faster than one record at a time.
    """
    results: list[Result] = []
    for start in range(0, len(items), CHUNK_SIZE):
        running = chunk = [_InProgress(item) for item in items[start : start + CHUNK_SIZE]]
        for stage in _STAGES:
            running = _run_stage(stage, running, context)
        results += [work.result for work in chunk]
    return results


def transform_missing(items: Iterable[Item], context: TransformContext, results: Results) -> None:
    """Transform the items that have no entry in `results`, and add them. Deleted and damaged ones are skipped."""
    missing = {item.original: item for item in items if item.original not in results and has_metadata(item)}
    results.update(zip(missing, transform(list(missing.values()), context), strict=True))


def amend_results(items: Iterable[Item], context: TransformContext, results: Results) -> Results:
    """Return the results with `context.amendments` applied.

    Workers and imports transform a record before it is known which stored one it is, and so without its amendments.
    """
    amended = dict(results)
    for item in items:
        amendments, result = context.amendments.get(item.identifier), results.get(item.original)
        if not (amendments and isinstance(result, TransformedRecord)):
            continue
        if any(amendment.by_operator for amendment in amendments):
            [amended[item.original]] = transform([item], context)
        elif context.reading.infers:
            # Inferred amendments come after the last stage that reads, so those stages need not be repeated.
            content, sets, prefixes = encode_record(with_inferred(result.record, amendments), context.source)
            amended[item.original] = msgspec.structs.replace(
                result, content=content, sets=sets, prefixes=prefixes, packed=pack(item.original, content)
            )
    return amended


def encode_record(record: Record, source: str) -> tuple[bytes, str, tuple[str, ...]]:
    """Return the content, sets and prefixes of a `TransformedRecord`."""
    sets = " ".join(sorted([*sets_of(record), f"source:{source}"]))
    return stored.encode(record), sets, tuple([prefix for prefix, output in FORMATS.items() if output.accepts(record)])


def transform_one(item: Item, context: TransformContext) -> TransformedRecord:
    """Transform one item, or raise `UnreadableMetadata`."""
    [result] = transform([item], context)
    if isinstance(result, Failure):
        raise UnreadableMetadata(result.cause)
    return result


def has_metadata(item: Item) -> bool:
    return not (item.deleted or item.fault)


_Stage = Callable[[_InProgress, TransformContext], None]


def _run_stage(stage: _Stage, chunk: list[_InProgress], context: TransformContext) -> list[_InProgress]:
    """Run a stage on each record, and return those that did not fail."""
    passed = []
    for work in chunk:
        try:
            stage(work, context)
        except UnreadableMetadata as error:
            work.result = Failure(error.message, work.key)
        except UsageError:
            raise
        except Exception as error:
            log.exception("The crosswalk failed on %s", work.item.identifier or "a record without an identifier")
            work.result = Failure(
                Message(
                    "record.our_fault", "a fault in oaihub's crosswalk ({error}); please report it", error=repr(error)
                ),
                work.key,
            )
        else:
            passed.append(work)
    return passed


def _parse(work: _InProgress, context: TransformContext) -> None:
    work.item = with_tree(work.item, context.options)


def _read(work: _InProgress, context: TransformContext) -> None:
    """Read the record with the source's stylesheet and rules, and derive its key if it needs one."""
    item, reading, without_rules = work.item, context.reading, None
    needs_key = context.derives_keys and item.metadata is not None and not has_header(item.metadata)
    if needs_key and item.metadata is not None and reading.rules.rules and not reading.transform:
        without_rules = read_leniently(item.metadata, context.prefix)
    work.as_read = reading.read(item, context.prefix, without_rules)
    if needs_key:
        work.key = derive_key(work.as_read, without_rules)
    work.sets, work.lineage = item.sets, _lineage(item)
    # The tree is most of a record's memory.
    work.item = Item(item.identifier, item.datestamp, original=item.original)


def _draft(work: _InProgress, context: TransformContext) -> None:
    """Give the normalisers what the record cannot know: the operator's overrides, and the names of the sets."""
    reading = context.reading
    work.draft = theses.Draft(
        work.as_read, reading.source_context(work.sets, work.item.datestamp), reading.rules.extensions
    )


def _normaliser_stage(stage: Callable[[theses.Draft], None]) -> _Stage:
    return lambda work, _: stage(work.draft)


def _fill_gaps(work: _InProgress, context: TransformContext) -> None:
    work.record = apply_defaults(context.reading.rules, work.as_read, work.draft.record, work.sets, work.draft.source)
    work.record, work.grantors = with_universities(work.record, context.reading.grantors)
    amendments = context.amendments.get(work.item.identifier, ())
    if amendments and any(amendment.action for amendment in amendments):
        corrected = with_corrections(work.record, amendments, work.draft.source, work.draft.extensions)
        work.record, work.grantors = with_universities(corrected, context.reading.grantors)
    if amendments or context.reading.decisions:
        work.record = with_decision(work.record, amendments, work.draft.source)
    if amendments and context.reading.infers:
        work.record = with_inferred(work.record, amendments)


def _encode(work: _InProgress, context: TransformContext) -> None:
    content, sets, prefixes = encode_record(work.record, context.source)
    work.result = TransformedRecord(
        content, sets, prefixes, screen(work.record), b"", work.lineage, work.key, work.grantors
    )


def _pack(work: _InProgress, _: TransformContext) -> None:
    if isinstance(work.result, TransformedRecord):
        work.result.packed = pack(work.item.original, work.result.content)


_STAGES: tuple[_Stage, ...] = (
    _parse,
    _read,
    _draft,
    *map(_normaliser_stage, theses.STAGES),
    _fill_gaps,
    _encode,
    _pack,
)


def _lineage(item: Item) -> Lineage:
    steps = []
    descriptions = (step for about in item.about for step in about.iterfind("{*}provenance//{*}originDescription"))
    for step in islice(descriptions, _MAX_PROVENANCE_STEPS):
        url, identifier, stamp, namespace = (
            (step.findtext("{*}" + name) or "").strip()
            for name in ("baseURL", "identifier", "datestamp", "metadataNamespace")
        )
        altered = step.get("altered") not in ("false", "0")
        steps.append((url, identifier, stamp, namespace, step.get("harvestDate", ""), altered))
    namespace = "" if item.metadata is None else str(item.metadata.tag).rpartition("}")[0][1:]
    return Lineage(namespace, steps, " ".join(item.sets))


def with_tree(item: Item, options: Options) -> Item:
    """Return the item with its XML tree, parsing the original if necessary."""
    if item.metadata is not None or item.fault or not item.original:
        return item
    parsed = parse_original(item.original, options, with_digest=False)
    return replace(
        item,
        datestamp=parsed.datestamp,
        sets=item.sets or parsed.sets,
        metadata=parsed.metadata,
        about=parsed.about,
        fault=parsed.fault,
    )


def parse_original(original: bytes, options: Options, with_digest: bool = True) -> Item:
    """Parse an original, which is an OAI-PMH record or a bare metadata root from a file."""
    try:
        root = repair.parse_strict(original)
    except etree.XMLSyntaxError:
        return Item(None, original=original, fault=Message("record.damaged_original", "the XML is beyond repair"))
    # A source's local format may have an element named header too.
    if root.find("{*}header") is not None and (
        str(root.tag).endswith("record") or root.find("{*}metadata") is not None
    ):
        return apply_size_limits(read_record(root, None if with_digest else original), root, options)
    return apply_size_limits(Item(None, metadata=root, original=original), root, options)
