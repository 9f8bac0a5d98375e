"""Opens an input file, unpacks it if it is compressed, and decodes its text."""

import codecs
import gzip
import io
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, cast

from harvester import Options
from harvester.options import MB
from harvester.repair.encodings import detect_encoding, rival_encoding, wide_codec
from metadata_formats import READABLE
from metadata_formats.tabular import ExpansionLimit, UnreadableFile, limit_empty_lines
from oaihub_messages import Message
from oaipmh.errors import UsageError

_SAMPLE_BYTES = 20_000
# A few legacy characters can be valid UTF-8 by chance; this many continuation bytes cannot.
_SURELY_UTF8 = 16

#: The encodings that a user may name, spelt as the error for an ambiguous file spells them.
ENCODINGS = ("gb18030", "cp950", "cp932", "euc_jp", "cp949", "cp1250", "cp1251", "cp1252", "cp1253", "cp1256")
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "shift_jis": "cp932", "euc_kr": "cp949"}

ACCEPTED_FILES = Message(
    "file.accepted",
    "Give a table (CSV, TSV, xlsx, xls), a NoteExpress, RefWorks, RIS or EndNote export, BibTeX, a "
    "GB/T 7714 reference list, ISO 2709, a saved OAI-PMH response, or XML records in one of: {formats}",
    formats=", ".join(READABLE),
)


@contextmanager
def open_unpacked(path: Path) -> Iterator[BinaryIO]:
    """Open a file so that it can be read more than once. A gzip file is unpacked."""
    with ExitStack() as stack:
        try:
            file: BinaryIO = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise UsageError(
                "text.cannot_open", "{path} cannot be read: {cause}. Check the path.", path=path, cause=error.strerror
            ) from None
        if not file.seekable():
            shutil.copyfileobj(file, copy := stack.enter_context(tempfile.TemporaryFile()))
            file = copy
            file.seek(0)
        is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        try:
            yield _open_gzip(file, stack) if is_packed else file
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise UnreadableFile(
                "text.damaged_gzip", "the gzip data is damaged or cut off ({error}). Copy the file again", error=error
            ) from None


def _open_gzip(file: BinaryIO, stack: ExitStack) -> BinaryIO:
    """Open gzip data after checking its unpacked size. We count the bytes: gzip's own figure is wrong above 4 GB."""
    expansion = ExpansionLimit(file.seek(0, io.SEEK_END))
    file.seek(0)
    content = stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb"))
    while chunk := content.read(MB):
        expansion.add(len(chunk))
    content.seek(0)
    return cast(BinaryIO, content)


def read_whole(file: BinaryIO, options: Options) -> bytes:
    """Return all the bytes of a file, for formats that cannot be streamed."""
    file.seek(0)
    data = file.read(int(options.max_response_mb * MB) + 1)
    if len(data) > options.max_response_mb * MB:
        raise UnreadableFile(
            "limit.whole_file",
            "it would have to be read whole, and is larger than {limit:g} MB (max_response_mb). Split it, "
            "or raise that setting",
            limit=options.max_response_mb,
        )
    return data


def _is_utf8(file: BinaryIO) -> bool:
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := file.read(MB):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def encoding_named(name: str) -> str:
    """Return the one of `ENCODINGS` that has this name or alias, or raise `UsageError`."""
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(name).name
        if (codec := _SUPERSETS.get(codec, codec)) in ENCODINGS:
            return codec
    raise UsageError(
        "import.unknown_encoding",
        "{name!r} is not an encoding that can be chosen. Unicode needs no choice; otherwise give one of: {choices}.",
        name=name,
        choices=", ".join(ENCODINGS),
    )


def detect_file_encoding(file: BinaryIO, options: Options, if_unclear: str | None = None) -> str:
    """Detect the encoding from the whole file, because its first thousand rows may be plain ASCII.

    `if_unclear` is the user's choice. It never overrules the text, since a wrong encoding would hide secrecy marks.
    """
    file.seek(0)
    head = file.read(_SAMPLE_BYTES)
    if wide := wide_codec(head):
        return wide
    if _is_utf8(file):
        return "utf-8"
    sample, first_invalid_line, has_utf8 = b"", 0, head.startswith(codecs.BOM_UTF8)
    for number, line in enumerate(read_lines(file, "latin-1", options), 1):
        data = line.encode("latin-1")
        try:
            has_utf8 |= len(data) - len(data.decode()) >= _SURELY_UTF8
        except UnicodeDecodeError:
            first_invalid_line = first_invalid_line or number
            if len(sample) < _SAMPLE_BYTES:
                sample += data
    if has_utf8:
        raise UnreadableFile(
            "text.mixed_encodings",
            "line {line} is not in UTF-8, as other lines are. Check that the file is whole, and save it as UTF-8",
            line=first_invalid_line,
        )
    return _legacy_encoding(sample, first_invalid_line, if_unclear)


def _legacy_encoding(sample: bytes, first_invalid_line: int, if_unclear: str | None) -> str:
    if codec := detect_encoding(sample):
        if rival := rival_encoding(sample, codec):
            if if_unclear in (codec, rival):
                return str(if_unclear)
            raise UnreadableFile(
                "text.ambiguous_encoding",
                "line {line} may be in the encoding {codec} or {rival}, and the text does not show which. "
                "Choose one with `import --encoding`, or save the file as UTF-8",
                line=first_invalid_line,
                codec=codec,
                rival=rival,
            )
        return codec
    if if_unclear:
        return if_unclear
    raise UnreadableFile(
        "text.unknown_encoding",
        "line {line} is in no encoding that could be recognised. Check that the file is whole, and save it as UTF-8",
        line=first_invalid_line,
    )


def read_lines(file: BinaryIO, codec: str, options: Options) -> Iterator[str]:
    """Yield the lines of a file, each with its original line ending."""
    file.seek(0)
    longest = int(options.max_record_mb * MB)
    text = io.TextIOWrapper(file, "utf-8-sig" if codec == "utf-8" else codec, newline="")
    number = 0
    try:
        for line in limit_empty_lines(iter(partial(text.readline, longest + 1), ""), str.isspace):
            number += 1
            if len(line) > longest:
                raise UnreadableFile(
                    "limit.line_length",
                    "line {line} is longer than {limit:g} MB (max_record_mb). Check that this is the right file, "
                    "or raise that setting",
                    line=number,
                    limit=options.max_record_mb,
                )
            # DOS ends a file with this mark.
            yield line.rstrip("\x1a")
    except UnicodeError:
        raise UnreadableFile(
            "text.damaged",
            "its text is {codec}, but is damaged after line {line}. Check that the file is whole, and save it as UTF-8",
            codec=codec,
            line=number,
        ) from None
    finally:
        if not file.closed:
            text.detach()
