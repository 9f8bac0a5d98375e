"""The same thesis from several sources: the review queue, and decisions."""

from oaipmh.errors import UsageError
from oaipmh.store import Connection, Store, records
from oaipmh.store.catalogue import groups, review
from oaipmh.store.catalogue.review import Pair, Standing


def queue(store: Store, standing: Standing = "doubtful", skip: int = 0, limit: int = 20) -> tuple[list[Pair], int]:
    """Some pairs of served records, and how many there are. Sure and decided ones are listed to be corrected."""
    with store.read() as connection:
        return review.page(connection, standing, skip, limit), review.count(connection, standing)


def _item_id(connection: Connection, identifier: str) -> int:
    entry = records.by_identifier(connection, identifier.strip())
    if entry is None or entry.item_id is None or not (entry.content or entry.suppressed or entry.classified):
        raise UsageError(f"there is no record {identifier!r}. Give an identifier as `oaihub duplicates` lists it.")
    return entry.item_id


def decide(store: Store, one: str, other: str, same: bool | None) -> None:
    """Say whether two identifiers name one thesis; None takes that back. A copy of a withheld record is withheld."""
    with store.write() as writer:
        first, second = _item_id(writer.connection, one), _item_id(writer.connection, other)
        if first == second:
            raise UsageError("both identifiers name the same record. Give those of two records.")
        groups.decide(writer.connection, first, second, same)
        records.republish(writer, [first, second])
