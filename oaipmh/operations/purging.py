"""Erasing records for good."""

from collections.abc import Sequence
from urllib.parse import unquote

from oaipmh.errors import Busy, OaihubError, UsageError
from oaipmh.ingest.provenance import unnumbered
from oaipmh.ingest.running import source_lock
from oaipmh.store import Connection, Store, items, purging, records, rejections, sources, staging, withheld
from oaipmh.store.items import Known
from oaipmh.store.sources import Source


def _by_key(connection: Connection, name: str, key: str) -> Known | None:
    if (source := sources.find(connection, name)) is None:
        return None
    known = items.by_identifier(connection, source.id, [key]).get(key)
    if known is None and rejections.data_of(connection, source.id, key) is not None:
        return Known(0, source.id, key)
    return known


def _find(connection: Connection, identifier: str, source: str | None) -> Known:
    """A record that was only ever rejected is found by the identifier that it would have been served under."""
    if source:
        known = _by_key(connection, source, identifier)
    elif entry := records.by_identifier(connection, identifier):
        known = items.by_id(connection, entry.item_id or 0)
    else:
        name, _, key = identifier.split(":", 2)[-1].partition("/")
        known = _by_key(connection, name, unquote(key))
        # A stored record is served under another identifier, so this one would be a guess.
        known = None if known and records.by_item(connection, [known.id]) else known
    if known is None:
        raise UsageError(
            f"there is no record {identifier!r}, and nothing was erased. Give the identifier that oaihub serves, "
            "or --source NAME with the source's own identifier or a key from `oaihub source rejected NAME`."
        )
    return known


def check(store: Store, identifiers: Sequence[str], source: str | None = None) -> dict[str, list[str]]:
    """The identifiers by the name of their source. Raises unless each names a record."""
    found: dict[str, list[str]] = {}
    with store.read() as connection:
        names = {each.id: each.name for each in sources.every(connection, removed_too=True)}
        for identifier in dict.fromkeys(each.strip() for each in identifiers):
            found.setdefault(names[_find(connection, identifier, source).source_id], []).append(identifier)
    return found


def _abandon_listing(connection: Connection, source: Source) -> None:
    """Staged records that share an identifier cannot be told apart, so an interrupted harvest begins again."""
    source.progress.checkpoint = None
    staging.clear(connection, source.id)
    sources.save(connection, source, source.progress)


def purge(store: Store, identifiers: Sequence[str], source: str | None = None) -> list[tuple[str, bool]]:
    """With `source`, the identifiers are that source's own. If this is cut short, the same call finishes it.

    Returns the identifier of each copy that is withheld with them, and whether it is sure.
    """
    erased = []
    for name, its in check(store, identifiers, source).items():
        try:
            with source_lock(store, name) as locked, store.write() as writer:
                found = (_find(writer.connection, identifier, source) for identifier in its)
                chosen = list({known.identifier: known for known in found}.values())
                if any(unnumbered(known.identifier) in locked.progress.shared_identifiers for known in chosen):
                    _abandon_listing(writer.connection, locked)
                purging.erase(writer, chosen)
                erased += [known.id for known in chosen]
        except Busy as error:
            raise Busy(f"{error} Until then, `oaihub suppress` takes a record out of view.") from None
    try:
        purging.scrub(store)
    except OaihubError as error:
        raise OaihubError(f"erased, but traces stay in the files until the same purge succeeds: {error}") from None
    with store.read() as connection:
        return list(dict.fromkeys(copy for item_id in erased for copy in withheld.copies_of(connection, item_id)))
