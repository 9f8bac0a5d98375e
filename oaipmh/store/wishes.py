"""Jobs that an operator has requested for a source. Each is a row in `facts` until it is done."""

import secrets
from collections import defaultdict
from typing import Literal, cast

from sqlalchemy import Connection, delete, select

from oaipmh.store import facts, tables

Kind = Literal["harvest", "full", "reprocess", "cancel"]
#: Each kind has a random token, which is new for every request.
Wishes = dict[Kind, str]
_facts = tables.facts


def add(connection: Connection, source: str, kind: Kind) -> None:
    facts.put(connection, f"wish {kind} {source}", secrets.token_hex(8))


def by_source(connection: Connection) -> defaultdict[str, Wishes]:
    requests: defaultdict[str, Wishes] = defaultdict(dict)
    for name, token in connection.execute(select(_facts).where(_facts.c.name.startswith("wish "))):
        _, kind, source = name.split(" ", 2)
        requests[source][cast(Kind, kind)] = token
    return requests


def of(connection: Connection, source: str, *kinds: Kind) -> Wishes:
    return {kind: token for kind, token in by_source(connection)[source].items() if kind in kinds}


def settle(connection: Connection, done: Wishes) -> None:
    """Remove requests that are done. One that was made again meanwhile has a new token, and stays."""
    connection.execute(delete(_facts).where(_facts.c.name.startswith("wish "), _facts.c.value.in_(done.values())))


def drop(connection: Connection, source: str, *kinds: Kind) -> None:
    settle(connection, of(connection, source, *kinds))
