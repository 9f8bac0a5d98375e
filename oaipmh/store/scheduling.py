"""The scheduler's data: job requests, heartbeats, and the queue of sources that wait for a thread.

A request is a row in `facts` until it is done. A heartbeat is a lease on a scheduler's name, renewed while it ticks.

A queue, first come first served, only hands work over. A source's own row says that it is due, and its lock guards
the run. So a job that is lost is offered again, and a job that comes twice finds nothing to do.
"""

import math
import secrets
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Literal, Protocol, cast

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from oaipmh.store import bulk, properties, tables
from oaipmh.store.database import Store
from oaipmh.store.integrity import TOLERANCE
from oaipmh.store.sqlite import SQLite
from oaipmh.store.tables import leases

RequestKind = Literal["harvest", "full", "reprocess", "cancel"]
#: Each kind has a random token, which is new for every request.
JobRequests = dict[RequestKind, str]
_facts = tables.facts
_BY_NAME = select(_facts).where(_facts.c.name.in_(bulk.VALUES))

_PREFIX = "scheduler "
_IS_HEARTBEAT = leases.c.name.startswith(_PREFIX)

#: Given a source and a lane, it runs the source's job in one of that lane's threads.
Submit = Callable[[str, str], Future[None]]


def add_request(connection: Connection, source: str, kind: RequestKind) -> None:
    properties.put(connection, f"wish {kind} {source}", secrets.token_hex(8))


def requests_by_source(connection: Connection) -> defaultdict[str, JobRequests]:
    requests: defaultdict[str, JobRequests] = defaultdict(dict)
    for name, token in connection.execute(select(_facts).where(_facts.c.name.startswith("wish "))):
        _, kind, source = name.split(" ", 2)
        requests[source][cast(RequestKind, kind)] = token
    return requests


def requests_for(connection: Connection, source: str, *kinds: RequestKind) -> JobRequests:
    by_name = {f"wish {kind} {source}": kind for kind in kinds}
    return {by_name[row.name]: row.value for row in bulk.for_each(connection, _BY_NAME, list(by_name))}


def complete_requests(connection: Connection, done: JobRequests) -> None:
    """Remove requests that are done. One that was made again meanwhile has a new token, and stays."""
    if done:
        connection.execute(delete(_facts).where(_facts.c.name.startswith("wish "), _facts.c.value.in_(done.values())))


def drop_requests(connection: Connection, source: str, *kinds: RequestKind) -> None:
    complete_requests(connection, requests_for(connection, source, *kinds))


def send_heartbeat(store: Store, name: str) -> None:
    with store.write() as writer:
        _delete_with_expired(store, writer.connection, name)
        expiry = store.now() + math.ceil(store.settings.workers.lease_seconds)
        writer.connection.execute(insert(leases).values(name=_PREFIX + name, number=0, session=0, expires_at=expiry))


def remove_heartbeat(store: Store, name: str) -> None:
    with store.write() as writer:
        _delete_with_expired(store, writer.connection, name)


def _in_force(store: Store) -> ColumnElement[bool]:
    """Matches live heartbeats. One that expires too late was written under a fast clock, and does not count."""
    now = store.now()
    return leases.c.expires_at.between(now, now + math.ceil(store.settings.workers.lease_seconds) + TOLERANCE)


def _delete_with_expired(store: Store, connection: Connection, name: str) -> None:
    connection.execute(delete(leases).where(_IS_HEARTBEAT, (leases.c.name == _PREFIX + name) | ~_in_force(store)))


def live_schedulers(store: Store, connection: Connection) -> list[str]:
    names = connection.scalars(select(leases.c.name).where(_IS_HEARTBEAT, _in_force(store)))
    return sorted(name.removeprefix(_PREFIX) for name in names)


class Queue(Protocol):
    #: Sources that are in the queue, and so need not be offered.
    queued: set[str]

    def offer(self, lanes: Mapping[str, str]) -> None:
        """Add these sources, each to its lane, unless they are queued already. Call it at every tick."""

    def stop(self) -> None:
        """Take no more jobs from other processes."""


class LocalQueue:
    """On SQLite, the jobs simply wait in the thread pools of this process."""

    def __init__(self, submit: Submit) -> None:
        self._submit = submit
        self.queued: set[str] = set()

    def offer(self, lanes: Mapping[str, str]) -> None:
        for source, lane in lanes.items():
            if source not in self.queued:
                self._add(source, lane)

    def _add(self, source: str, lane: str) -> None:
        self.queued.add(source)
        self._submit(source, lane).add_done_callback(lambda _: self.queued.discard(source))

    def stop(self) -> None:
        pass


def open_queue(store: Store, threads: Mapping[str, int], submit: Submit) -> Queue:
    """`threads` has the number of jobs that each lane runs at once."""
    if isinstance(store.backend, SQLite):
        return LocalQueue(submit)
    from oaipmh.store.postgresql_queue import SharedQueue

    return SharedQueue(store, threads, submit)
