"""The state of a listing, which a caller stores with each page to resume from it. Its field names are stored."""

from typing import Literal, Self

import msgspec

from oaihub_messages import Message, decode_message

Verb = Literal["ListRecords", "ListIdentifiers"]
#: Why a window is read. Windows are read in this order, and these values are stored.
#: "part" gives records. "tally" becomes a "check" if the parts gave fewer records than were declared.
#: "check" compares a finished list with ListIdentifiers. "census" lists every identifier of the repository.
Purpose = Literal["part", "tally", "check", "census"]
#: What is sent with a token: nothing, as the protocol says; metadataPrefix; or all the first request's arguments.
TokenStyle = Literal["alone", "prefix", "all"]


class Window(msgspec.Struct, omit_defaults=True):
    """One list request and its pages. Times are seconds since 1970, and both bounds are inclusive."""

    set: str | None = None
    start: int | None = None
    end: int | None = None
    verb: Verb = "ListRecords"
    purpose: Purpose = "part"
    #: True if this window replaces a list that broke.
    recovering: bool = False
    other_verb_tried: bool = False
    restarts: int = 0
    #: A record with a datestamp inside the window has been seen, so the window cannot be empty.
    inhabited: bool = False
    #: For a check: the size that the list declared, and whether the list gave fewer records.
    declared: int | None = None
    short: bool = False
    #: For a check: True if it is one half of a check that also gave too few records.
    probing: bool = False

    token: str | None = None
    delivered: int = 0
    size: int | None = None
    #: Something in the pages suggests that records may have been skipped.
    doubtful: bool = False
    #: A sample of the datestamps seen, in their order.
    stamps: list[int] = []
    #: The namespaces of the first page's records, and whether its headers name the requested set.
    namespaces: list[str] = []
    names_set: bool = False

    def restarted(self, **changes: object) -> Self:
        """Return a copy of the window that starts again at its first page."""
        return msgspec.structs.replace(self, token=None, delivered=0, size=None, doubtful=False, stamps=[], **changes)


class Checkpoint(msgspec.Struct, omit_defaults=True):
    windows: list[Window]
    #: The listing covers the records changed since this time. None means all records.
    since: int | None = None
    #: The repository's clock on the first page.
    started: int | None = None
    days_only: bool = False
    dates_work: bool = True
    #: None until a token has worked.
    token_style: TokenStyle | None = None
    #: Pages ignore the requested set, so their records are selected by their headers.
    token_loses_set: bool = False
    #: The first page ignores the set too. None until a header gives a reason to test this.
    ignores_set: bool | None = None
    #: ListIdentifiers replaced a list, so a record in several sets may have come with only one of them.
    used_identifiers: bool = False
    #: The evidence so far that the listing is complete, and the parts that had to be given up.
    proof: list[str] = []
    gaps: list[Message] = []

    def encode(self) -> bytes:
        return msgspec.json.encode(self, enc_hook=Message.to_data)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return msgspec.json.decode(data, type=cls, dec_hook=decode_message)
