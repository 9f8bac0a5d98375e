"""Citations: files for reference managers, and references to copy."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from metadata_formats.record import Record
from metadata_formats.writers.citations import files
from metadata_formats.writers.citations.work import work_of


class CitationFormat(NamedTuple):
    label: str
    extension: str
    #: The whole value of a Content-Type header.
    content_type: str
    write: Callable[[Iterable[files.Entry]], Iterator[bytes]]


CITATION_FORMATS = {
    "ris": CitationFormat("RIS", "ris", "application/x-research-info-systems; charset=utf-8", files.write_ris),
    "bibtex": CitationFormat("BibTeX", "bib", "application/x-bibtex; charset=utf-8", files.write_bibtex),
    "csl-json": CitationFormat("CSL-JSON", "json", "application/vnd.citationstyles.csl+json", files.write_csl_json),
}


def write_citations(name: str, records: Iterable[tuple[str | None, Record]]) -> Iterator[bytes]:
    """Yield a file in one of `CITATION_FORMATS`, as chunks of UTF-8. Each record comes with its identifier."""
    return CITATION_FORMATS[name].write((identifier, work_of(record)) for identifier, record in records)
