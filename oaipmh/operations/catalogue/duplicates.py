"""The same thesis from several sources: the review queue, decisions, and copies of classified theses."""

from oaipmh.errors import UsageError
from oaipmh.operations.catalogue.indexer import catch_up
from oaipmh.store import Connection, Store, records
from oaipmh.store.catalogue import groups, indexing, review
from oaipmh.store.catalogue.review import Pair, Standing

_STATUS_SECONDS = 3


def queue(store: Store, standing: Standing = "doubtful", skip: int = 0, limit: int = 20) -> tuple[list[Pair], int]:
    """Some pairs of served records, and how many there are. Sure and decided ones are listed to be corrected."""
    with store.read() as connection:
        return review.page(connection, standing, skip, limit), review.count(connection, standing)


def _item_id(connection: Connection, identifier: str) -> int:
    entry = records.by_identifier(connection, identifier.strip())
    if entry is None or entry.item_id is None or entry.content is None:
        raise UsageError(f"there is no record {identifier!r}. Give an identifier as `oaihub duplicates` lists it.")
    return entry.item_id


def decide(store: Store, one: str, other: str, same: bool | None) -> None:
    """Say whether two identifiers name one thesis; None takes that back. What OAI-PMH serves is not affected."""
    with store.write() as writer:
        first, second = _item_id(writer.connection, one), _item_id(writer.connection, other)
        if first == second:
            raise UsageError("both identifiers name the same record. Give those of two records.")
        groups.decide(writer.connection, first, second, same)


def exposed_copies(store: Store) -> list[Pair]:
    """Each classified thesis, as `one`, with each record still served that may be a copy. For operators only."""
    with store.read() as connection:
        return list(review.exposed(connection))


def status_warnings(store: Store) -> list[str]:
    """Lines for `oaihub status`. They name no classified record, since they may end up in a log."""
    with store.read() as connection:
        if not review.any_classified(connection):
            return []
    catch_up(store, seconds=_STATUS_SECONDS)
    lines = []
    if served := {pair.other.item_id for pair in exposed_copies(store)}:
        lines.append(
            f"Served records that may be copies of a classified thesis: {len(served):,}. See `oaihub duplicates`."
        )
    with store.read() as connection:
        if waiting := indexing.backlog(connection):
            lines.append(f"Records not yet compared with the classified theses: {waiting:,}. Run `oaihub index`.")
    return lines
