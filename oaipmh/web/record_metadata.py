"""Describes a record to search engines: Highwire tags for Google Scholar, and schema.org as JSON-LD."""

from collections.abc import Iterator, Mapping

from metadata_formats import Record
from metadata_formats.access import OPEN
from metadata_formats.writers.citations.work import Work
from metadata_formats.writers.name_parts import Name, split_name
from metadata_formats.writers.thesis import orcid_address

_CONTAINER_TAGS = {
    "article": "citation_journal_title",
    "conference paper": "citation_conference_title",
    "chapter": "citation_inbook_title",
}


def _highwire(work: Work, address: str) -> Iterator[tuple[str, str]]:
    yield "citation_title", work.title
    yield from (("citation_author", name.inverted) for name in work.authors)
    # Scholar wants a whole date or a year. An estimated year is that of the deposit, which has a tag of its own.
    date = "/".join(str(int(part)) for part in work.date) if work.date[2:] else work.year
    yield "citation_online_date" if work.is_estimated else "citation_publication_date", date
    if work.genre:
        yield "citation_dissertation_institution", work.university
        yield "citation_dissertation_name", work.degree or work.genre
    elif work.type.name == "report":
        yield "citation_technical_report_institution", work.publisher
    else:
        yield "citation_publisher", work.publisher
    if tag := _CONTAINER_TAGS.get(work.type.name):
        yield tag, work.container
    yield "citation_language", work.language
    yield "citation_keywords", "; ".join(work.keywords)
    yield "citation_doi", work.doi
    yield "citation_abstract_html_url", address
    # Scholar takes only a PDF that is in the folder of this page or below it.
    folder = address.partition("?")[0].rpartition("/")[0] + "/"
    files = (file.url for file in work.access.files if file.media_type == "application/pdf")
    yield "citation_pdf_url", next((url for url in files if url.startswith(folder)), "")


def highwire_tags(work: Work, address: str) -> list[tuple[str, str]]:
    """Return the name and the content of each tag. An advisor is never among the authors."""
    return [(name, content) for name, content in _highwire(work, address) if content]


def _without_empty(properties: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in properties.items() if value or value is False}


def _organization(name: str, kind: str = "Organization") -> dict[str, object] | None:
    return {"@type": kind, "name": name} if name else None


def _agent(name: Name, orcid: str | None) -> dict[str, object] | None:
    if name.is_body:
        return _organization(name.family)
    return _without_empty(
        {
            "@type": "Person",
            "name": " ".join(filter(None, (name.given, name.family, name.suffix))),
            "givenName": name.given,
            "familyName": name.given and name.family,
            "sameAs": orcid_address(orcid),
        }
    )


def json_ld(record: Record, work: Work, address: str) -> dict[str, object]:
    def agents(term: str) -> list[object]:
        return [_agent(split_name(person.value), person.orcid) for person in record.all(term)]

    access, university = work.access, _organization(work.university, "CollegeOrUniversity")
    is_dataset = work.type.name == "dataset"
    kind = "DataDownload" if is_dataset else "MediaObject"
    files = [{"@type": kind, "contentUrl": file.url, "encodingFormat": file.media_type} for file in access.files]
    return _without_empty(
        {
            "@context": "https://schema.org",
            "@type": work.type.schema_org,
            "@id": address,
            "url": address,
            "name": work.title,
            "alternateName": work.other_titles,
            "creator" if is_dataset else "author": agents("creator"),
            "contributor": agents("advisor"),
            "datePublished": "" if work.is_estimated else "-".join(work.date),
            "inSupportOf": work.genre and (work.degree or work.genre),
            "sourceOrganization": university,
            "publisher": university or _organization(work.publisher),
            "description": work.abstract,
            "keywords": work.keywords,
            "inLanguage": work.language,
            "identifier": work.doi and {"@type": "PropertyValue", "propertyID": "DOI", "value": work.doi},
            "sameAs": access.landing_page,
            "license": access.licence,
            "isAccessibleForFree": access.status and access.status == OPEN,
            "distribution" if is_dataset else "encoding": list(map(_without_empty, files)),
        }
    )
