"""Stores the point in its history at which a source came to its university. Members see only what followed."""

import msgspec
from sqlalchemy import Connection

from oaipmh.store import properties

_PREFIX = "handover:"


class Handover(msgspec.Struct, frozen=True):
    """The last of each kind of history before the handover. With the defaults, nothing came before."""

    run_id: int = 0
    log_id: int = 0
    #: Rejections and items carry the number of the listing that last had them.
    listing: int = -1
    corrected_at: int = -1


def find(connection: Connection, source_id: int) -> Handover:
    return msgspec.json.decode(properties.get(connection, f"{_PREFIX}{source_id}") or "{}", type=Handover)


def save(connection: Connection, source_id: int, handover: Handover) -> None:
    properties.put(connection, f"{_PREFIX}{source_id}", msgspec.json.encode(handover).decode())
