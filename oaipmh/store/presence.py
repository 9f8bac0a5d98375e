"""Which schedulers are alive. Each holds a lease on its own name, which it renews for as long as it ticks."""

import math

from sqlalchemy import Connection, delete, insert, select

from oaipmh.store.database import Store
from oaipmh.store.tables import leases

_PREFIX = "scheduler "
_OURS = leases.c.name.startswith(_PREFIX)


def announce(store: Store, name: str) -> None:
    with store.write() as writer:
        _forget(writer.connection, name, store.now())
        expiry = store.now() + math.ceil(store.settings.workers.lease_seconds)
        writer.connection.execute(insert(leases).values(name=_PREFIX + name, number=0, session=0, expires_at=expiry))


def withdraw(store: Store, name: str) -> None:
    with store.write() as writer:
        _forget(writer.connection, name, store.now())


def _forget(connection: Connection, name: str, now: int) -> None:
    connection.execute(delete(leases).where(_OURS, (leases.c.name == _PREFIX + name) | (leases.c.expires_at < now)))


def alive(connection: Connection, now: int) -> list[str]:
    names = connection.scalars(select(leases.c.name).where(_OURS, leases.c.expires_at >= now))
    return sorted(name.removeprefix(_PREFIX) for name in names)
