"""Reads packages: the folder of an item in DSpace's Simple Archive Format, and DSpace's and ProQuest's ZIP files."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from lxml import etree

from harvester import HarvestError, repair
from metadata_formats.readers.simple_archive import add_schema
from metadata_formats.tabular import ExpansionLimit, UnreadableFile
from oaihub_messages import Message
from oaipmh.imports import input_file
from oaipmh.imports.input_file import FileRecord, ReadTask
from oaipmh.imports.xml_reader import from_element

_ITEM = "dublin_core.xml"
_OTHER_SCHEMA = re.compile(r"metadata_[\w.-]+\.xml")
# The metadata in ProQuest's deliveries, by FTP and by SWORD. A name that begins with a dot is macOS's.
_RECORD_FILE = re.compile(r"dublin_core\.xml|[^.].*_DATA\.xml|mets\.xml")


def _parse(name: str, file: BinaryIO, task: ReadTask) -> etree._Element:
    """Parse one file of a package. A damaged one stops the import, because it may hold the secrecy level."""
    try:
        document = repair.parse(input_file.read_whole(file, task.options), task.options)
    except HarvestError as error:
        raise UnreadableFile(
            "archive.damaged_member", "{name} cannot be read: {cause}", name=name, cause=error
        ) from None
    return document.root


def _merged(roots: Iterable[etree._Element], place: str, task: ReadTask) -> FileRecord:
    item, *others = roots
    for other in others:
        add_schema(item, other)
    return from_element(item, Message("archive.member", "{name}", name=place), task)


def is_part_of_item(path: Path, name: str) -> bool:
    """True for a dublin_core.xml with other schemas beside it, and for one of those. `name` is the user's."""
    if path.name == _ITEM:
        return any(path.parent.glob("metadata_*.xml"))
    if not _OTHER_SCHEMA.fullmatch(Path(name).name) or not path.is_file():
        return False
    with input_file.open_unpacked(path) as file:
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
        with input_file.open_unpacked(part) as file:
            roots.append(_parse(part.name, file, task))
    yield _merged(roots, _ITEM, task)


def is_package(file: BinaryIO) -> bool:
    """True for a ZIP file of records. A workbook is a ZIP file too."""
    try:
        with zipfile.ZipFile(file) as archive:
            return any(_RECORD_FILE.fullmatch(PurePosixPath(name).name) for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return False
    finally:
        file.seek(0)


def from_package(file: BinaryIO, task: ReadTask) -> Iterator[FileRecord]:
    """Yield the records in a ZIP file. Only the metadata is unpacked, and nothing is written to disk."""
    expansion = ExpansionLimit(file.seek(0, 2))
    with zipfile.ZipFile(file) as archive:

        def parse(member: zipfile.ZipInfo) -> etree._Element:
            expansion.add(member.file_size)
            try:
                with archive.open(member) as content:
                    return _parse(member.filename, content, task)  # type: ignore[arg-type]
            except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
                raise UnreadableFile(
                    "archive.damaged_member", "{name} cannot be read: {cause}", name=member.filename, cause=str(error)
                ) from None

        members = [(PurePosixPath(member.filename), member) for member in archive.infolist()]
        schemas = defaultdict(list)
        for path, member in sorted(members, key=lambda pair: pair[0]):
            if _OTHER_SCHEMA.fullmatch(path.name):
                schemas[path.parent].append(member)
        for path, member in members:
            if _RECORD_FILE.fullmatch(path.name):
                parts = [member, *(schemas[path.parent] if path.name == _ITEM else ())]
                yield _merged(map(parse, parts), member.filename, task)
