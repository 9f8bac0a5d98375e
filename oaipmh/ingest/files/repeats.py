"""Chooses which records to store when the files of one import repeat a record or a key."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import reduce

from harvester.datestamps import is_older
from metadata_formats import secrecy
from oaihub_messages import Message
from oaipmh.ingest.files.batch import Batch, Notice
from oaipmh.ingest.files.comparison import Grade, compare
from oaipmh.ingest.files.traits import Traits

_PLACES_NAMED = 3
#: A public row is compared with no more than this many classified rows of its key.
_MAX_COMPARED = 50


@dataclass
class Selection:
    """The records to store, as positions in the batch."""

    #: Those that are stored under the identifier that they have, and those that have none.
    named: list[int] = field(default_factory=list)
    #: Those to match with stored records, in an order that follows from their content.
    rows: list[int] = field(default_factory=list)
    #: Those to reject, with the cause.
    faults: dict[int, str] = field(default_factory=dict)
    copies: int = 0
    notices: list[Notice] = field(default_factory=list)


def select(batch: Batch) -> Selection:
    selection = Selection()
    by_key: dict[str, list[int]] = defaultdict(list)
    nameless: set[bytes] = set()
    for position, row in enumerate(batch.rows):
        if row.key:
            by_key[row.key].append(position)
        elif row.digest not in nameless:
            nameless.add(row.digest)
            selection.named.append(position)
    for key, positions in sorted(by_key.items()):
        if any(batch.rows[position].is_named for position in positions):
            _select_newest(batch, key, positions, selection)
        elif len(positions) == 1:
            selection.rows += positions
        else:
            _select_different(batch, key, positions, selection)
    return selection


def _select_newest(batch: Batch, key: str, positions: list[int], selection: Selection) -> None:
    """Among the records with one OAI-PMH identifier, select that with the latest datestamp, or else the last."""
    newest = positions[0]
    for position in positions[1:]:
        if batch.rows[position].digest == batch.rows[newest].digest:
            selection.copies += 1
            continue
        message = Message(
            "import.identifier_again",
            "{place} has this identifier again; the newest is kept",
            place=batch.place(position),
        )
        selection.notices.append(Notice("repeat", message, key))
        if not is_older(batch.item(position).datestamp, batch.item(newest).datestamp):
            newest = position
    selection.named.append(newest)


def _join_places(first: str, second: str) -> str:
    return Message("import.two_places", "{first} and {second}", first=first, second=second)


def _may_be_same_work(row: Traits, other: Traits) -> bool:
    """True if two rows with one key may be the same work. For a damaged row, the key is all that is known."""
    return not other.content or compare(row, other).grade >= Grade.LIKELY


def _select_different(batch: Batch, key: str, positions: list[int], selection: Selection) -> None:
    """Among the rows with one key, select one of each content. Reject a public version of a classified row."""
    alike: dict[object, list[int]] = defaultdict(list)
    traits: dict[int, Traits] = {}
    classified = set()
    for position in positions:
        record, traits[position] = batch.traits(position)
        content = traits[position].content or batch.rows[position].digest
        alike[content, frozenset(traits[position].numbers)].append(position)
        assessment = secrecy.assess(record) if record else secrecy.assess_unreadable(batch.item(position).original)
        if assessment.result != "public":
            classified.add(position)
    different = []
    for first, *others in alike.values():
        different.append(min(first, *others, key=lambda position: batch.rows[position].digest) if others else first)
        selection.copies += len(others)
        for other in map(batch.place, others):
            message = Message("import.repeat", "{place} repeats {first}", place=other, first=batch.place(first))
            selection.notices.append(Notice("repeat", message, key))
    if len(different) > 1:
        places = reduce(_join_places, map(batch.place, different[:_PLACES_NAMED]))
        message = Message(
            "import.one_key",
            "{count} records differ but have one key ({places}); each is kept apart",
            count=len(different),
            places=places,
        )
        selection.notices.append(Notice("same key", message, key))
    different.sort(
        key=lambda position: (position not in classified, batch.rows[position].as_read, batch.rows[position].digest)
    )
    classified_rows = [traits[position] for position in different if position in classified][:_MAX_COMPARED]
    for position in different:
        is_public = position not in classified and not batch.rows[position].is_damaged
        if is_public and any(_may_be_same_work(traits[position], other) for other in classified_rows):
            place = batch.place(position)
            selection.faults[position] = Message(
                "import.key_of_classified",
                "{place} has the key of a classified record, and may be the same work",
                place=place,
            )
        else:
            selection.rows.append(position)
