"""After a listing has ended: asks by name for the records that it did not bring."""

from collections.abc import Iterator, Sequence

from harvester import Client, Item, Unreachable
from harvester.singles import fetch_each
from oaipmh.ingest.intake import Intake
from oaipmh.settings import Settings
from oaipmh.store import items, rejections
from oaipmh.store.bulk import chunks
from oaipmh.store.items import Known, State
from oaipmh.store.membership import with_ancestors

#: A source whose every record is unreadable would otherwise be fetched one by one each night.
_REJECTED_PER_RUN = 500
_PAGE = 50


def _left_our_sets(item: Item, intake: Intake) -> bool:
    """A header that names no set at all proves nothing."""
    chosen = intake.source.config.sets
    return bool(chosen and item.sets) and not with_ancestors(item.sets).intersection(chosen)


def _ask(
    intake: Intake, client: Client, prefix: str, names: Sequence[str]
) -> Iterator[tuple[list[Item], list[str], list[Unreachable]]]:
    """A few at a time: those that came, those that are gone, and those that we could not learn about."""
    answers = fetch_each(client, names, prefix)
    for chunk in chunks(names, _PAGE):
        came, gone, failed = [], [], []
        for name, answer in zip(chunk, answers, strict=False):
            if answer.denied if isinstance(answer, Unreachable) else _left_our_sets(answer, intake):
                gone.append(name)
            elif isinstance(answer, Unreachable):
                failed.append(answer)
            else:
                came.append(answer)
        yield came, gone, failed


def retry_named(intake: Intake, client: Client, prefix: str, whole: bool) -> None:
    """A name is forgotten only when a whole listing lacks it and GetRecord denies it too."""
    store, source = intake.store, intake.source
    listing = source.progress.listing
    with store.read() as connection:
        names = rejections.to_retry(connection, source.id, "unreachable", listing, None)
        names += rejections.to_retry(connection, source.id, "rejected", listing, _REJECTED_PER_RUN)
    for came, gone, failed in _ask(intake, client, prefix, names):
        intake.take(came, unreachable=failed)
        if whole:
            with store.write() as writer:
                rejections.clear(writer.connection, source.id, gone)
        for name in () if whole else gone:
            intake.run.report("denied", "the source listed this record once, and now says that it has none such", name)


def pages_of(intake: Intake, states: Sequence[State], before_listing: int | None = None) -> Iterator[list[Known]]:
    after = ""
    while True:
        with intake.store.read() as connection:
            page = items.page(connection, intake.source.id, states, after, before_listing)
        if not page:
            return
        after = page[-1].identifier
        yield page


def delete_all(intake: Intake, states: Sequence[State]) -> None:
    for page in pages_of(intake, states):
        intake.take([Item(known.identifier, deleted=True) for known in page])


def delete_vanished(intake: Intake, client: Client, prefix: str) -> None:
    """Sources that page by offset skip records, so GetRecord must confirm each absence."""
    store, source = intake.store, intake.source
    for page in pages_of(intake, ["live"], source.progress.listing):
        for came, gone, failed in _ask(intake, client, prefix, [known.identifier for known in page]):
            intake.take(came, unreachable=failed)
            with store.write() as writer:
                items.hold(writer.connection, source.id, gone)
    delete_held_unless_too_many(intake)


def is_too_many(vanished: int, stored: int, settings: Settings) -> bool:
    return vanished > settings.harvest.brake_count and vanished > stored * settings.harvest.brake_share


def delete_held_unless_too_many(intake: Intake) -> None:
    store, source = intake.store, intake.source
    with store.read() as connection:
        held, stored = (
            items.count(connection, source.id, ["held"]),
            items.count(connection, source.id, items.STORED),
        )
    if is_too_many(held, stored, store.settings):
        intake.run.report(
            "held",
            f"{held:,} of {stored:,} records vanished from the source; their deletion is held until you run "
            f"`oaihub source approve-deletions {source.name}`",
        )
    else:
        delete_all(intake, ["held"])
