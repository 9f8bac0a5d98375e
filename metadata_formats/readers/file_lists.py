"""Reads the full-text files that METS and DSpace's xoai list beside a work's description."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lxml.etree import _Element

from metadata_formats.record import Record, Statement
from metadata_formats.text import fold

_HREF = "{http://www.w3.org/1999/xlink}href"
# DSpace's packages say CONTENT for the bundle ORIGINAL, and EPrints says "reference".
_GROUPS_OF_THE_WORK = ("", "original", "content", "reference", "download", "master", "archive", "fulltext")
# How the label of a file begins if the file only accompanies the work.
_ACCOMPANIES = re.compile(
    r"(?:(?:thesis|signed|author'?s?|deposit|examiners?'?|supervisor'?s?) )?"
    r"(?:abstra[ck]t|summary|appendi|supplement|errat|licen[cs]e|permission|approval|agreement|consent|release form"
    r"|cover|title page|table of contents|review\b|referee|posudek|záznam o|příloha|autoreferát|résumé|annexe|resum[eo]"
    r"|anexo|autoriza|gutachten|anhang|zusammenfassung|摘要|中文摘要|英文摘要|封面|目[录次]|附[录件]|授权|评[阅审]|要旨|审査)"
)


class _Listed(NamedTuple):
    url: str
    media_type: str | None
    label: str


def _add_files(record: Record, files: Iterable[_Listed]) -> None:
    if record.statements:
        record.statements += [
            Statement("fullText", file.url.strip(), code=file.media_type)
            for file in files
            # A package gives the names of its own members, which are no addresses.
            if file.url.strip().startswith(("http://", "https://"))
            and not _ACCOMPANIES.match(fold(file.label).strip().lower())
        ]


def add_bundle_files(record: Record, bundle: _Element) -> None:
    """Add the files of a bundle of xoai. The one that DSpace marks as primary comes first."""
    streams = bundle.iterfind("{*}element/{*}element")
    described = [{field.get("name"): field.text or "" for field in stream} for stream in streams]
    described.sort(key=lambda fields: fields.get("primary") != "true")
    _add_files(record, (_Listed(f.get("url", ""), f.get("format"), f.get("description", "")) for f in described))


def add_mets_files(record: Record, mets: _Element) -> None:
    """Add the files of the work itself, without thumbnails, extracted text and licences."""
    files = (
        _Listed(location.get(_HREF, ""), file.get("MIMETYPE"), location.get(_HREF.replace("href", "title"), ""))
        for group in mets.iterfind("{*}fileSec//{*}fileGrp")
        for file in group.iterchildren("{*}file")
        if (file.get("USE") or group.get("USE", "")).lower() in _GROUPS_OF_THE_WORK
        for location in file.findall("{*}FLocat")[:1]
    )
    _add_files(record, files)
