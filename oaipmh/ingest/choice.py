"""Chooses the format in which to harvest a repository, and finds what that choice leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

import metadata_formats
from harvester import Client, Listing, NotOffered, PageError, ProtocolError
from harvester.checkpoint import Checkpoint, Window
from harvester.datestamps import parse_datestamp
from harvester.errors import TransientError
from harvester.seen import Seen
from harvester.walk import Walk


class Choice(NamedTuple):
    prefix: str
    #: Richer formats that the repository advertises, and did not give.
    passed_over: Sequence[str] = ()


def choose_format(client: Client, sets: Sequence[str] = ()) -> Choice:
    """The richest that we can read and that the repository really gives."""
    try:
        offered = {each.metadataPrefix: each.metadataNamespace for each in client.formats()}
    except TransientError:
        raise
    except PageError:
        offered = {}
    if not offered:
        return Choice("oai_dc")
    readable = metadata_formats.richest(offered.items())
    if not readable:
        raise NotOffered(
            f"the repository offers no format that oaihub reads, only {', '.join(offered)}; "
            "ask its owner for oai_dc, which the protocol requires"
        )
    prefix = next((prefix for prefix in readable[:-1] if _is_given(client, prefix, sets)), readable[-1])
    return Choice(prefix, readable[: readable.index(prefix)])


def _is_given(client: Client, prefix: str, sets: Sequence[str]) -> bool:
    """Repositories advertise formats that they never configured. The choice is kept, so it is worth a page."""
    for spec in sets or [""]:
        try:
            page = client.page({"verb": "ListRecords", "metadataPrefix": prefix} | ({"set": spec} if spec else {}))
        except ProtocolError:
            continue
        except PageError:
            return False
        live = [item for item in page.items if not item.deleted]
        if not live or any(item.metadata is not None and metadata_formats.is_record(item.metadata) for item in live):
            return True
    return False


def count_left_out(listing: Listing, sets: Sequence[str]) -> int:
    """How many records a whole listing lacks that oai_dc, which every record has, would bring.

    Repositories often give a rich format for their theses alone.
    """
    missing, started = Seen(), listing.state.started or 0
    state = Checkpoint([], started=started)
    specs: Sequence[str | None] = sets or [None]
    for spec in specs:
        for page in Walk(listing.client, "oai_dc", Window(spec, verb="ListIdentifiers"), state, Seen()):
            for header in page.items:
                was_there = not header.deleted and (parse_datestamp(header.datestamp) or 0) <= started
                if header.identifier and was_there and header.identifier not in listing.seen:
                    missing.add(header.identifier)
            if len(specs) == 1 and not missing and page.size == len(listing.seen):
                break
    return len(missing)
