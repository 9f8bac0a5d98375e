"""Where a listing stands. It is plain data, so a caller can store it with each page and resume from it."""

from typing import Literal, Self

import msgspec

from oaihub_messages import Message, decode_message

Verb = Literal["ListRecords", "ListIdentifiers"]
#: In the order in which they are taken. part: records of the listing. tally: a check that is needed only if
#: the parts do not add up. check: a second look at a list that ended. census: every identifier there is.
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
    #: Whether this window stands in for a list that broke.
    recovering: bool = False
    other_verb_tried: bool = False
    restarts: int = 0
    #: A record with a datestamp inside the window has been seen, so the window cannot be empty.
    inhabited: bool = False
    #: For a check: the size that the list declared, and whether it fell short of that.
    declared: int | None = None
    short: bool = False
    #: For a check: whether it is the half of one that fell short too.
    probing: bool = False

    token: str | None = None
    delivered: int = 0
    size: int | None = None
    #: Something in the pages suggests that records may have been skipped.
    doubtful: bool = False
    #: A sample of the datestamps seen, in their order.
    stamps: list[int] = []
    #: Of the first page: the namespaces of its records, and whether its headers name the set that was asked for.
    namespaces: list[str] = []
    names_set: bool = False

    def afresh(self, **changes: object) -> Self:
        """The window from its first page."""
        return msgspec.structs.replace(self, token=None, delivered=0, size=None, doubtful=False, stamps=[], **changes)


class Checkpoint(msgspec.Struct, omit_defaults=True):
    windows: list[Window]
    #: The listing answers for the records changed since then; None, for all.
    since: int | None = None
    #: The repository's clock on the first page.
    started: int | None = None
    #: Whether the listing names every record, rather than those changed since some date.
    whole: bool = False
    days_only: bool = False
    dates_work: bool = True
    #: None until a token has worked.
    token_style: TokenStyle | None = None
    #: Pages after the first, or all pages, ignore the set, so their records are chosen by their headers.
    token_loses_set: bool = False
    #: Even first pages do. None until a header has raised that doubt.
    ignores_set: bool | None = None
    #: ListIdentifiers stood in for a list, so a record of several sets may have come in only one of them.
    used_identifiers: bool = False
    #: The evidence so far that the listing is complete, and the parts that had to be given up.
    proof: list[str] = []
    gaps: list[Message] = []

    def encode(self) -> bytes:
        return msgspec.json.encode(self, enc_hook=Message.to_data)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return msgspec.json.decode(data, type=cls, dec_hook=decode_message)
