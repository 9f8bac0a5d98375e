"""Finds the records in a file: a saved OAI-PMH response, OAI-PMH records, or bare metadata records."""

import re
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

import metadata_formats
from harvester import HarvestError, Item, Options, repair
from harvester.options import MB
from harvester.pages import broken_items, digest_of, error_in, read_page, read_record, refuse_oversize
from harvester.transport import check_size
from metadata_formats import UnreadableMetadata
from oaipmh.errors import OaihubError, UsageError
from oaipmh.ingest.reading import Reading

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:\s*|info:doi/)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_ACCEPTED = "Give a saved OAI-PMH response, or XML records in one of: " + ", ".join(metadata_formats.READABLE)


def read_file(path: Path, options: Options, prefix: str | None = None) -> list[Item]:
    """`prefix` names the format of bare records that do not show it."""
    try:
        with path.open("rb") as file:
            data = file.read(int(options.max_response_mb * MB) + 1)
        check_size(len(data), options)
        document = repair.parse(data, options)
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except HarvestError as error:
        cause = str(error).partition("; the base URL")[0].replace("not OAI-PMH", "not XML metadata")
        raise OaihubError(f"{path}: {cause}. {_ACCEPTED}.") from None
    root = document.root
    if str(root.tag).endswith("OAI-PMH"):
        return _from_response(path, document, options)
    found = list(_records_under(root, options, prefix))
    if prefix and not found:
        found = [_bare(root, options, prefix)]
    if not any(item.identifier for item in found) and not document.broken:
        name = etree.QName(root)
        raise OaihubError(
            f"{path} holds no record that oaihub reads; its root is <{name.localname}> in "
            f"{name.namespace or 'no namespace'}. {_ACCEPTED}."
        )
    for item in found:
        item.repairs = tuple(document.repairs.get(item.identifier, ()))
    return found + broken_items(document)


def _from_response(path: Path, document: repair.Document, options: Options) -> list[Item]:
    if (error := error_in(document.root)) and error.code == "noRecordsMatch":
        return []
    for verb in ("ListRecords", "GetRecord"):
        if document.root.find("{*}" + verb) is not None:
            return read_page(document, verb, options).items
    cause = f"a saved error ({error})" if error else "a response without records"
    raise OaihubError(f"{path} is {cause}. Give a ListRecords or GetRecord response.")


def _holds_records(element: etree._Element) -> bool:
    return any(_is_oai_record(each) or metadata_formats.is_record(each) for each in element.iterdescendants("*"))


def _is_oai_record(element: etree._Element) -> bool:
    return str(element.tag).endswith("record") and element.find("{*}header") is not None


def _records_under(element: etree._Element, options: Options, prefix: str | None) -> Iterator[Item]:
    if _is_oai_record(element):
        yield refuse_oversize(read_record(element), element, options)
    elif metadata_formats.is_record(element):
        yield _bare(element, options, prefix)
    elif _holds_records(element):
        for child in element.iterchildren("*"):
            found = list(_records_under(child, options, prefix))
            # Among records, something with fields of its own is a record too, and must not vanish.
            yield from found or ([_bare(child, options, prefix)] if len(child) else [])


def _bare(element: etree._Element, options: Options, prefix: str | None) -> Item:
    original = etree.tostring(element, encoding="utf-8", with_tail=False)
    item = refuse_oversize(
        Item(None, metadata=element, original=original, digest=digest_of(original)), element, options
    )
    try:
        item.identifier = _key(Reading().crosswalk(item, prefix)) or f"hash:{item.digest.hex()}"
    except UnreadableMetadata as error:
        item.fault = str(error)
    return item


def _key(record: metadata_formats.Record) -> str | None:
    """Its DOI, else a hash of title, author and grantor: never its place in the file."""
    for value in record.values("identifier"):
        if doi := _DOI.fullmatch(value):
            return f"doi:{doi[1].lower()}"
    if not record.values("title"):
        return None
    parts = [" ".join(record.values(term)[:1]).casefold() for term in ("title", "creator", "grantor")]
    return f"hash:{digest_of(chr(31).join(parts).encode()).hex()}"
