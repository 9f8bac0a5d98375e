"""Heartbeats of the schedulers, on both databases. Each renews a lease on its own name for as long as it ticks."""

import math

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from oaipmh.store.database import Store
from oaipmh.store.future_times import TOLERANCE
from oaipmh.store.tables import leases

_PREFIX = "scheduler "
_IS_HEARTBEAT = leases.c.name.startswith(_PREFIX)


def announce(store: Store, name: str) -> None:
    with store.write() as writer:
        _delete_with_expired(store, writer.connection, name)
        expiry = store.now() + math.ceil(store.settings.workers.lease_seconds)
        writer.connection.execute(insert(leases).values(name=_PREFIX + name, number=0, session=0, expires_at=expiry))


def withdraw(store: Store, name: str) -> None:
    with store.write() as writer:
        _delete_with_expired(store, writer.connection, name)


def _in_force(store: Store) -> ColumnElement[bool]:
    """Matches live heartbeats. One that expires too late was written under a fast clock, and does not count."""
    now = store.now()
    return leases.c.expires_at.between(now, now + math.ceil(store.settings.workers.lease_seconds) + TOLERANCE)


def _delete_with_expired(store: Store, connection: Connection, name: str) -> None:
    connection.execute(delete(leases).where(_IS_HEARTBEAT, (leases.c.name == _PREFIX + name) | ~_in_force(store)))


def alive(store: Store, connection: Connection) -> list[str]:
    names = connection.scalars(select(leases.c.name).where(_IS_HEARTBEAT, _in_force(store)))
    return sorted(name.removeprefix(_PREFIX) for name in names)
