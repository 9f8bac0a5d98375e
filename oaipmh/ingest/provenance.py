"""Builds the provenance of a harvested record."""

import re
from functools import lru_cache

import msgspec

from harvester import Item
from harvester.datestamps import format_datestamp, parse_datestamp
from oaipmh.ingest.transform import Lineage
from oaipmh.store.records import Origin
from oaipmh.uris import as_uri

_NUMBER = re.compile(r" \[record \d+\]$")


def numbered(identifier: str, number: int) -> str:
    """Return our key for one of several different records that have the same identifier in a repository."""
    return identifier if number == 1 else f"{identifier} [record {number}]"


def unnumbered(name: str | None) -> str:
    """Return the repository's own identifier for one of our keys."""
    return _NUMBER.sub("", name or "")


@lru_cache(maxsize=1024)
def _valid_datestamp(text: str | None, default: str) -> str:
    seconds = parse_datestamp(text)
    return default if seconds is None else format_datestamp(seconds, days=len((text or "").strip()) <= 10)


@lru_cache(maxsize=64)
def _shared_parts(base_url: str, namespace: str, now: int) -> tuple[str, str, str]:
    """Return the parts of the provenance that are the same for a whole page."""
    return as_uri(base_url), as_uri(namespace), format_datestamp(now)


def origin_of(item: Item, lineage: Lineage, base_url: str, now: int) -> bytes:
    """Return our provenance step and then the source's, as JSON. Values that the schema would refuse are repaired."""
    url, namespace, harvested = _shared_parts(base_url, lineage.namespace, now)
    datestamp = _valid_datestamp(item.datestamp, harvested)
    steps = [Origin(url, as_uri(unnumbered(item.identifier)), datestamp, namespace, harvested)]
    for url, identifier, stamp, namespace, harvested, altered in lineage.steps:
        stamp, harvested = _valid_datestamp(stamp, datestamp), _valid_datestamp(harvested, datestamp)
        steps.append(Origin(as_uri(url), as_uri(identifier), stamp, as_uri(namespace), harvested, altered))
    return msgspec.json.encode(steps)
