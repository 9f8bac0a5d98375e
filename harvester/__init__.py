"""An OAI-PMH harvester that reports every record that it cannot get. It needs no database and reads no format."""

from harvester.client import Client
from harvester.errors import (
    AccessRefused,
    BadAddress,
    HarvestError,
    IncompleteList,
    LimitExceeded,
    NotOffered,
    PageError,
    ProtocolError,
    RetryLater,
    Stopped,
)
from harvester.listing import Batch, Listing, Unreachable
from harvester.options import Access, Options
from harvester.responses import Item

__all__ = [
    "Access",
    "AccessRefused",
    "BadAddress",
    "Batch",
    "Client",
    "HarvestError",
    "IncompleteList",
    "Item",
    "LimitExceeded",
    "Listing",
    "NotOffered",
    "Options",
    "PageError",
    "ProtocolError",
    "RetryLater",
    "Stopped",
    "Unreachable",
]
