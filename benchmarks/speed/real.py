"""The records in a folder of saved OAI-PMH responses."""

import gzip
from pathlib import Path

from lxml import etree

from metadata_formats import is_record

_OAI = "{http://www.openarchives.org/OAI/2.0/}"


def records_in(folder: Path) -> list[bytes]:
    """Each live `record` element that oaihub can read, once. Files that are not well-formed XML are passed over."""
    found = {}
    parser = etree.XMLParser(resolve_entities=False)
    for path in sorted(folder.rglob("*.xml*")):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        try:
            root = etree.fromstring(data, parser)
        except etree.XMLSyntaxError:
            continue
        for record in root.iter(f"{_OAI}record"):
            identifier = record.findtext(f"{_OAI}header/{_OAI}identifier", "").strip()
            metadata = record.find(f"{_OAI}metadata/*")
            is_live = record.find(f"{_OAI}header[@status]") is None and record.findtext(f"{_OAI}header/{_OAI}datestamp")
            if identifier and is_live and metadata is not None and is_record(metadata):
                found.setdefault(identifier, etree.tostring(record, encoding="utf-8", with_tail=False))
    if not found:
        raise SystemExit(f"{folder} holds no records. Name a folder of ListRecords responses, as .xml or .xml.gz.")
    return list(found.values())
