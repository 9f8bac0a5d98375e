"""The sets that we offer, with their names and sizes."""

from typing import NamedTuple

from metadata_formats import FIXED_SETS, set_name
from oaipmh.store import Connection, lists, sources
from oaipmh.store.membership import with_ancestors


class OfferedSet(NamedTuple):
    spec: str
    name: str
    live: int


def offered_sets(connection: Connection) -> list[OfferedSet]:
    counts = lists.live_counts(connection)
    names = {"source": "来源 / Source"}
    for source in sources.every(connection, removed_too=True):
        names[f"source:{source.name}"] = f"来源 / Source: {source.config.title or source.name}"
    specs = sorted(with_ancestors([*counts, *FIXED_SETS]), key=lambda spec: spec.split(":"))
    return [OfferedSet(spec, names.get(spec) or set_name(spec), counts.get(spec, 0)) for spec in specs]
