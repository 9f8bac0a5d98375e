"""Reads a source's list in each format and set, and stores the records.

A single list is stored page by page. With several lists, a record is staged until every list that could give it has
been read.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

import msgspec

from harvester import (
    AccessRefused,
    Batch,
    Client,
    HarvestError,
    IncompleteList,
    Item,
    Listing,
    PageError,
    Stopped,
    Unreachable,
    capabilities,
)
from harvester.errors import TransientError, code_of
from metadata_formats.stored import pack, unpack
from oaihub_messages import Message, decode_message, join_messages
from oaipmh.ingest.harvest.format_selection import OAI_DC, is_empty, is_usable
from oaipmh.ingest.harvest.merging import MergedBatch, Merger
from oaipmh.ingest.harvest.page_storage import Receiver
from oaipmh.ingest.plan import is_overlong
from oaipmh.ingest.transform import Results, with_tree
from oaipmh.store import items, staging
from oaipmh.store.runs import Run
from oaipmh.store.staging import StagedRow

#: Called after each page with the run so far and the size that the list declared.
OnPage = Callable[[Run, int | None], None]
#: About how many times larger a staged record is when it is unpacked.
_PACKING = 3
_encode_json = partial(msgspec.json.encode, enc_hook=Message.to_data)
_encode_copy = partial(msgspec.msgpack.encode, enc_hook=Message.to_data)


class ListPosition(msgspec.Struct, omit_defaults=True):
    """The progress through a source's lists. It is stored with each page, so its field names must not change."""

    sets: list[str]
    since: int | None = None
    compare: bool = False
    #: The repository's clock on the first page.
    started: int | None = None
    #: The finished formats, and those of them whose lists were not read to the end.
    done: list[str] = []
    unlisted: list[str] = []
    #: The checkpoint of the current format.
    checkpoint: bytes | None = None
    #: How many pages the first list had, and whether any list has named a record.
    pages: int = 0
    has_records: bool = False
    #: Whether a record may have been missed in some of its sets.
    keep_sets: bool = False
    proof: list[str] = []
    gaps: list[Message] = []

    @property
    def names_every_record(self) -> bool:
        return self.compare or self.since is None


class _StagedCopy(msgspec.Struct, array_like=True):
    """A staged record. An unreachable one has no original."""

    datestamp: str = ""
    sets: tuple[str, ...] = ()
    deleted: bool = False
    original: bytes = b""
    repairs: tuple[str, ...] = ()
    fault: Message | None = None


@dataclass
class _Page(MergedBatch):
    staged: list[StagedRow] = field(default_factory=list)
    #: The identifiers whose staged rows are removed once the page is stored.
    merged: list[str] = field(default_factory=list)


class ListReader:
    def __init__(
        self, receiver: Receiver, merger: Merger, client: Client, position: ListPosition, on_page: OnPage | None
    ) -> None:
        self.receiver, self.merger, self.client = receiver, merger, client
        self.position, self.on_page, self.formats = position, on_page, merger.formats
        self.store, self.source, self.run = merger.store, merger.source, receiver.intake.run
        self._is_staged = len(self.formats.prefixes) > 1 or len(position.sets) > 1
        self._set_start_time(position.started)

    def read(self) -> None:
        """Read all lists. Raise an error unless every record was stored or reported."""
        position = self.position
        for prefix in self.formats.in_listing_order:
            if prefix not in position.done:
                try:
                    self._read_format(prefix)
                except Stopped:
                    raise
                except HarvestError:
                    if len(position.sets) > 1:
                        # One set that fails must not keep the records of the others out.
                        self._store(self._certain_pages())
                    raise
                position.done.append(prefix)
                position.checkpoint = None
        if self._is_staged:
            self._store(self._merged_pages())
        if position.gaps:
            # Nothing is left to resume. The next run lists everything since the same date again.
            self.source.progress.checkpoint = None
            self.receiver.intake.take()
            raise IncompleteList(join_messages(position.gaps[:5]))

    def _read_format(self, prefix: str) -> None:
        position, formats = self.position, self.formats
        is_fallback = OAI_DC in formats.prefixes and prefix not in (OAI_DC, formats.wanted[0])
        with self.store.read() as connection:
            lacking = staging.count_incomplete(connection, self.source.id) if position.done else 0
        if is_fallback and not position.checkpoint and lacking < max(position.pages, 1):
            # GetRecord takes fewer requests than the list would.
            position.unlisted.append(prefix)
            return
        listing = self._open_listing(
            prefix, position.compare and (self._confirms_presence(prefix) or not position.done or lacking > 0)
        )
        try:
            self._store(self._split_batch(batch, prefix, is_fallback) for batch in self._batches(listing))
        except IncompleteList as error:
            position.gaps.append(self._in_format(prefix, error))
            position.unlisted.append(prefix)
        except (PageError, AccessRefused) as error:
            if isinstance(error, AccessRefused) and not self._refuses_only_oai_dc(prefix):
                raise
            gap = Message("lists.not_listed", "the records could not be listed: {cause}", cause=error)
            is_refused = not isinstance(error, TransientError)
            if prefix == formats.main and len(formats.wanted) > 1 and is_refused and self._richest_has_records():
                position.gaps.append(self._in_format(prefix, gap))
                position.unlisted.append(prefix)
                return
            if prefix == formats.main or not (is_refused or is_fallback):
                raise
            capabilities.require_format(self.client, formats.main)
            capabilities.require_sets(self.client, self.source.config.sets)
            self.run.report("format", self._in_format(prefix, gap))
            if code_of(error) != "cannotDisseminateFormat" or len(position.sets) > 1:
                position.unlisted.append(prefix)
        finally:
            for message, kind in listing.plan.notes.items():
                self.run.report(kind, self._in_format(prefix, message))
        self._set_start_time(listing.state.started)
        if self.client.days_only is False:
            # Some sources declare seconds, and refuse them.
            self.client.days_only = listing.state.days_only
        position.proof += [str(self._in_format(prefix, evidence)) for evidence in listing.state.proof]
        position.keep_sets |= listing.state.used_identifiers or bool(listing.state.gaps)

    def _refuses_only_oai_dc(self, prefix: str) -> bool:
        """True if access is refused to the first page of oai_dc, but not to the richest format."""
        is_first_page = not self.position.checkpoint
        return prefix == OAI_DC and self.formats.wanted[0] != OAI_DC and is_first_page and self._richest_has_records()

    def _richest_has_records(self) -> bool:
        return capabilities.has_records(self.client, self.formats.wanted[0], next(iter(self.position.sets), None))

    def _in_format(self, prefix: str, cause: str | HarvestError) -> Message:
        """Add the format to a message, if the source is read in several."""
        if len(self.formats.prefixes) == 1:
            return Message.of(cause)
        return Message("lists.in_format", "in {prefix}, {cause}", prefix=prefix, cause=cause)

    def _confirms_presence(self, prefix: str) -> bool:
        """True if a header in this format shows that a stored record is still there, and up to date."""
        return prefix == self.formats.main or not (self.formats.named or OAI_DC in self.formats.prefixes)

    def _open_listing(self, prefix: str, compare: bool) -> Listing:
        position, source = self.position, self.source
        with self.store.read() as connection:
            stored = items.seen_in(connection, source.id, source.progress.listing)
            return Listing(
                self.client,
                prefix,
                position.sets,
                since=position.since,
                checkpoint=position.checkpoint,
                seen=chain(stored, staging.identifiers(connection, source.id, prefix)) if position.checkpoint else (),
                compare=compare,
                outdated=lambda headers: self._outdated(headers, prefix),
                offered=prefix != self.formats.main or bool(source.progress.listed_sets),
            )

    def _outdated(self, headers: list[Item], prefix: str) -> list[Item]:
        """Return the headers whose records are to be fetched in this format."""
        names = {header.identifier for header in self.receiver.outdated(headers)}
        if prefix not in self.formats.wanted:
            # Most of those that we lack are not given in the chosen format.
            known = self.receiver.shared.stored_by_identifier(headers)
            names = {name for name in names if any(row.digest for row in known[name or ""])}
        elif self.position.done and not self._confirms_presence(prefix):
            staged = self._staged_rows([header.identifier or "" for header in headers])
            names = {name for name, rows in staged.items() if not any(row.final for row in rows)}
        return [header for header in headers if header.identifier in names]

    def _batches(self, listing: Listing) -> Iterator[Batch]:
        for batch in listing.batches():
            self._set_start_time(listing.state.started)
            yield batch
            # The next page may take minutes to come, and this one has been passed on.
            batch.items = []

    def _set_start_time(self, started: int | None) -> None:
        self.position.started = self.position.started or started
        self.merger.started = self.receiver.shared.started = self.position.started or 0

    def _store(self, pages: Iterator[_Page]) -> None:
        self.receiver.transform_pages(pages, self._store_page)

    def _store_page(self, page: _Page, results: Results) -> None:
        position, progress = self.position, self.source.progress
        position.has_records |= bool(page.items or page.present or page.unreachable or page.staged)
        if page.staged:
            with self.store.write() as writer:
                staging.add(writer.connection, self.source.id, page.staged)
            page.staged = []
        if page.checkpoint:
            position.checkpoint = page.checkpoint
            if not position.done:
                position.pages += 1
            self.run.total, self.run.listed, self.run.formats_read = page.total, page.listed, len(position.done)
        if page.checkpoint or page.merged:
            progress.checkpoint, progress.checkpoint_at = _encode_json(position), self.store.now()
        self.receiver.store(page, results)
        if page.merged:
            with self.store.write() as writer:
                staging.remove(writer.connection, self.source.id, page.merged)
        if self.on_page:
            self.on_page(self.run, self.run.total)

    def _split_batch(self, batch: Batch, prefix: str, is_fallback: bool) -> _Page:
        """Split a batch into the records that can be stored now and those that must be staged."""
        if not self._is_staged:
            return _Page(batch.items, batch.present, batch.unreachable, batch.checkpoint, batch.total, batch.listed)
        present = batch.present if self._confirms_presence(prefix) else []
        page = _Page(present=present, checkpoint=batch.checkpoint, total=batch.total, listed=batch.listed)
        groups = defaultdict(list)
        for item in batch.items:
            if item.identifier and not is_overlong(item.identifier):
                groups[item.identifier].append(item)
            elif prefix in (self.formats.main, self.formats.wanted[0]):
                page.items.append(item)
        with self.store.read() as connection:
            known = items.by_identifier(connection, self.source.id, list(groups))
        is_final_list = prefix == self.formats.wanted[0] and len(self.position.sets) < 2
        rows = self._staged_rows(list(groups)) if is_final_list or is_fallback else {}
        for name, group in groups.items():
            stored_item = known.get(name)
            if stored_item and stored_item.state == "purged" and name not in self.source.progress.shared_identifiers:
                # Not even a staged copy may be kept.
                page.present.append(Item(name, stored_item.datestamp))
            elif is_fallback and ((name not in rows and stored_item) or any(row.final for row in rows.get(name, []))):
                continue
            elif is_final_list and name in rows and (record := self._merge_if_certain(rows[name], group)):
                page.items.append(record)
                page.merged.append(name)
            else:
                page.staged += [self._staged_row(item, prefix) for item in group]
        self._stage_unreachable(batch.unreachable, prefix, page)
        return page

    def _stage_unreachable(self, unreachable: list[Unreachable], prefix: str, page: _Page) -> None:
        """Stage unreachable records. When the lists have ended, they are requested again in every format."""
        for record in unreachable:
            if is_overlong(record.identifier):
                page.unreachable.append(record)
            elif not record.denied or prefix == self.formats.main:
                data = pack(_encode_copy(_StagedCopy(fault=Message.of(record.cause))))
                page.staged.append(StagedRow(record.identifier, prefix, b"", 0, data))

    def _staged_row(self, item: Item, prefix: str) -> StagedRow:
        final = item.deleted if prefix == OAI_DC else is_usable(item)
        fault = Message.of(item.fault) if item.fault else None
        copy = _StagedCopy(item.datestamp, item.sets, item.deleted, item.original, item.repairs, fault)
        return StagedRow(item.identifier or "", prefix, item.digest, int(final), pack(_encode_copy(copy)))

    def _staged_rows(self, names: Sequence[str]) -> dict[str, list[StagedRow]]:
        with self.store.read() as connection:
            return staging.by_identifier(connection, self.source.id, names)

    def _decode_copies(self, rows: Sequence[StagedRow]) -> tuple[dict[str, list[Item]], dict[str, str]]:
        """Return the staged records by format, and the cause for each format in which the record was unreachable."""
        copies, causes = defaultdict(list), {}
        for row in sorted(rows):
            copy = msgspec.msgpack.decode(unpack(row.data), type=_StagedCopy, dec_hook=decode_message)
            if copy.original or copy.deleted:
                item = Item(row.identifier, digest=row.digest, **msgspec.structs.asdict(copy))
                copies[row.prefix].append(with_tree(item, self.client.options))
            else:
                causes[row.prefix] = copy.fault or ""
        return dict(copies), causes

    def _merge_if_certain(self, rows: Sequence[StagedRow], arrivals: Sequence[Item] = ()) -> Item | None:
        """Return the merged record, unless a further list or request could give it in a richer format."""
        copies, _ = self._decode_copies(rows)
        prefix = self.formats.wanted[0]
        if not (group := [*copies.get(prefix, []), *arrivals]):
            return None
        item = group[0]
        if item.fault or (is_empty(item) if prefix == self.formats.main else not is_usable(item)):
            return None
        return self.merger.merge_if_certain(copies | {prefix: group}, item, is_early=not arrivals)

    def _staged_pages(self) -> Iterator[dict[str, list[StagedRow]]]:
        after = ""
        while True:
            with self.store.read() as connection:
                names = staging.page(connection, self.source.id, after)
            if not names:
                return
            self.client.transport.pause(0)  # Raises Stopped if a stop was requested.
            after, rows = names[-1], self._staged_rows(names)
            self.client.memory.reserve(_PACKING * sum(len(row.data) for name in names for row in rows[name]))
            yield {name: rows[name] for name in names}

    def _certain_pages(self) -> Iterator[_Page]:
        """Yield the records that can be stored early. Their rows stay staged, since unread lists may add sets."""
        for staged in self._staged_pages():
            yield _Page([record for rows in staged.values() if (record := self._merge_if_certain(rows))])

    def _merged_pages(self) -> Iterator[_Page]:
        position, main = self.position, self.formats.main
        for staged in self._staged_pages():
            page = _Page(merged=list(staged))
            for name, rows in staged.items():
                copies, causes = self._decode_copies(rows)
                self.merger.merge(name, copies, [*position.unlisted, *causes], position.keep_sets, page)
                if main in causes and page.gone[-1:] == [name]:
                    page.unreachable.append(Unreachable(name, causes[main], denied=True))
            yield page
