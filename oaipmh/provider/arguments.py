"""Checks a request's arguments against its verb, and encodes and decodes resumption tokens.

A token holds the whole state of its list, so it survives a restart and can be sent twice.
"""

import base64
import re
import zlib
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Annotated, NamedTuple

import msgspec

from harvester.datestamps import DAY
from oaipmh.uris import is_uri

_NAME = r"[A-Za-z0-9\-_.!~*'()]+"
is_set_spec = re.compile(f"{_NAME}(:{_NAME})*").fullmatch
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2}Z)?")

Number = Annotated[int, msgspec.Meta(ge=-(2**62), le=2**62)]


class OaiError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Signature(NamedTuple):
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    resumable: bool = False


_LIST = Signature(("metadataPrefix",), ("from", "until", "set"), resumable=True)
VERBS = {
    "Identify": Signature(),
    "ListMetadataFormats": Signature(optional=("identifier",)),
    "ListSets": Signature(resumable=True),
    "GetRecord": Signature(("identifier", "metadataPrefix")),
    "ListIdentifiers": _LIST,
    "ListRecords": _LIST,
}


def _seconds(text: str) -> int | None:
    try:
        moment = datetime.fromisoformat(text) if _DATE.fullmatch(text) else None
    except ValueError:
        return None
    return None if moment is None else int(moment.replace(tzinfo=UTC).timestamp())


_A_DATE = (lambda text: _seconds(text) is not None, "a real date, as YYYY-MM-DD or YYYY-MM-DDThh:mm:ssZ")
_SYNTAX: dict[str, tuple[Callable[[str], object], str]] = {
    "identifier": (is_uri, "a URI"),
    "metadataPrefix": (re.compile(_NAME).fullmatch, "a prefix such as oai_dc"),
    "set": (is_set_spec, "a setSpec such as discipline:07"),
    "from": _A_DATE,
    "until": _A_DATE,
    "resumptionToken": (str.isprintable, "printable text"),
}


def _bad_argument(message: str) -> OaiError:
    return OaiError("badArgument", message)


def validate(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Validate the arguments and return them with the verb. The schema allows each of them to be echoed."""
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in VERBS:
        raise OaiError("badVerb", f"Give exactly one verb of: {', '.join(VERBS)}.")
    verb, arguments = verbs[0], dict(pairs)
    if len(arguments) < len(pairs):
        raise _bad_argument("An argument is repeated.")
    signature = VERBS[verb]
    if signature.resumable and "resumptionToken" in arguments:
        signature = Signature(("resumptionToken",))
    allowed = (*signature.required, *signature.optional)
    if unknown := arguments.keys() - {"verb", *allowed}:
        takes = ", ".join(allowed) or "no arguments"
        raise _bad_argument(f"{min(unknown)[:40]!r} is not allowed here; this {verb} request takes {takes}.")
    if missing := [name for name in signature.required if name not in arguments]:
        raise _bad_argument(f"{verb} needs {' and '.join(missing)}.")
    for name in allowed:
        is_valid, expected = _SYNTAX[name]
        if name in arguments and not (arguments[name] and is_valid(arguments[name])):
            raise _bad_argument(f"{name} must be {expected}.")
    date_range(arguments)
    return arguments


def date_range(arguments: dict[str, str]) -> tuple[int | None, int | None]:
    """Return `from` and `until` in seconds, both inclusive. An `until` without a time covers the whole day."""
    first, last = arguments.get("from", ""), arguments.get("until", "")
    if first and last and len(first) != len(last):
        raise _bad_argument("from and until must have the same granularity.")
    if first and last and first > last:
        raise _bad_argument("from is later than until.")
    start, end = _seconds(first), _seconds(last)
    if end is not None and "T" not in last:
        end += DAY - 1
    return start, end


class Position(msgspec.Struct, array_like=True, frozen=True):
    verb: str
    prefix: str
    spec: Annotated[str, msgspec.Meta(pattern="^[!-~]+$")] | None = None
    start: Number | None = None
    end: Number | None = None
    #: The change number of the last record sent, and how many have been sent.
    after: Number = 0
    cursor: Number = 0
    size: Number | None = None
    #: The record that was next when the token was made.
    promised: Number | None = None


def encode_token(position: Position, within: str | None = None) -> str:
    """Return a token. Its checksum covers the set `within`, so only that set's repository accepts it."""
    data = msgspec.msgpack.encode(position)
    checksum = zlib.crc32((within or "").encode() + data).to_bytes(4)
    return base64.urlsafe_b64encode(data + checksum).decode().rstrip("=")


def decode_token(token: str, verb: str, within: str | None = None) -> Position:
    """Return the position in a token. The checksum makes a damaged token an error, instead of another list."""
    try:
        position = msgspec.msgpack.decode(base64.urlsafe_b64decode(token + "==")[:-4], type=Position)
    except (ValueError, msgspec.DecodeError):
        position = None
    if position is None or encode_token(position, within) != token or position.verb != verb or position.cursor < 0:
        raise OaiError(
            "badResumptionToken", f"This repository did not give this token for {verb}. Start the list again."
        )
    return position
