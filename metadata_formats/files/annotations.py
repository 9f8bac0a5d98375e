"""Refuses a workbook that has a secrecy mark in a comment, or in a page header of xls or ods.

We cannot know which rows such a mark covers.
"""

import re
from collections.abc import Iterable, Iterator
from zipfile import ZipFile

from metadata_formats.files.entries import UnreadableFile
from metadata_formats.files.xlsx import HEADER_CODES, iter_elements
from metadata_formats.secrecy.lists import is_marked_aside
from oaihub_messages import Message

# Left pages and the first page may have a header and a footer of their own.
_ODS_PAGE_HEADERS = tuple(f"{{*}}{margin}{page}" for margin in ("header", "footer") for page in ("", "-left", "-first"))
# The parts of an xlsx or ods archive that hold such text: the element to read one at a time, and those with the text.
_PARTS = (
    (re.compile(r"xl/(?:comments/)?comments?\d*\.xml"), "comment", ("{*}comment",)),
    (re.compile(r"xl/threadedComments/[^/]*\.xml"), "threadedComment", ("{*}threadedComment",)),
    (re.compile(r"content\.xml"), "table-row", ("{*}annotation",)),
    (re.compile(r"styles\.xml"), "master-page", _ODS_PAGE_HEADERS),
)
_PAGE_HEADER = Message("place.page_header", "the page's header or footer")
_COMMENT_OR_TEXT_BOX = Message("place.text_box", "a comment or a text box")
# [MS-XLS] 2.4.136 Header and 2.4.124 Footer; 2.4.329 TxO, whose text follows in a Continue record.
_XLS_PAGE_HEADER = re.compile(rb"[\x14\x15]\0(?=(?P<size>..)(?P<length>..)(?P<wide>[\0\1]))", re.DOTALL)
_XLS_COMMENT = re.compile(rb"\xb6\x01\x12\0.{18}\x3c\0(?P<size>..)(?P<wide>[\0\1])", re.DOTALL)


def _refuse_marks(texts: Iterable[tuple[str, str]]) -> None:
    for place, text in texts:
        if is_marked_aside(text):
            raise UnreadableFile(
                "workbook.mark_outside_cells",
                "{place} holds a secrecy mark ({text}). Give each row's level in a column headed 密级, and "
                "delete that text",
                place=place,
                text=repr(text.strip()[:60]),
            )


def _comment_place(cell: str | None) -> Message:
    if cell:
        return Message("place.comment_on", "the comment on {cell}", cell=cell)
    return Message("place.comment", "the comment on a cell")


def _texts_in_part(archive: ZipFile, part: str, unit: str, tags: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    with archive.open(part) as file:
        for element in (child for parent in iter_elements(file, unit) for child in parent.iter(*tags)):
            place = _PAGE_HEADER if unit == "master-page" else _comment_place(element.get("ref"))
            lines = list(element.iter("{*}p")) or [element]
            yield place, "\n".join("".join(map(str, line.itertext())) for line in lines)


def _decode(data: bytes, wide: bytes) -> str:
    return data.decode("utf-16-le" if wide == b"\1" else "latin-1", "replace")


def _texts_in_xls(data: bytes) -> Iterator[tuple[str, str]]:
    """Yield each page header and comment, with its place. calamine omits them, so we search for their bytes."""
    read_to = 0
    for record in _XLS_PAGE_HEADER.finditer(data):
        size = int.from_bytes(record["length"], "little") * (2 if record["wide"] == b"\1" else 1)
        if record.start() >= read_to and int.from_bytes(record["size"], "little") == size + 3:
            read_to = record.end("wide") + size
            text = _decode(data[record.end("wide") : read_to], record["wide"])
            yield from ((_PAGE_HEADER, part) for part in HEADER_CODES.split(text))
    read_to = 0
    for record in _XLS_COMMENT.finditer(data):
        if record.start() >= read_to:
            read_to = record.end() + int.from_bytes(record["size"], "little") - 1
            yield _COMMENT_OR_TEXT_BOX, _decode(data[record.end() : read_to], record["wide"])


def check_archive(archive: ZipFile) -> None:
    """Raise `UnreadableFile` if an xlsx or ods workbook has a secrecy mark outside its cells."""
    for part in archive.namelist():
        for name, unit, tags in _PARTS:
            if name.fullmatch(part):
                _refuse_marks(_texts_in_part(archive, part, unit, tags))


def check_xls(data: bytes) -> None:
    """Raise `UnreadableFile` if an xls workbook has a secrecy mark outside its cells."""
    _refuse_marks(_texts_in_xls(data))
