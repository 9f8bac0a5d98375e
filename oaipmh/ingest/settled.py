"""The discipline names that an operator has settled, for every source or for one."""

import msgspec

from oaipmh.store import Connection, facts


def _fact(source: str | None) -> str:
    return f"disciplines:{source}" if source else "disciplines"


def names(connection: Connection, source: str | None = None) -> dict[str, str]:
    """Codes by text. Without a source, those that hold for all."""
    return msgspec.json.decode(facts.get(connection, _fact(source)) or "{}", type=dict[str, str])


def save(connection: Connection, source: str | None, codes: dict[str, str]) -> None:
    facts.put(connection, _fact(source), msgspec.json.encode(codes).decode())
