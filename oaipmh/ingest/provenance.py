"""Where a harvested record came from."""

from functools import lru_cache

import msgspec

from harvester import Item
from harvester.datestamps import format_datestamp, parse_datestamp
from oaipmh.store.records import Origin
from oaipmh.uris import as_uri

_MAX_PROVENANCE = 50


@lru_cache(maxsize=1024)
def _valid_datestamp(text: str | None, otherwise: str) -> str:
    seconds = parse_datestamp(text)
    return otherwise if seconds is None else format_datestamp(seconds, days=len((text or "").strip()) <= 10)


@lru_cache(maxsize=64)
def _in_common(base_url: str, tag: str, now: int) -> tuple[str, str, str]:
    """What the records of a page share of their provenance."""
    return as_uri(base_url), as_uri(tag.rpartition("}")[0][1:]), format_datestamp(now)


def origin_of(item: Item, base_url: str, now: int) -> bytes:
    """Our step of the provenance, then those that the source sent, mended where the schema would refuse them."""
    url, namespace, harvested = _in_common(base_url, "" if item.metadata is None else str(item.metadata.tag), now)
    datestamp = _valid_datestamp(item.datestamp, harvested)
    steps = [Origin(url, as_uri(item.identifier or ""), datestamp, namespace, harvested)]
    for about in item.about:
        for step in about.iterfind("{*}provenance//{*}originDescription"):
            url, identifier, namespace = (
                as_uri((step.findtext("{*}" + name) or "").strip())
                for name in ("baseURL", "identifier", "metadataNamespace")
            )
            steps.append(
                Origin(
                    url,
                    identifier,
                    _valid_datestamp(step.findtext("{*}datestamp"), datestamp),
                    namespace,
                    _valid_datestamp(step.get("harvestDate"), datestamp),
                    step.get("altered") not in ("false", "0"),
                )
            )
    return msgspec.json.encode(steps[:_MAX_PROVENANCE])
