"""Erases records permanently."""

from collections.abc import Sequence
from urllib.parse import unquote

from oaipmh.errors import Busy, OaihubError, UsageError
from oaipmh.ingest.provenance import unnumbered
from oaipmh.ingest.running import source_lock
from oaipmh.store import Connection, Store, items, purging, records, rejections, sources, staging, withheld
from oaipmh.store.items import Known
from oaipmh.store.sources import Source


def _find_by_key(connection: Connection, name: str, key: str) -> Known | None:
    if (source := sources.find(connection, name)) is None:
        return None
    known = items.by_identifier(connection, source.id, [key]).get(key)
    if known is None and rejections.data_of(connection, source.id, key) is not None:
        return Known(0, source.id, key)
    return known


def _find_item(connection: Connection, identifier: str, source: str | None) -> Known:
    """Find the item, or raise. A record that was never stored is found by the identifier that it would have had."""
    if source:
        known = _find_by_key(connection, source, identifier)
    elif entry := records.by_identifier(connection, identifier):
        known = items.by_id(connection, entry.item_id or 0)
    else:
        name, _, key = identifier.split(":", 2)[-1].partition("/")
        known = _find_by_key(connection, name, unquote(key))
        # If the item has a record, that record has another identifier, so this match would be a guess.
        if known and records.by_item(connection, [known.id]):
            known = None
    if known is None:
        raise UsageError(
            f"there is no record {identifier!r}, and nothing was erased. Give the identifier that oaihub serves, "
            "or --source NAME with the source's own identifier or a key from `oaihub source rejected NAME`."
        )
    return known


def check(store: Store, identifiers: Sequence[str], source: str | None = None) -> dict[str, list[str]]:
    """Group the identifiers by source name. Raises `UsageError` if one of them names no record."""
    by_source: dict[str, list[str]] = {}
    with store.read() as connection:
        names = {stored.id: stored.name for stored in sources.every(connection, removed_too=True)}
        for identifier in dict.fromkeys(map(str.strip, identifiers)):
            by_source.setdefault(names[_find_item(connection, identifier, source).source_id], []).append(identifier)
    return by_source


def _abandon_listing(connection: Connection, source: Source) -> None:
    """Make an interrupted harvest start again, because its staged records that share an identifier look alike."""
    source.progress.checkpoint = None
    staging.clear(connection, source.id)
    sources.save(connection, source, source.progress)


def purge(store: Store, identifiers: Sequence[str], source: str | None = None) -> list[tuple[str, bool]]:
    """Erase the records. Return (identifier, is sure) for each copy that is withheld with them.

    With `source`, the identifiers are that source's own. If this is interrupted, the same call finishes it.
    """
    erased = []
    for name, group in check(store, identifiers, source).items():
        try:
            with source_lock(store, name) as locked, store.write() as writer:
                matches = (_find_item(writer.connection, identifier, source) for identifier in group)
                to_erase = list({known.identifier: known for known in matches}.values())
                if any(unnumbered(known.identifier) in locked.progress.shared_identifiers for known in to_erase):
                    _abandon_listing(writer.connection, locked)
                purging.erase(writer, to_erase)
                erased += [known.id for known in to_erase]
        except Busy as error:
            raise Busy(f"{error} Until then, `oaihub suppress` takes a record out of view.") from None
    try:
        purging.scrub(store)
    except OaihubError as error:
        raise OaihubError(f"erased, but traces stay in the files until the same purge succeeds: {error}") from None
    with store.read() as connection:
        return list(dict.fromkeys(copy for item_id in erased for copy in withheld.copies_of(connection, item_id)))
