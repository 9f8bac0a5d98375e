"""Encodes a record for the store: MessagePack, arranged so that XML can be written without decoding the text.

The order of `_COMMON`, and of the fields of `Kind`, `Texts` and `Stored`, is the stored format. Add only at their ends.
The record's original is stored beside it, compressed by `pack`.
"""

from collections.abc import Container
from functools import lru_cache
from operator import attrgetter

import msgspec
import zstandard
from msgspec.structs import astuple, replace

from metadata_formats.added_words import WORDED_TERMS, english_of, is_chinese, is_repeated, label_of
from metadata_formats.openaire import EU_REPO, publication_type
from metadata_formats.record import Extension, Problem, Record, Statement
from metadata_formats.terms import DC_ELEMENTS, TERMS
from metadata_formats.xml_text import escape_content, unescape_content

# The values of `Kind.serving`. They depend on the whole record, which a writer that goes by kinds cannot see.
AS_STORED = 0
#: Outside the Chinese standards' formats, oaihub's word is written in English, and so is the label.
IN_ENGLISH = 1
#: The value is the source's, and only its label is English.
WITH_ENGLISH_LABEL = 2
#: The source has already said what oaihub's word means in English.
SAID_IN_ENGLISH = 3
#: No statement, but the OpenAIRE type, which must be the first in oai_dc. It is in `code`, and has no text.
FIRST_TYPE = 4
#: A type that is equal to that one.
SAME_AS_FIRST_TYPE = 5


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
    serving: int = AS_STORED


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
    *(Kind("type", code=name, serving=FIRST_TYPE) for name in ("masterThesis", "doctoralThesis", "article", "other")),
    *(Kind("type", basis=basis, serving=SAME_AS_FIRST_TYPE) for basis in (None, "level")),
    *(Kind("type", basis="default", serving=serving) for serving in (IN_ENGLISH, SAID_IN_ENGLISH)),
    *(
        Kind("degreeLevel", None, code, basis, serving=IN_ENGLISH)
        for code in ("master", "doctoral")
        for basis in (None, "type", "degreeTitle")
    ),
    Kind("landingPage", "URI", basis="address"),
    *(Kind("fullText", "URI", "application/pdf", basis) for basis in (None, "address")),
    *(Kind("accessStatus", code="open", basis=basis) for basis in (None, "rights", "source default")),
    Kind("license", basis="rights"),
    Kind("abstract", basis="description"),
    Kind("grantor", basis="note"),
    Kind("organization", basis="publisher"),
    Kind("date", "W3CDTF", "main", is_wording=True),
    *(Kind(term, is_wording=True) for term in ("creator", "advisor", "committeeMember", "organization")),
    *(Kind("degreeLevel", code=code, is_wording=True) for code in ("master", "doctoral")),
)


class Texts(msgspec.Struct, array_like=True, gc=False):
    """The part of a stored record that a writer with templates needs."""

    kinds: list[StoredKind]
    #: One for each kind, as the content of an XML element in UTF-8.
    texts: tuple[bytes, ...]
    #: Groups of indexes of texts that are equal apart from a label. A writer looks for duplicates only in these.
    repeats: list[list[int]]


class Stored(Texts, array_like=True, gc=False):
    problems: list[tuple[str, str, str]]
    tree: str | None
    #: The encoded `Record.uncorrected`. It is left out if there is none.
    uncorrected: bytes | None = None


decode_texts = msgspec.msgpack.Decoder(Texts).decode
decode_parts = msgspec.msgpack.Decoder(Stored).decode
_kind_of = attrgetter("term", "scheme", "code", "basis", "lang", "extension", "orcid", "other_names")
_FROM_TYPE_ON = {name for name, term in TERMS.items() if term.simple_dc in DC_ELEMENTS[DC_ELEMENTS.index("type") :]}
_COMMON_INDEX = {astuple(kind): index for index, kind in enumerate(_COMMON)}


@lru_cache(maxsize=4096)
def decode_kind(kind: StoredKind) -> Kind:
    if isinstance(kind, bytes):
        return msgspec.msgpack.decode(kind, type=Kind)
    if not 0 <= kind < len(_COMMON):
        raise ValueError(f"no kind of statement has the number {kind}")
    return _COMMON[kind]


@lru_cache(maxsize=4096)
def _stored_kind(fields: tuple[object, ...], is_wording: bool = False, serving: int = AS_STORED) -> StoredKind:
    fields = (*fields[:-2], is_wording, *fields[-2:], serving)
    if (index := _COMMON_INDEX.get(fields)) is not None:
        return index
    while fields[-1] in (None, False, ()):
        fields = fields[:-1]
    return msgspec.msgpack.encode(fields)


def _repeats(texts: list[str]) -> list[list[int]]:
    first: dict[str, int] = {}
    repeats: dict[int, list[int]] = {}
    for index, text in enumerate(texts):
        if (earlier := first.setdefault(text.rpartition("：")[2] if "：" in text else text, index)) != index:
            repeats.setdefault(earlier, [earlier]).append(index)
    return list(repeats.values())


def _serving(statement: Statement, record: Record, first_type: str, chinese: bool) -> int:
    if statement.term == "type" and statement.value == first_type:
        return SAME_AS_FIRST_TYPE
    if chinese:
        return AS_STORED
    if english_of(statement):
        return SAID_IN_ENGLISH if is_repeated(statement, record) else IN_ENGLISH
    return WITH_ENGLISH_LABEL if label_of(statement.term, chinese) else AS_STORED


@lru_cache(maxsize=4096)
def _worded_kinds(statements: tuple[Statement, ...], chinese: bool) -> list[StoredKind]:
    """Return the kinds of the statements in `WORDED_TERMS`, and last that of the first type. Many theses share them."""
    record = Record(list(statements))
    name = publication_type(record).eu_repo
    return [
        *(_stored_kind(_kind_of(s), False, _serving(s, record, name, chinese)) for s in statements),
        _stored_kind(_kind_of(Kind("type", code=name.removeprefix(EU_REPO))), False, FIRST_TYPE),
    ]


def encode(record: Record) -> bytes:
    kinds: list[StoredKind] = []
    texts: list[str] = []
    worded = iter(_worded_kinds(tuple([s for s in record.statements if s.term in WORDED_TERMS]), is_chinese(record)))
    before_types = None
    for statement in record.statements:
        term = statement.term
        if before_types is None and term in _FROM_TYPE_ON:
            before_types = len(kinds)
        kinds.append(next(worded) if term in WORDED_TERMS else _stored_kind(_kind_of(statement)))
        texts.append(statement.value)
        if statement.wording:
            kinds.append(_stored_kind(_kind_of(statement), True))
            texts.append(statement.wording)
    position = len(kinds) if before_types is None else before_types
    kinds.insert(position, next(worded))
    texts.insert(position, "")
    contents = tuple(map(str.encode, map(escape_content, texts)))
    problems = [(problem.kind, problem.term, problem.value) for problem in record.problems]
    parts = (kinds, contents, _repeats(texts), problems, record.tree)
    return msgspec.msgpack.encode((*parts, encode(record.uncorrected)) if record.uncorrected else parts)


def decode(content: bytes, terms: Container[str] | None = None) -> Record:
    """Decode the bytes of `encode`. Other bytes raise `ValueError` or `msgspec.DecodeError`.

    With `terms`, the statements of other terms are left out, which saves most of the time.
    """
    parts = decode_parts(content)
    statements: list[Statement] = []
    for kind, data in zip(map(decode_kind, parts.kinds), parts.texts, strict=True):
        if terms is not None and kind.term not in terms:
            continue
        if "&" in (text := data.decode()):
            text = unescape_content(text)
        if kind.is_wording and statements:
            statements[-1] = replace(statements[-1], wording=text)
        elif kind.serving != FIRST_TYPE:
            term, scheme, code, basis, lang, extension, orcid, other_names = _kind_of(kind)
            statements.append(Statement(term, text, lang, scheme, code, None, basis, extension, orcid, other_names))
    uncorrected = decode(parts.uncorrected) if parts.uncorrected else None
    return Record(statements, [Problem(*problem) for problem in parts.problems], parts.tree, uncorrected)


def _dictionary(content: bytes | None) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(content, zstandard.DICT_TYPE_RAWCONTENT) if content else None


def pack(original: bytes, content: bytes | None = None) -> bytes:
    """Compress the original, with the record's stored `content` as the dictionary.

    The content repeats most of the original, which therefore shrinks to a quarter. The two must change together:
    unpacking with any other content fails the checksum.
    """
    return zstandard.ZstdCompressor(3, _dictionary(content), write_checksum=True).compress(original)


def unpack(data: bytes, content: bytes | None = None) -> bytes:
    return zstandard.ZstdDecompressor(_dictionary(content)).decompress(data)
