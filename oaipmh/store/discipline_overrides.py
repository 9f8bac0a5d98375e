"""The discipline codes that an operator has assigned to texts, for every source or for one."""

import msgspec

from oaipmh.store import Connection, properties


def _fact(source: str | None) -> str:
    return f"disciplines:{source}" if source else "disciplines"


def load_overrides(connection: Connection, source: str | None = None) -> dict[str, str]:
    """Return the codes by text. Without a source, return those that apply to every source."""
    return msgspec.json.decode(properties.get(connection, _fact(source)) or "{}", type=dict[str, str])


def save_overrides(connection: Connection, source: str | None, codes: dict[str, str]) -> None:
    properties.put(connection, _fact(source), msgspec.json.encode(codes).decode())
