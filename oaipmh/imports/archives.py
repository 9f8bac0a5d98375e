"""Reads packages: the folder of an item in DSpace's Simple Archive Format, and DSpace's and ProQuest's ZIP files."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from lxml import etree

from harvester import HarvestError, repair
from harvester.repair.encodings import wide_codec
from metadata_formats.readers.simple_archive import add_schema
from metadata_formats.secrecy import comments_and_wrappers
from metadata_formats.tabular import ExpansionLimit, UnreadableFile
from oaihub_messages import Message
from oaipmh.imports import file_decoding
from oaipmh.imports.reader_types import FileRecord, ReadTask
from oaipmh.imports.xml_reader import from_element

_ITEM = "dublin_core.xml"
_OTHER_SCHEMA = re.compile(r"metadata_[\w.-]+\.xml", re.IGNORECASE)
# The metadata in ProQuest's deliveries, by FTP and by SWORD. A name that begins with a dot is macOS's.
_RECORD_FILE = re.compile(r"dublin_core\.xml|[^.].*_DATA\.xml|mets\.xml", re.IGNORECASE)
# Files that may hold a remark. thesis.pdf.txt is the full text, which DSpace has extracted.
_NOTE_FILE = re.compile(r"[^.]+|.*(?<!\.pdf)(?<!\.doc)(?<!\.docx)\.(?:txt|xml|md)", re.IGNORECASE)
_LONGEST_NOTE = 64 * 1024
_ENCODINGS = ("utf-8-sig", "gb18030", "big5")


def _parse(name: str, data: bytes, task: ReadTask) -> etree._Element:
    """Parse one file of a package. A damaged one stops the import, because it may hold the secrecy level."""
    try:
        document = repair.parse(data, task.options)
    except HarvestError as error:
        raise UnreadableFile(
            "archive.damaged_member", "{name} cannot be read: {cause}", name=name, cause=error
        ) from None
    return document.root


def _merged(roots: list[etree._Element], marked_lines: list[str], place: str, task: ReadTask) -> FileRecord:
    item, *others = roots
    around = (line for root in roots for line in comments_and_wrappers.marked_lines_around(root))
    comments_and_wrappers.attach(dict.fromkeys((*marked_lines, *around)), item)
    for other in others:
        add_schema(item, other)
    return from_element(item, Message("archive.member", "{name}", name=place), task)


def is_part_of_item(path: Path, name: str) -> bool:
    """True for a dublin_core.xml with its item's other files beside it, and for another schema.

    `name` is the user's name for the file.
    """
    if path.name == _ITEM:
        return path.with_name("contents").is_file() or any(path.parent.glob("metadata_*.xml"))
    if not _OTHER_SCHEMA.fullmatch(Path(name).name) or not path.is_file():
        return False
    with file_decoding.open_unpacked(path) as file:
        return b"<dublin_core" in file.read(2000)


def from_item_folder(path: Path, task: ReadTask) -> Iterator[FileRecord]:
    if path.name != _ITEM:
        if not path.with_name(_ITEM).exists():
            raise UnreadableFile(
                "archive.lone_schema",
                "it is only a part of a DSpace item. Give the item's dublin_core.xml with this file beside it, or "
                "the whole archive as a ZIP file",
            )
        task.survey.remark(Message("archive.read_with_item", "it is read only with the dublin_core.xml beside it"))
        return
    roots = []
    for part in (path, *sorted(path.parent.glob("metadata_*.xml"))):
        with file_decoding.open_unpacked(part) as file:
            roots.append(_parse(part.name, file_decoding.read_whole(file, task.options), task))
    notes = []
    if (contents := path.with_name("contents")).is_file():
        with file_decoding.open_unpacked(contents) as file:
            notes = _readings(file.read(_LONGEST_NOTE))
    yield _merged(roots, comments_and_wrappers.marked_lines(notes), _ITEM, task)


def is_package(file: BinaryIO) -> bool:
    """True for a ZIP file of records. A workbook is a ZIP file too."""
    try:
        with zipfile.ZipFile(file) as archive:
            return any(_RECORD_FILE.fullmatch(PurePosixPath(name).name) for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return False
    finally:
        file.seek(0)


def _readings(data: bytes) -> list[str]:
    """Return a name or a note in each encoding that it may have. It is only searched for marks."""
    with suppress(UnicodeError):
        return [data.decode(wide_codec(data) or "utf-8-sig")]
    return [data.decode(codec, "replace") for codec in _ENCODINGS]


def _marked_names(member: zipfile.ZipInfo) -> list[str]:
    """Return the marked names in a member's path. Windows writes them in its own encoding, and does not say which."""
    is_unicode = member.flag_bits & 0x800
    paths = [member.filename] if is_unicode else _readings(member.filename.encode("cp437", "replace"))
    names = (PurePosixPath(part).stem for path in paths for part in path.split("/"))
    return comments_and_wrappers.marked_lines(names)


def _is_note(name: str, size: int) -> bool:
    return size <= _LONGEST_NOTE and bool(_NOTE_FILE.fullmatch(name)) and not _RECORD_FILE.fullmatch(name)


class _Package:
    """An open ZIP file. Only its metadata and its short notes are unpacked, and nothing is written to disk."""

    def __init__(self, archive: zipfile.ZipFile, size: int, task: ReadTask) -> None:
        self._archive, self._expansion, self._task = archive, ExpansionLimit(size), task

    def _read(self, member: zipfile.ZipInfo) -> bytes:
        self._expansion.add(member.file_size)
        try:
            # The library does not limit how far the other methods expand.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise UnreadableFile(
                    "archive.compression",
                    "{name} is not compressed with Deflate, the usual method. Pack the ZIP file again",
                    name=member.filename,
                )
            with self._archive.open(member) as content:
                return file_decoding.read_whole(content, self._task.options)  # type: ignore[arg-type]
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
            raise UnreadableFile(
                "archive.damaged_member", "{name} cannot be read: {cause}", name=member.filename, cause=str(error)
            ) from None

    def _check_inner_zip(self, path: PurePosixPath, folders: set[PurePosixPath]) -> None:
        """Refuse a ZIP file of further records. One in a record's folder is an attachment."""
        if folders.isdisjoint(path.parents) or path.name.startswith("etdadmin_upload"):
            raise UnreadableFile(
                "archive.nested", "it holds another ZIP file, {name}. Unpack it, and give each package", name=str(path)
            )
        self._task.survey.remark(
            Message("archive.attachment", "{name} is taken for an attachment, and is not opened", name=str(path))
        )

    def records(self) -> Iterator[FileRecord]:
        """Yield the records. A mark in another file counts for the records in its folder and below it."""
        members = [(PurePosixPath(member.filename), member) for member in self._archive.infolist()]
        members = [pair for pair in members if not (pair[1].is_dir() or pair[0].name.startswith("._"))]
        folders = {path.parent for path, _ in members if _RECORD_FILE.fullmatch(path.name)}
        schemas, marked_lines = defaultdict(list), defaultdict[PurePosixPath, list[str]](list)
        for path, member in sorted(members, key=lambda pair: pair[0]):
            folder = next((parent for parent in path.parents if parent in folders), path.parent)
            marked_lines[folder] += _marked_names(member)
            if _OTHER_SCHEMA.fullmatch(path.name):
                schemas[path.parent].append(member)
            elif path.suffix.lower() == ".zip":
                self._check_inner_zip(path, folders)
            elif _is_note(path.name, member.file_size):
                marked_lines[folder] += comments_and_wrappers.marked_lines(_readings(self._read(member)))
        for path, member in members:
            if _RECORD_FILE.fullmatch(path.name):
                parts = [member, *(schemas[path.parent] if path.name.lower() == _ITEM else ())]
                roots = [_parse(part.filename, self._read(part), self._task) for part in parts]
                lines = [line for folder in path.parents for line in marked_lines[folder]]
                yield _merged(roots, lines, member.filename, self._task)


def from_package(file: BinaryIO, task: ReadTask) -> Iterator[FileRecord]:
    size = file.seek(0, 2)
    with zipfile.ZipFile(file) as archive:
        yield from _Package(archive, size, task).records()
