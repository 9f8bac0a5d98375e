"""Reads and writes ISO 2709 exchange files. Every size is taken from the leader, as the standard requires.

The text may be UTF-8, GB18030, Big5, or MARC-8 where the leader declares it.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from metadata_formats.marc import PRIMARY, Field, MarcRecord
from metadata_formats.xml_text import FORBIDDEN
from oaihub_messages import CodedError, Message

Decoder = Callable[[bytes], str]
#: Takes a record's text and the codec to prefer in a close case. Returns a codec, or None if none fits.
Detector = Callable[[bytes, str | None], str | None]

DECLARES_GB18030 = b"\x1fBGB18030\x1e"
"""Field 030 as oaihub writes it. It is needed because GB18030 text can also be valid UTF-8: 学位 reads as ѧλ."""

# CNMARC's 100 $a/20-29 as oaihub writes them for GB18030. A Western thesis has too little Chinese for detection.
_CNMARC_IN_GB18030 = b"y0chiy0191"

_CHINESE_CODECS = ("gb18030", "cp950", "big5hkscs")
# Two double-byte characters with no Latin letter after them. In Vietnamese MARC-8, such a letter follows.
_CHINESE_WORD = re.compile(rb"(?<![\x81-\xfe])(?:[\x81-\xfe][\x40-\x7e\x80-\xfe]){2}(?![a-z])")
# A sure sign of UTF-8: three Chinese characters, or an accented letter between two ASCII letters.
_UTF8_WORD = re.compile(rb"(?:[\xe4-\xe9][\x80-\xbf]{2}){3}|[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]")
# Bytes that Windows-1252 lacks; and MARC-8's ligatures, which romanised Russian has.
_NOT_LATIN1 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|\xeb[A-Za-z]\xec|\xfa[A-Za-z]\xfb")
# Bytes that MARC-8 lacks, and an accent at the end of a word.
_NOT_MARC8 = re.compile(rb"[\xc9-\xdf\xfc\xfd\xff]|(?<=[A-Za-z])[\xe0-\xfe](?![A-Za-z\xa1-\xfe])")
# A MARC-8 accent and its letter. It excludes the accents of romanisation, for which Unicode has no single letters.
_ACCENTED = re.compile(rb"[\xe0-\xee\xf0-\xf3\xf5-\xfb][A-Za-z]")
_ACCENTED_LETTER = re.compile("[\xc0-\u017f\u01cd-\u01dc\u0218-\u021b\u1e00-\u1eff]")
_NON_ASCII = re.compile(r"[^\x00-\x7f]")

LONGEST_RECORD = 99_999
_END_OF_RECORD, _END_OF_FIELD, _DELIMITER = b"\x1d", b"\x1e", b"\x1f"
# Line ends between records, the padding of tape blocks, DOS's end of file, and a byte-order mark.
_PADDING = b"\r\n\t \x00\x1a\xef\xbb\xbf"
# A lookahead, so that digits which resemble a leader cannot hide the one that they overlap.
_LEADER = re.compile(rb"(?=\d{5}[A-Za-z ][ -~]{6}(\d{5})[ -~]{7}[0-9A-Za-z]{3}\d{7})")
# XML, zip and gzip can hold a record's bytes as they are.
_CONTAINERS = (b"<", b"PK", b"\x1f\x8b")
_INVALID_BYTES = Message("iso2709.invalid_bytes", "its text has invalid bytes")
_OCCURRENCES = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


class UnknownCharset(CodedError, ValueError):
    """The character set of a record cannot be determined."""


def _is_valid(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def _decode_marc8(data: bytes) -> str:
    from pymarc.marc8 import marc8_to_unicode

    return marc8_to_unicode(data, hide_utf8_warnings=True)


def _is_latin1(data: bytes) -> bool:
    """True if the bytes make no sense as MARC-8, in which an accent precedes a letter that takes it."""
    if b"\x1b" in data or _NOT_LATIN1.search(data):
        return False
    if _NOT_MARC8.search(data):
        return True
    letters = [unicodedata.normalize("NFC", _decode_marc8(pair)) for pair in _ACCENTED.findall(data)]
    unknown = sum(not _ACCENTED_LETTER.fullmatch(letter) for letter in letters)
    return 2 * unknown > len(letters)


def _is_broken_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    return bool(_UTF8_WORD.search(data)) and len(_NON_ASCII.findall(text)) - faults >= 2 * faults


def decoder_for(data: bytes, detect_encoding: Detector, *, declares_marc8: bool) -> Decoder:
    """Return the decoder for a record's fields, or raise `UnknownCharset`.

    It does not guess, because a garbled secrecy mark would be missed. MARC-8 is tried last, because Chinese library
    systems declare it in the leader whatever they write.
    """
    is_utf8 = _is_valid(data, "utf-8")
    is_declared = DECLARES_GB18030 in data or _CNMARC_IN_GB18030 in data
    if is_declared and not (is_utf8 and _UTF8_WORD.search(data)) and _is_valid(data, "gb18030"):
        return partial(bytes.decode, encoding="gb18030")
    if is_utf8:
        return _decode_marc8 if declares_marc8 and b"\x1b" in data and data.isascii() else bytes.decode
    if _is_broken_utf8(data):
        raise UnknownCharset("iso2709.invalid_utf8", "its UTF-8 has invalid bytes")
    is_ccfc = b"\x1fA" in data  # Only CCFC has upper-case subfield codes.
    if is_ccfc or _CHINESE_WORD.search(data):
        codec = detect_encoding(re.sub(rb"\x1f.", b"\n", data), "gb18030" if is_ccfc else None)
        if codec in _CHINESE_CODECS:
            return partial(bytes.decode, encoding=codec)
    if declares_marc8 and (b"\x1b" in data or not re.search(rb"[\x81-\xfe]{6}", data)):
        return partial(bytes.decode, encoding="cp1252") if _is_latin1(data) else _decode_marc8
    raise UnknownCharset("iso2709.unknown_charset", "its text is not UTF-8, GB18030, Big5 or MARC-8")


class DamagedRecord(CodedError, ValueError):
    """The structure of a record is broken."""


class TooLong(ValueError):
    """A record exceeds the size that ISO 2709 allows."""


class Entry(NamedTuple):
    """One record of a file. If it cannot be read, `record` is None and `cause` says why."""

    raw: bytes
    record: MarcRecord | None
    cause: str | None = None
    repairs: tuple[str, ...] = ()


class _Layout(NamedTuple):
    """The sizes, in characters, that a leader declares for the parts of a field and of a directory entry."""

    indicators: int
    code: int
    length: int
    start: int
    custom: int
    """The part of a directory entry that each format defines. CCFC has the segment and the occurrence there."""

    @classmethod
    def from_leader(cls, leader: str) -> "_Layout":
        """Read the sizes. Exports often leave them blank, and MARC's usual values then apply."""

        def digit(position: int, usual: int) -> int:
            return int(leader[position]) if leader[position].isdecimal() else usual

        return cls(digit(10, 2), max(digit(11, 2) - 1, 0), digit(20, 4) or 4, digit(21, 5) or 5, digit(22, 0))


class _DirectoryEntry(NamedTuple):
    tag: str
    length: int
    start: int
    segment: str


def _leader_offsets(data: bytes) -> Iterator[int]:
    """Yield the offset of each leader whose directory ends at the base address that the leader gives."""
    for leader in _LEADER.finditer(data):
        base = leader.start() + int(leader[1])
        if data.find(_END_OF_FIELD, leader.start(), base) == base - 1:
            yield leader.start()


def is_iso2709(data: bytes) -> bool:
    """True if the data is ISO 2709, judged by the first record or, if that is damaged, by a later one."""
    head = data[: 2 * LONGEST_RECORD].lstrip(_PADDING)
    if _LEADER.match(head):
        return _END_OF_FIELD in head
    return not head.startswith(_CONTAINERS) and any(_leader_offsets(head))


def _parse_directory(text: str, layout: _Layout) -> list[_DirectoryEntry]:
    length_end = 3 + layout.length
    start_end = length_end + layout.start
    size = start_end + layout.custom
    if not text or len(text) % size:
        raise DamagedRecord(
            "iso2709.entry_size", "its directory is not made of {size}-character entries, as the leader says", size=size
        )
    directory, pending = [], None
    for raw in (text[offset : offset + size] for offset in range(0, len(text), size)):
        if not (raw[:3].isalnum() and raw[3:start_end].isdecimal()):
            raise DamagedRecord("iso2709.bad_entry", "its directory has the entry {entry}", entry=repr(raw))
        length, start = int(raw[3:length_end]), int(raw[length_end:start_end])
        entry = _DirectoryEntry(raw[:3], length or 10**layout.length - 1, start, raw[start_end:][:1].strip() or PRIMARY)
        if pending:
            entry = pending._replace(length=pending.length + entry.length)
        # A length of zero means the largest, and that the next entry continues the field.
        pending = None if length else entry
        if length:
            directory.append(entry)
    if pending:
        raise DamagedRecord("iso2709.no_length", "its directory gives field {tag} no length", tag=pending.tag)
    return directory


def _split_fields(data: bytes, directory: list[_DirectoryEntry], decode: Decoder) -> list[bytes]:
    contents = [data[entry.start : entry.start + entry.length] for entry in directory]
    misfits = [
        entry.tag
        for entry, content in zip(directory, contents, strict=True)
        if content.find(_END_OF_FIELD) != entry.length - 1
    ]
    if not misfits:
        if sum(map(len, contents)) < len(data):
            raise DamagedRecord("iso2709.unlisted_data", "it holds data that its directory does not list")
        return [content[:-1] for content in contents]
    # A file saved again in another encoding keeps the old sizes, and some programs count characters.
    contents, sizes = data.split(_END_OF_FIELD)[:-1], [entry.length - 1 for entry in directory]
    texts = [decode(content) for content in contents]
    possible_sizes = [[len(text.encode(codec, "replace")) for text in texts] for codec in ("ascii", "gb18030", "utf-8")]
    if sizes in possible_sizes and directory == sorted(directory, key=lambda entry: entry.start):
        return contents
    raise DamagedRecord("iso2709.field_end", "field {tag} does not end where the directory says", tag=misfits[0])


def _parse_field(entry: _DirectoryEntry, content: bytes, layout: _Layout, decode: Decoder) -> Field:
    head, *parts = content.split(_DELIMITER)
    if entry.tag.startswith("00") and not parts:
        return Field(entry.tag, data=decode(content), segment=entry.segment)
    opening = decode(head)
    subfields = [(text[: layout.code], text[layout.code :]) for text in map(decode, parts) if text]
    if uncoded := opening[layout.indicators :]:
        subfields.insert(0, ("", uncoded))
    return Field(entry.tag, tuple(subfields), opening[: layout.indicators], segment=entry.segment)


def _parse_record(raw: bytes, detect_encoding: Detector) -> Entry:
    head, ended, data = raw.removesuffix(_END_OF_RECORD).partition(_END_OF_FIELD)
    if not ended or len(head) < 24 or not head.isascii():
        raise DamagedRecord("iso2709.no_leader", "it does not begin with a leader and a directory")
    leader = head[:24].decode()
    if not (leader[:5] + leader[12:17]).isdecimal():
        raise DamagedRecord(
            "iso2709.bad_leader",
            "its leader {leader} does not give its length and base address in digits",
            leader=repr(leader),
        )
    layout = _Layout.from_leader(leader)
    directory = _parse_directory(head[24:].decode(), layout)
    # In the CCF the record's terminator may serve the last field too.
    if raw.endswith(_END_OF_RECORD) and not data.endswith(_END_OF_FIELD):
        data += _END_OF_FIELD
    if not data.endswith(_END_OF_FIELD):
        raise DamagedRecord("iso2709.cut_short", "it is cut short")
    is_marc21 = any(entry.tag == "245" for entry in directory)
    decode = decoder_for(data, detect_encoding, declares_marc8=is_marc21 and leader[9] != "a")
    contents = _split_fields(data, directory, decode)
    fields = tuple(
        _parse_field(entry, content, layout, decode) for entry, content in zip(directory, contents, strict=True)
    )
    repairs = []
    if (int(leader[:5]), int(leader[12:17])) != (len(raw), len(head) + 1):
        repairs.append("wrong sizes in the ISO 2709 leader")
    if any(FORBIDDEN.search(text) for field in fields for _, text in field.subfields):
        repairs.append("control characters")
    return Entry(raw, MarcRecord(leader, fields), repairs=tuple(repairs))


def _split_records(data: bytes) -> Iterator[bytes]:
    """Yield each record's bytes. A record that lost its terminator ends where the next leader begins."""
    for chunk in re.finditer(rb"[^\x1d]+\x1d?", data):
        text = chunk[0].lstrip(_PADDING)
        begin = 0
        for start in filter(None, _leader_offsets(text)):
            yield text[begin:start].rstrip(b"\r\n")
            begin = start
        if text.strip(_PADDING + _END_OF_RECORD):
            yield text[begin:].rstrip(b"\r\n\x1a")


def entries(data: bytes, detect_encoding: Detector) -> Iterator[Entry]:
    """Yield each record of a file. A damaged record does not affect the others.

    The caller supplies `detect_encoding`, because it is in `harvester`, which this package may not import.
    """
    for raw in _split_records(data):
        try:
            yield _parse_record(raw, detect_encoding)
        except (UnknownCharset, UnicodeDecodeError) as error:
            cause = error if isinstance(error, UnknownCharset) else _INVALID_BYTES
            message = Message(
                "iso2709.unreadable",
                "the ISO 2709 record cannot be read: {cause}; export it again in UTF-8",
                cause=cause,
            )
            yield Entry(raw, None, message)
        except DamagedRecord as error:
            message = Message(
                "iso2709.damaged", "the ISO 2709 record is damaged: {cause}; export it again", cause=error
            )
            yield Entry(raw, None, message)


def field_bytes(field: Field, encoding: str) -> bytes:
    parts = [field.indicators + (field.data or "")]
    for code, value in field.subfields:
        if code:
            parts.append(code + value)
        else:
            parts[-1] += value
    return _DELIMITER.join(FORBIDDEN.sub("", part).encode(encoding) for part in parts) + _END_OF_FIELD


def encode(record: MarcRecord, encoding: str = "utf-8") -> bytes:
    """Return the record's bytes in the layout that its leader declares. Raises `TooLong` rather than cut it."""
    layout = _Layout.from_leader(record.leader)
    largest = 10**layout.length - 1
    directory, data = [], bytearray()
    seen: Counter[tuple[str, str]] = Counter()
    for field in record.fields:
        content = field_bytes(field, encoding)
        occurrence = _OCCURRENCES[seen[field.tag, field.segment] % len(_OCCURRENCES)]
        seen[field.tag, field.segment] += 1
        custom = (field.segment + occurrence).ljust(layout.custom)[: layout.custom]
        for offset in range(0, len(content), largest):
            rest = len(content) - offset
            length = rest if rest <= largest else 0
            directory.append(f"{field.tag}{length:0{layout.length}}{len(data) + offset:0{layout.start}}{custom}")
        data += content
    base = 24 + sum(map(len, directory)) + 1
    size = base + len(data) + 1
    if size > (limit := min(LONGEST_RECORD, 10**layout.start - 1)):
        raise TooLong(f"it takes {size:,} bytes and an ISO 2709 record holds {limit:,}; write it as XML instead")
    leader = f"{size:05}{record.leader[5:12]}{base:05}{record.leader[17:]}"
    return (leader + "".join(directory)).encode("ascii") + _END_OF_FIELD + data + _END_OF_RECORD
