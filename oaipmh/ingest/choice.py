"""Chooses the format in which to harvest a repository."""

from collections.abc import Sequence
from typing import NamedTuple

import metadata_formats
from harvester import Client, NotOffered, PageError, ProtocolError
from harvester.errors import TransientError


class Choice(NamedTuple):
    prefix: str
    #: The format usually leaves out whatever is not a thesis.
    theses_only: bool = False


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
    return Choice(prefix, metadata_formats.covers_only_theses(offered[prefix]))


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
