"""Lists the records that may be the same thesis, and stores operators' decisions on them."""

from collections.abc import Container

from oaipmh.errors import UsageError
from oaipmh.store import Connection, Store, change_log, records
from oaipmh.store.catalogue import duplicates
from oaipmh.store.catalogue.duplicates import Pair, PairStatus

_ANSWERS = {True: "same", False: "different", None: None}


class DecidedMeanwhile(UsageError):
    """The decision on a pair has changed since it was shown to the operator."""


def queue(store: Store, standing: PairStatus = "doubtful", skip: int = 0, limit: int = 20) -> tuple[list[Pair], int]:
    """Return a page of pairs and their total number. Sure and decided pairs can be listed too, to correct them."""
    with store.read() as connection:
        return duplicates.list_pairs(connection, standing, skip, limit), duplicates.count_pairs(connection, standing)


def _item_id(connection: Connection, identifier: str) -> int:
    row = records.by_identifier(connection, identifier.strip())
    if row is None or row.item_id is None or not (row.content or row.suppressed or row.classified):
        raise UsageError(
            "duplicates.no_record",
            "there is no record {identifier!r}. Give an identifier as `oaihub duplicates` lists it.",
            identifier=identifier,
        )
    return row.item_id


def decision_on(connection: Connection, one: str, other: str) -> bool | None:
    """Return whether an operator has said that two records are the same thesis, or None if nobody has decided."""
    return duplicates.decision_on(connection, _item_id(connection, one), _item_id(connection, other))


def decide(
    store: Store, one: str, other: str, same: bool | None, replacing: Container[bool | None] = (True, False, None)
) -> None:
    """Store whether two records are the same thesis. None withdraws the decision.

    A copy of a withheld record is withheld. Raises `DecidedMeanwhile` if this would overturn a decision that is not in
    `replacing`.
    """
    with store.write() as writer:
        first, second = _item_id(writer.connection, one), _item_id(writer.connection, other)
        if first == second:
            raise UsageError(
                "duplicates.same_record", "both identifiers name the same record. Give those of two records."
            )
        earlier = duplicates.decision_on(writer.connection, first, second)
        if earlier != same and earlier not in replacing:
            raise DecidedMeanwhile(
                "duplicates.decided_meanwhile", "someone else has just changed the decision on these records"
            )
        duplicates.decide(writer.connection, first, second, same)
        records.reassess(writer, [first, second])
        old, new = ({"decision": _ANSWERS[answer]} for answer in (earlier, same))
        change_log.add(writer, _ANSWERS[same] or "undecided", one.strip(), other.strip(), old=old, new=new)
