"""Deletes the records that have vanished from a source or, if they are too many, holds them for approval.

Each record has the number of the last listing that had it. Held records with a number below `held_below` have been
reported to the operator, and stay held until they return or their deletion is approved.
"""

from collections.abc import Iterator, Sequence

from harvester import Item
from oaihub_messages import Message
from oaipmh.ingest.commit import Intake
from oaipmh.settings import Settings
from oaipmh.store import Connection, items, properties
from oaipmh.store.items import ItemRow, State
from oaipmh.store.sources import Source


def item_pages(intake: Intake, states: Sequence[State], before_listing: int | None = None) -> Iterator[list[ItemRow]]:
    """Yield the source's records in these states, a page at a time."""
    after = ""
    while True:
        with intake.store.read() as connection:
            page = items.page(connection, intake.source.id, states, after, before_listing)
        if not page:
            return
        after = page[-1].identifier
        yield page


def delete_all(intake: Intake, states: Sequence[State]) -> None:
    for page in item_pages(intake, states):
        intake.take([Item(known.identifier, deleted=True) for known in page])


def is_too_many(vanished: int, stored: int, settings: Settings) -> bool:
    """True if so many records have vanished that their deletion needs approval."""
    return vanished > settings.harvest.brake_count and vanished > stored * settings.harvest.brake_share


def held_below(connection: Connection, source: Source) -> int:
    """Return the listing number below which held records have been reported. If none is stored, all have been."""
    number = properties.get(connection, f"held below:{source.id}")
    return items.last_listing(connection, source.id, "held") + 1 if number is None else int(number)


def save_held_below(connection: Connection, source: Source, number: int) -> None:
    properties.put(connection, f"held below:{source.id}", str(number))


def mark_held_as_reported(intake: Intake) -> None:
    """Mark all held records as reported, so that only an approval deletes them."""
    with intake.store.write() as writer:
        last = items.last_listing(writer.connection, intake.source.id, "held")
        save_held_below(writer.connection, intake.source, last + 1)


def delete_held_unless_too_many(intake: Intake) -> None:
    """Delete the records that have newly vanished, unless too many are held. Report those that stay held."""
    store, source = intake.store, intake.source
    with store.read() as connection:
        held = items.count(connection, source.id, ["held"])
        stored, below = items.count(connection, source.id, items.STORED), held_below(connection, source)
    if is_too_many(held, stored, store.settings):
        mark_held_as_reported(intake)
    else:
        for page in item_pages(intake, ["held"]):
            new = [Item(known.identifier, deleted=True) for known in page if known.listing >= below]
            intake.take(new)
            held, stored = held - len(new), stored - len(new)
    if held:
        intake.run.report("held", describe_held(held, stored, source.name))


def describe_held(held: int, stored: int, name: str) -> str:
    return Message(
        "run.deletions_held",
        "{held:,} of {stored:,} records vanished from the source; their deletion is held until you run "
        "`oaihub source approve-deletions {name}`",
        held=held,
        stored=stored,
        name=name,
    )
