"""Reads the MARC family. Its formats share namespaces, so one reader detects the format of each record."""

from collections.abc import Callable
from functools import partial

from lxml.etree import _Element

from metadata_formats.marc import MarcRecord, flavour_of, marcxml
from metadata_formats.marc.ccfc import read_ccfc
from metadata_formats.marc.marc21 import read_marc21
from metadata_formats.marc.unimarc import read_unimarc
from metadata_formats.reader_base import Reader, UnreadableMetadata
from metadata_formats.record import Record
from metadata_formats.secrecy.records import copy_marks

_FLAVOURS: dict[str, Callable[[MarcRecord], Record]] = {
    "ccfc": read_ccfc,
    "ccfc-simple": partial(read_ccfc, simple=True),
    "marc21": read_marc21,
    "unimarc": read_unimarc,
}
# Leader/06 in MARC 21 and UNIMARC.
_NOT_BIBLIOGRAPHIC = ("u", "v", "w", "x", "y", "z")


def _read(root: _Element, forced: str | None = None) -> Record:
    if not marcxml.is_marc(root):
        return Record()
    marc = marcxml.from_element(root)
    flavour = flavour_of(marc)
    if not forced and len(marc.leader) == 24 and marc.leader[6] in _NOT_BIBLIOGRAPHIC and not marc.all("200", "245"):
        raise UnreadableMetadata(
            "reader.not_bibliographic", "this is an authority or holdings record; export the bibliographic records"
        )
    record = _FLAVOURS[forced or flavour](marc)
    if forced and forced != flavour:
        # The wrong format may read a note as a title or a name, where a bare secrecy mark does not count.
        copy_marks(_FLAVOURS[flavour](marc), record)
    return record


READERS = (
    Reader("marc", _read, marcxml.ROOTS, marcxml.NAMESPACES, recognises=marcxml.is_marc),
    *(Reader(flavour, partial(_read, forced=flavour), (), ()) for flavour in _FLAVOURS),
)
