"""A record as a store keeps it: MessagePack, in a shape from which XML can be joined without decoding the text.

The order of the fields of `Kind` and `Stored` is the format. Add a field only at the end, with a default.
"""

from functools import lru_cache
from operator import attrgetter

import msgspec

from metadata_formats.record import Extension, Problem, Record, Statement

#: No text in UTF-8 has this byte.
END = b"\xff"


class Kind(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """All of a statement but its text. Few kinds occur, so whatever follows from one is worth remembering."""

    term: str
    scheme: str | None = None
    code: str | None = None
    basis: str | None = None
    lang: str | None = None
    extension: Extension | None = None
    #: The text is the wording of the statement before it, whose kind is otherwise the same.
    is_wording: bool = False


class Stored(msgspec.Struct, array_like=True, gc=False):
    #: An encoded `Kind` for each text.
    kinds: list[bytes]
    #: Each in UTF-8, and followed by `END`.
    texts: bytes
    #: The places of each text that occurs more than once, which spares a writer comparing them all.
    repeats: list[list[int]]
    problems: list[tuple[str, str, str]]
    tree: str | None


parts_of = msgspec.msgpack.Decoder(Stored).decode
kind_in = lru_cache(maxsize=4096)(msgspec.msgpack.Decoder(Kind).decode)
_kind_of = attrgetter("term", "scheme", "code", "basis", "lang", "extension")


@lru_cache(maxsize=4096)
def _encoded(*kind: object) -> bytes:
    while kind[-1] is None:
        kind = kind[:-1]
    return msgspec.msgpack.encode(kind)


def _repeats(texts: list[bytes]) -> list[list[int]]:
    first: dict[bytes, int] = {}
    repeats: dict[int, list[int]] = {}
    for place, text in enumerate(texts):
        if (earlier := first.setdefault(text, place)) != place:
            repeats.setdefault(earlier, [earlier]).append(place)
    return list(repeats.values())


def encode(record: Record) -> bytes:
    kinds, texts = [], []
    for statement in record.statements:
        kinds.append(_encoded(*_kind_of(statement)))
        texts.append(statement.value.encode())
        if statement.wording:
            kinds.append(_encoded(*_kind_of(statement), True))
            texts.append(statement.wording.encode())
    problems = [(each.kind, each.term, each.value) for each in record.problems]
    return msgspec.msgpack.encode(Stored(kinds, END.join([*texts, b""]), _repeats(texts), problems, record.tree))


def statements_in(parts: Stored) -> list[Statement]:
    statements: list[Statement] = []
    for kind, text in zip(map(kind_in, parts.kinds), map(bytes.decode, parts.texts.split(END)[:-1]), strict=True):
        if kind.is_wording and statements:
            statements[-1] = msgspec.structs.replace(statements[-1], wording=text)
        else:
            statements.append(
                Statement(kind.term, text, kind.lang, kind.scheme, kind.code, None, kind.basis, kind.extension)
            )
    return statements


def decode(content: bytes) -> Record:
    """Raises `ValueError` for what `encode` did not write."""
    parts = parts_of(content)
    return Record(statements_in(parts), [Problem(*each) for each in parts.problems], parts.tree)
