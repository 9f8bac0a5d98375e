"""Resumption tokens. Each holds the whole state of its list, so it survives a restart and can be sent twice."""

import base64
import zlib
from typing import Annotated

import msgspec

from oaipmh.provider.arguments import OaiError

Number = Annotated[int, msgspec.Meta(ge=-(2**62), le=2**62)]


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


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)


def encode(position: Position) -> str:
    data = msgspec.msgpack.encode(position)
    return base64.urlsafe_b64encode(data + _checksum(data)).decode().rstrip("=")


def decode(token: str, verb: str) -> Position:
    """Return the position in a token. The checksum makes a damaged token an error, instead of another list."""
    try:
        position = msgspec.msgpack.decode(base64.urlsafe_b64decode(token + "==")[:-4], type=Position)
    except (ValueError, msgspec.DecodeError):
        position = None
    if position is None or encode(position) != token or position.verb != verb or position.cursor < 0:
        raise OaiError("badResumptionToken", f"This is not a token that we gave for {verb}. Start the list again.")
    return position
