"""Encodes a record for the store: MessagePack, arranged so that XML can be written without decoding the text.

The order of `_COMMON`, and of the fields of `Kind` and `Stored`, is the stored format. Add only at their ends.
"""

from functools import lru_cache
from operator import attrgetter

import msgspec
from msgspec.structs import astuple, replace

from metadata_formats.record import Extension, Problem, Record, Statement
from metadata_formats.xml_text import escape_content, unescape_content


class Kind(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """Everything in a statement except its text. Few kinds occur, so writers cache their tags by kind."""

    term: str
    scheme: str | None = None
    code: str | None = None
    basis: str | None = None
    lang: str | None = None
    extension: Extension | None = None
    #: The text is the wording of the statement before it, whose kind is otherwise the same.
    is_wording: bool = False
    orcid: str | None = None
    other_names: tuple[str, ...] = ()


#: An index into `_COMMON`, or else a `Kind` in MessagePack.
StoredKind = int | bytes

_COMMON = (
    *map(Kind, ("title", "alternative", "creator", "organization", "subject", "description", "abstract")),
    *map(Kind, ("publisher", "contributor", "advisor", "committeeMember", "type", "format", "identifier", "source")),
    *map(Kind, ("relation", "coverage", "rights", "securityClassification", "grantor", "degreeTitle")),
    *(Kind(term, "W3CDTF", code) for term in ("date", "issued", "defenseDate", "granted") for code in (None, "main")),
    *(Kind("degreeLevel", None, code, basis) for code in ("master", "doctoral") for basis in (None, "type")),
    *(Kind("identifier", scheme) for scheme in ("URI", "DOI")),
    *(Kind("type", scheme, None, "default") for scheme in (None, "DCMIType")),
    Kind("type", "DCMIType"),
    Kind("type", code="thesis"),
    Kind("type", basis="level"),
    Kind("date", "W3CDTF", "estimated", "timestamp"),
    Kind("format", "IMT"),
    Kind("grantor", basis="publisher"),
    Kind("language", "ISO639-2"),
    Kind("language", "ISO639-2", is_wording=True),
)


class Stored(msgspec.Struct, array_like=True, gc=False):
    kinds: list[StoredKind]
    #: One for each kind, as the content of an XML element in UTF-8.
    texts: tuple[bytes, ...]
    #: Groups of indexes of texts that are equal apart from a label. A writer looks for duplicates only in these.
    repeats: list[list[int]]
    problems: list[tuple[str, str, str]]
    tree: str | None


decode_parts = msgspec.msgpack.Decoder(Stored).decode
_kind_of = attrgetter("term", "scheme", "code", "basis", "lang", "extension", "orcid", "other_names")
_COMMON_INDEX = {astuple(kind): index for index, kind in enumerate(_COMMON)}


@lru_cache(maxsize=4096)
def decode_kind(kind: StoredKind) -> Kind:
    if isinstance(kind, bytes):
        return msgspec.msgpack.decode(kind, type=Kind)
    if not 0 <= kind < len(_COMMON):
        raise ValueError(f"no kind of statement has the number {kind}")
    return _COMMON[kind]


@lru_cache(maxsize=4096)
def _stored_kind(fields: tuple[object, ...], is_wording: bool = False) -> StoredKind:
    fields = (*fields[:-2], is_wording, *fields[-2:])
    if (index := _COMMON_INDEX.get(fields)) is not None:
        return index
    while fields[-1] in (None, False, ()):
        fields = fields[:-1]
    return msgspec.msgpack.encode(fields)


def _repeats(texts: list[str]) -> list[list[int]]:
    first: dict[str, int] = {}
    repeats: dict[int, list[int]] = {}
    for index, text in enumerate(texts):
        if (earlier := first.setdefault(text.rpartition("：")[2], index)) != index:
            repeats.setdefault(earlier, [earlier]).append(index)
    return list(repeats.values())


def encode(record: Record) -> bytes:
    kinds, texts = [], []
    for statement in record.statements:
        kinds.append(_stored_kind(_kind_of(statement)))
        texts.append(statement.value)
        if statement.wording:
            kinds.append(_stored_kind(_kind_of(statement), True))
            texts.append(statement.wording)
    contents = tuple(map(str.encode, map(escape_content, texts)))
    problems = [(problem.kind, problem.term, problem.value) for problem in record.problems]
    return msgspec.msgpack.encode(Stored(kinds, contents, _repeats(texts), problems, record.tree))


def decode(content: bytes) -> Record:
    """Decode the bytes of `encode`. Other bytes raise `ValueError` or `msgspec.DecodeError`."""
    parts = decode_parts(content)
    statements: list[Statement] = []
    texts = map(unescape_content, map(bytes.decode, parts.texts))
    for kind, text in zip(map(decode_kind, parts.kinds), texts, strict=True):
        if kind.is_wording and statements:
            statements[-1] = replace(statements[-1], wording=text)
        else:
            term, scheme, code, basis, lang, extension, orcid, other_names = _kind_of(kind)
            statements.append(Statement(term, text, lang, scheme, code, None, basis, extension, orcid, other_names))
    return Record(statements, [Problem(*problem) for problem in parts.problems], parts.tree)
