"""Named values of the whole store, among them the operators' discipline overrides. Their table is called `facts`."""

import msgspec
from sqlalchemy import Connection, bindparam, select

from oaipmh.store import bulk
from oaipmh.store.tables import facts

_VALUE = select(facts.c.value).where(facts.c.name == bindparam("name"))


def get(connection: Connection, name: str) -> str | None:
    value: str | None = connection.scalar(_VALUE, {"name": name})
    return value


def with_prefix(connection: Connection, prefix: str) -> dict[str, str]:
    """Return the values whose names begin with this, by the rest of the name."""
    rows = connection.execute(select(facts).where(facts.c.name.startswith(prefix, autoescape=True)))
    return {name.removeprefix(prefix): value for name, value in rows}


def put(connection: Connection, name: str, value: str) -> None:
    bulk.upsert(connection, facts, [(name, value)])


def _overrides_name(source: str | None) -> str:
    return f"disciplines:{source}" if source else "disciplines"


def load_overrides(connection: Connection, source: str | None = None) -> dict[str, str]:
    """Return the codes by text. Without a source, return those that apply to every source."""
    return msgspec.json.decode(get(connection, _overrides_name(source)) or "{}", type=dict[str, str])


def overrides_by_source(connection: Connection) -> dict[str, dict[str, str]]:
    """Return the codes by text of each source that has its own, by the source's name."""
    stored = with_prefix(connection, "disciplines:")
    return {source: msgspec.json.decode(codes, type=dict[str, str]) for source, codes in stored.items()}


def save_overrides(connection: Connection, source: str | None, codes: dict[str, str]) -> None:
    put(connection, _overrides_name(source), msgspec.json.encode(codes).decode())
