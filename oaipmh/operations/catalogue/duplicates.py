"""The same thesis from several sources: the review queue, and decisions."""

from collections.abc import Container

from oaipmh.errors import UsageError
from oaipmh.store import Connection, Store, records
from oaipmh.store.catalogue import groups, review
from oaipmh.store.catalogue.review import Pair, Standing


class DecidedMeanwhile(UsageError):
    """The pair has another decision than the one that the operator was shown."""


def queue(store: Store, standing: Standing = "doubtful", skip: int = 0, limit: int = 20) -> tuple[list[Pair], int]:
    """Some pairs of served records, and how many there are. Sure and decided ones are listed to be corrected."""
    with store.read() as connection:
        return review.page(connection, standing, skip, limit), review.count(connection, standing)


def _item_id(connection: Connection, identifier: str) -> int:
    entry = records.by_identifier(connection, identifier.strip())
    if entry is None or entry.item_id is None or not (entry.content or entry.suppressed or entry.classified):
        raise UsageError(
            "duplicates.no_record",
            "there is no record {identifier!r}. Give an identifier as `oaihub duplicates` lists it.",
            identifier=identifier,
        )
    return entry.item_id


def decision_on(connection: Connection, one: str, other: str) -> bool | None:
    """Whether an operator has said that two identifiers name one thesis; None if nobody has decided."""
    return groups.decision_on(connection, _item_id(connection, one), _item_id(connection, other))


def decide(
    store: Store, one: str, other: str, same: bool | None, replacing: Container[bool | None] = (True, False, None)
) -> None:
    """Say whether two identifiers name one thesis; None takes that back. A copy of a withheld record is withheld.

    Raises `DecidedMeanwhile` if that would overturn a decision that is not among `replacing`.
    """
    with store.write() as writer:
        first, second = _item_id(writer.connection, one), _item_id(writer.connection, other)
        if first == second:
            raise UsageError(
                "duplicates.same_record", "both identifiers name the same record. Give those of two records."
            )
        earlier = groups.decision_on(writer.connection, first, second)
        if earlier != same and earlier not in replacing:
            raise DecidedMeanwhile(
                "duplicates.decided_meanwhile", "someone else has just changed the decision on these records"
            )
        groups.decide(writer.connection, first, second, same)
        records.reassess(writer, [first, second])
