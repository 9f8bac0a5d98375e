"""Keeps all the different theses that a repository gives under one identifier.

The first is stored under the identifier itself, and the others under the identifier with a number. An incoming record
updates the one that it resembles.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from enum import IntEnum
from itertools import chain

from harvester import Client, IncompleteList, Item, PageError
from harvester.checkpoint import Verb
from harvester.datestamps import DAY, is_day, is_older, parse_datestamp
from harvester.resumption import is_in_set, pager_for_date
from metadata_formats import Record, is_withheld, stored
from metadata_formats.disciplines.placing import as_stated
from metadata_formats.matching import match_key_of
from metadata_formats.text import runs
from oaihub_messages import Message
from oaipmh.ingest.commit import Intake, LookedUp, numbered
from oaipmh.ingest.harvest.format_selection import Formats, is_empty, looks_withheld
from oaipmh.ingest.original_annotations import metadata_text, stored_versions
from oaipmh.ingest.transform import Results, TransformedRecord, transform_missing, with_tree
from oaipmh.store import items, records
from oaipmh.store.items import STORED, ItemRow

#: A repository may give one identifier to all its records, and each arrival is compared with all that have it.
_MAX_THESES = 100
#: The most pages that are read to look for one stored version, and for all of them in a run.
_MAX_PAGES, _MAX_PAGES_PER_RUN = 10, 100
_NUMBER = re.compile(r"\d+|\b[ivx]+\b|[一二三四五六七八九十上中下]")


class Similarity(IntEnum):
    NONE = 0
    SAME_AUTHOR = 1
    SIMILAR_TITLE = 2
    SAME_TITLE = 3


def _title(record: Record) -> str:
    return " ".join(run or word for title in record.values("title")[:1] for run, word in runs(title[:500]))


def similarity(record: Record, other: Record) -> Similarity:
    """Return how much two records with one identifier look like versions of one thesis."""
    first, second = match_key_of(record), match_key_of(other)
    has_authors = bool(first.author and second.author)
    names = "".join(first.author), "".join(second.author)
    same_author = has_authors and (
        SequenceMatcher(None, *names).ratio() >= 0.8 or sorted(first.author) == sorted(second.author)
    )
    if has_authors and not same_author and not _is_abbreviated(first.author, second.author):
        return Similarity.NONE
    if first.level and second.level and first.level != second.level:
        return Similarity.NONE
    shorter, longer = sorted((_title(record), _title(other)), key=len)
    if shorter == longer:
        return Similarity.SAME_TITLE
    # Volumes and parts differ only by a number.
    same_numbers = _NUMBER.findall(shorter) == _NUMBER.findall(longer)
    is_close = same_numbers and SequenceMatcher(None, shorter, longer).ratio() >= (0.8 if has_authors else 0.92)
    if is_close or longer.startswith(f"{shorter} "):
        return Similarity.SIMILAR_TITLE
    same_degree = (first.level, first.year) == (second.level, second.year)
    return Similarity.SAME_AUTHOR if has_authors and same_degree else Similarity.NONE


def _share_a_subject(record: Record, other: Record) -> bool:
    """True if a third of the shorter title's long words or Chinese characters are in the other title."""
    first, second = (
        {unit for run, word in runs(title) for unit in (run or [word]) if run or len(word) > 3}
        for title in (_title(record), _title(other))
    )
    return 3 * len(first & second) >= min(len(first), len(second)) > 0


def _is_abbreviated(name: list[str], other: list[str]) -> bool:
    """True if one name is the other with initials, or without a middle name."""
    shorter, longer = sorted((name, other), key=lambda words: len("".join(words)))
    return bool(set(name) & set(other)) and all(
        any(longer_word.startswith(word) for longer_word in longer) for word in shorter
    )


def _record_of(item: Item, results: Results) -> Record | None:
    result = None if item.fault else results[item.original]
    return result.record if isinstance(result, TransformedRecord) else None


@dataclass
class _Slot:
    """One of the records that an identifier stands for."""

    known: ItemRow
    #: None if it is deleted or purged, or if the repository has a later version that we could not store.
    record: Record | None = None
    #: True if the current listing has given it.
    is_listed: bool = False
    #: The version on the current page, if there is one.
    arrival: Item | None = None


class SharedIdentifiers:
    """Assigns incoming records to stored ones. It runs in the storing thread, to see what the last page stored."""

    def __init__(self, intake: Intake, client: Client, formats: Formats, sets: Sequence[str]) -> None:
        self.intake, self.client, self.formats, self.sets = intake, client, formats, sets
        self.store, self.source = intake.store, intake.source
        #: The repository's clock when the listing began.
        self.started = 0
        self._pages_left = _MAX_PAGES_PER_RUN
        self._reported: set[tuple[str, str]] = set()

    def names_of(self, identifier: str) -> list[str]:
        """Return the names under which we store the records that have this identifier."""
        count = self.source.progress.shared_identifiers.get(identifier, 1)
        return [numbered(identifier, number) for number in range(1, count + 1)]

    def stored_by_identifier(self, headers: Sequence[Item]) -> dict[str, list[ItemRow]]:
        names = {header.identifier: self.names_of(header.identifier) for header in headers if header.identifier}
        with self.store.read() as connection:
            known = items.by_identifier(
                connection, self.source.id, [name for group in names.values() for name in group]
            )
        return {identifier: [known[name] for name in group if name in known] for identifier, group in names.items()}

    def route_headers(self, headers: Sequence[Item]) -> list[Item]:
        """Return the headers under our names. Each stands for the records with its identifier and its datestamp."""
        shared = self.source.progress.shared_identifiers
        routed = [header for header in headers if header.identifier not in shared]
        if shared_headers := [header for header in headers if header.identifier in shared]:
            known = self.stored_by_identifier(shared_headers)
            for header in shared_headers:
                same = (row for row in known[header.identifier or ""] if row.datestamp == header.datestamp)
                routed += [replace(header, identifier=row.identifier) for row in same]
        return routed

    def route(self, arrivals: Sequence[Item], results: Results) -> tuple[list[Item], LookedUp]:
        """Return the records under our names, without outdated versions. Add any that it transforms to `results`.

        Also return the stored items, if none had to be compared, so that they need not be read again.
        """
        routed = [item for item in arrivals if item.identifier is None]
        groups = defaultdict(list)
        for item in arrivals:
            if item.identifier:
                groups[item.identifier].append(item)
        known = self.stored_by_identifier(arrivals)
        to_compare = {name for name, group in groups.items() if self._needs_comparing(group, known[name])}
        if not to_compare:
            looked_up = {name: rows[0] if rows else None for name, rows in known.items()}
            return [*routed, *chain(*groups.values())], looked_up
        with self.store.read() as connection:
            entries = records.by_item(connection, [row.id for name in to_compare for row in known[name]])
        transform_missing((item for name in to_compare for item in groups[name]), self.intake.context, results)
        for name, group in groups.items():
            if name not in to_compare:
                routed += group
                continue
            by_name = {row.identifier: row for row in known[name]}
            slots = [_Slot(by_name.get(ours) or ItemRow(0, self.source.id, ours)) for ours in self.names_of(name)]
            for slot in slots:
                entry = entries.get(slot.known.id)
                slot.is_listed = slot.known.listing == self.source.progress.listing
                if entry and entry.content and slot.known.digest:
                    slot.record = stored.decode(entry.content).from_source
            routed += self._route_group(name, group, slots, results)
        return routed, {}

    def _needs_comparing(self, group: list[Item], known: list[ItemRow]) -> bool:
        item = group[0]
        if len(group) > 1 or item.identifier in self.source.progress.shared_identifiers:
            return True
        return bool(known) and known[0].state in STORED and known[0].digest != item.digest and not item.deleted

    def _route_group(self, name: str, group: list[Item], slots: list[_Slot], results: Results) -> Iterator[Item]:
        unreadable = []
        for item in group:
            if item.deleted:
                yield from (replace(item, identifier=slot.known.identifier) for slot in slots)
            elif (record := _record_of(item, results)) is None:
                unreadable.append(item)
            elif (slot := self._slot_for(name, item, record, slots)) is None:
                fault = Message(
                    "identifier.too_many",
                    "more than {most} different records have the identifier {name}",
                    name=name,
                    most=_MAX_THESES,
                )
                yield _rejected_without_identifier(item, fault)
            elif not self._is_outdated(name, item, record, slot):
                slot.record, slot.arrival, slot.is_listed = record, item, True
                yield replace(item, identifier=slot.known.identifier)
        for item in unreadable:
            yield from self._route_unreadable(name, item, slots)
        if (count := sum(slot.record is not None for slot in slots)) > 1:
            further = numbered(name, len(slots))
            note = Message(
                "identifier.shared",
                "{count} different records have this identifier; each is kept, the last as {further}",
                count=count,
                further=further,
            )
            self._report(note, name)

    def _route_unreadable(self, name: str, item: Item, slots: list[_Slot]) -> Iterator[Item]:
        """Apply an unreadable record to every thesis that the listing has not given, since it may classify any one."""
        unlisted = [slot for slot in slots if not slot.is_listed]
        if not unlisted and slots[0].record:
            if not looks_withheld(item) and (slots[0].arrival or is_older(item.datestamp, _datestamp(slots[0]))):
                fault = Message(
                    "identifier.second_unreadable",
                    "a second record with the identifier {name} cannot be read",
                    name=name,
                )
                yield _rejected_without_identifier(item, fault)
                return
            note = Message(
                "identifier.repeated_unreadable", "the identifier was listed again, with a record that cannot be read"
            )
            self._report(note, name)
        yield from (replace(item, identifier=slot.known.identifier) for slot in unlisted or slots)

    def _slot_for(self, name: str, item: Item, record: Record, slots: list[_Slot]) -> _Slot | None:
        def score(slot: _Slot) -> tuple[int, bool, bool]:
            grade = similarity(slot.record, record) if slot.record else Similarity.NONE
            if grade == Similarity.SAME_AUTHOR and (len(slots) > 1 or not _may_be_retitled(slot, item, record)):
                grade = Similarity.NONE
            return grade, slot.known.digest == item.digest, not slot.is_listed

        if score(best := max(slots, key=score))[0]:
            return best
        # A purged record cannot be compared, and must not come back under a further number.
        for slot in sorted(slots, key=lambda slot: slot.known.state != "purged"):
            if slot.record is None or self._is_replaced(name, slot, item):
                return slot
        if len(slots) == _MAX_THESES:
            return None
        slots.append(_Slot(ItemRow(0, self.source.id, numbered(name, len(slots) + 1))))
        self.source.progress.shared_identifiers[name] = len(slots)
        return slots[-1]

    def _is_replaced(self, name: str, slot: _Slot, item: Item) -> bool:
        """True if the repository has replaced the slot's thesis with the incoming one, and does not list both."""
        if slot.is_listed and not self._is_since_start(item.datestamp):
            return False
        lists_both = self._lists_both(name, slot, item)
        if lists_both is None:
            note = Message(
                "identifier.replaced", "the record now has another title or author, and has replaced the earlier one"
            )
            self._report(note, name)
        return not lists_both

    def _is_outdated(self, name: str, item: Item, record: Record, slot: _Slot) -> bool:
        """True if the repository lists two versions of a thesis, and the one that we have is to stay."""
        if slot.record is None or slot.known.digest == item.digest or as_stated(slot.record) == as_stated(record):
            return False
        if (
            slot.is_listed
            and match_key_of(slot.record) != match_key_of(record)
            and not self._is_since_start(item.datestamp)
        ):
            note = Message(
                "identifier.versions", "two records with this identifier were taken as versions of one thesis"
            )
            self._report(note, name)
        if is_older(_datestamp(slot), item.datestamp):
            return False
        # Of two versions with one datestamp, the withheld one stays.
        is_tie = not is_older(item.datestamp, _datestamp(slot))
        if is_tie and is_withheld(record):
            return False
        if slot.is_listed:
            return not is_tie or is_withheld(slot.record)
        return bool(self._lists_both(name, slot, item))

    def _is_since_start(self, datestamp: str) -> bool:
        start = self.started - self.started % DAY if is_day(datestamp) else self.started
        return (parse_datestamp(datestamp) or 0) >= start

    def _lists_both(self, name: str, slot: _Slot, item: Item) -> bool | None:
        options, ours = self.store.settings.options, slot.known.identifier
        version = with_tree(slot.arrival or stored_versions(self.store, self.source.id, [ours])[ours], options)
        if metadata_text(version) == metadata_text(with_tree(item, options)):
            return False
        return self.is_still_listed(name, version)

    def is_still_listed(self, identifier: str, version: Item) -> bool | None:
        """True if the list of the version's date has it; None if that list cannot be read.

        GetRecord cannot tell us, because it gives only one record for an identifier.
        """
        try:
            if not self._listed_versions("ListIdentifiers", self.formats.main, identifier, version):
                return False
            for prefix in self.formats.wanted:
                listed = self._listed_versions("ListRecords", prefix, identifier, version)
                if given := [item for item in listed if not is_empty(item)]:
                    return metadata_text(version) in map(metadata_text, given)
        except (PageError, IncompleteList):
            return None
        return False

    def _listed_versions(self, verb: Verb, prefix: str, identifier: str, version: Item) -> list[Item]:
        """Return the live records with this identifier and the version's datestamp."""
        spec = next((spec for spec in self.sets if is_in_set(version.sets, spec)), next(iter(self.sets), None))
        pager = pager_for_date(self.client, verb, prefix, spec, version.datestamp)
        pages, listed = iter(pager), []
        for _ in range(min(_MAX_PAGES, self._pages_left)):
            self._pages_left -= 1
            listed += [item for item in next(pages).items if item.identifier == identifier and not item.deleted]
            if pager.window.token is None:
                return [item for item in listed if item.datestamp == version.datestamp]
        raise IncompleteList("the list is too long")

    def _report(self, message: str, identifier: str) -> None:
        if (message, identifier) not in self._reported:
            self._reported.add((message, identifier))
            self.intake.run.report("shared identifier", message, identifier)


def _may_be_retitled(slot: _Slot, item: Item, record: Record) -> bool:
    """True if one author's two titles may be one thesis. A withheld thesis may be given a cover title."""
    if slot.record is None or _datestamp(slot) == item.datestamp:
        return False
    later = record if is_older(_datestamp(slot), item.datestamp) else slot.record
    return _share_a_subject(slot.record, record) or is_withheld(later)


def _datestamp(slot: _Slot) -> str:
    return (slot.arrival or slot.known).datestamp


def _rejected_without_identifier(item: Item, fault: str) -> Item:
    return Item(None, original=item.original, digest=item.digest, fault=fault)
