"""Changes the repository identifier within every served identifier."""

from oaipmh.errors import UsageError
from oaipmh.settings import check_repository_id
from oaipmh.store import Store, change_log, properties, records


def change_repository_id(store: Store, repository_id: str) -> int:
    """Return how many records were renamed. If this is interrupted, the same call finishes it."""
    try:
        prefix = f"oai:{check_repository_id(repository_id)}:"
    except ValueError as error:
        raise UsageError(f"{repository_id!r} cannot be a repository identifier: {error}.") from None
    if store.settings.repository.id not in (None, repository_id):
        raise UsageError(f"repository.id is set to {store.settings.repository.id}. Set it to {repository_id} first.")
    with store.write() as writer:
        old = {"identifier": properties.get(writer.connection, "repository_id")}
        change_log.add(writer, "changed id", old=old, new={"identifier": repository_id})
        properties.put(writer.connection, "repository_id", repository_id)
    moved, after = 0, 0
    while True:
        with store.read() as connection:
            page = records.without_prefix(connection, prefix, after)
        if not page:
            return moved
        with store.write() as writer:
            # Read again under the lock, since a harvest may have changed them.
            entries = records.by_item(writer.connection, [entry.item_id or 0 for entry in page]).values()
            stale = [entry for entry in entries if not entry.identifier.startswith(prefix)]
            records.rename(writer, [(entry, prefix + entry.identifier.split(":", 2)[2]) for entry in stale])
        moved, after = moved + len(stale), page[-1].id
