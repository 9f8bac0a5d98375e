"""Writes oai_openaire, the format of the OpenAIRE Guidelines for Literature Repositories, version 4."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import ClassVar

from metadata_formats import xml_text
from metadata_formats.access import EMBARGOED, STATUSES, Access, access_of
from metadata_formats.added_words import in_own_language, inferred_mark, is_chinese, label_of
from metadata_formats.consumers import CONSUMERS, missing_fields
from metadata_formats.disciplines import is_inferred
from metadata_formats.openaire import publication_type
from metadata_formats.record import Record, Statement, main_date
from metadata_formats.terms import TERMS
from metadata_formats.writers.base import Format, element
from metadata_formats.writers.thesis import orcid_address

_NAMESPACE = "http://namespace.openaire.eu/schema/oaire/"
_MANDATORY = frozenset(CONSUMERS["openaire4"].fields) - {"embargoEnd"}

# The order in which the elements are written. Each name in the plural is an element around the others of its kind.
_GROUPS = (
    *("titles", "creators", "contributors", "alternateIdentifiers", "relatedIdentifiers", "dates", "language"),
    *("publisher", "description", "format", "source", "subjects", "coverage", "sizes"),
)
_CONTRIBUTOR_TYPES = {"advisor": "Supervisor", "organization": "ResearchGroup"}
_ORGANIZATIONS = ("organization", "contributorOrganization")
_RELATION_TYPES = {
    "isVersionOf": "IsVersionOf",
    "hasVersion": "HasVersion",
    "isRequiredBy": "IsRequiredBy",
    "requires": "Requires",
    "isPartOf": "IsPartOf",
    "hasPart": "HasPart",
    "isReferencedBy": "IsReferencedBy",
    "references": "References",
    "isReplacedBy": "IsPreviousVersionOf",
    "replaces": "IsNewVersionOf",
    "isFormatOf": "IsVariantFormOf",
    "hasFormat": "IsOriginalFormOf",
    "relationOfAdditionalResource": "IsSupplementedBy",
}
_IDENTIFIER_TYPES = {
    "DOI": re.compile(r"https?://(?:dx\.)?doi\.org/|(?:doi:)?10\.\d{4,}/", re.IGNORECASE),
    "HANDLE": re.compile(r"https?://hdl\.handle\.net/|hdl:", re.IGNORECASE),
    "URN": re.compile("urn:", re.IGNORECASE),
    "ARK": re.compile("(?:https?://n2t.net/)?ark:", re.IGNORECASE),
    "PURL": re.compile(r"https?://purl\.", re.IGNORECASE),
    "URL": re.compile("(?:https?|ftp)://", re.IGNORECASE),
}


def _identifier_type(text: str, scheme: str | None = None) -> str | None:
    if scheme in ("DOI", "ISBN", "ISSN"):
        return scheme
    return next((name for name, pattern in _IDENTIFIER_TYPES.items() if pattern.match(text)), None)


def _person(role: str, statement: Statement, attributes: str = "") -> str:
    name_type = "Organizational" if statement.term in _ORGANIZATIONS else None
    parts = element(f"datacite:{role}Name", statement.fallback, {"nameType": name_type})
    if address := orcid_address(statement.orcid):
        scheme = {"nameIdentifierScheme": "ORCID", "schemeURI": "https://orcid.org"}
        parts += element("datacite:nameIdentifier", address, scheme)
    return f"<datacite:{role}{attributes}>{parts}</datacite:{role}>"


def _elements(statement: Statement, chinese: bool) -> Iterator[tuple[str, str]]:
    """Yield the descriptive elements for a statement, each with its group. There is no place for free-text rights."""
    term, value, lang = statement.term, statement.fallback, {"xml:lang": statement.lang}
    match TERMS[term].simple_dc:
        case "title":
            title_type = "AlternativeTitle" if term == "alternative" or statement.extension else None
            yield "titles", element("datacite:title", value, {"titleType": title_type, **lang})
        case "creator":
            yield "creators", _person("creator", statement)
        case "contributor":
            contributor_type = _CONTRIBUTOR_TYPES.get(term, "Other")
            yield "contributors", _person("contributor", statement, f' contributorType="{contributor_type}"')
        case "subject" if term == "discipline":
            mark = inferred_mark(chinese) if is_inferred(statement) else ""
            for text in filter(None, (value, statement.wording)):
                yield "subjects", element("datacite:subject", text + mark, {})
        case "subject":
            yield "subjects", element("datacite:subject", value, {"subjectScheme": statement.scheme, **lang})
        case "format" if term in ("page", "extent"):
            yield "sizes", element("datacite:size", label_of(term, chinese) + value, {})
        case "description" if term == "degreeLevel" and statement.code:
            return  # The type gives the level.
        case "language" | "publisher" | "description" | "format" | "source" | "coverage" as name:
            # A note such as "Includes references" must not be taken for the abstract, so that is written first.
            group = "abstract" if term == "abstract" else name
            yield group, element(f"dc:{name}", label_of(term, chinese) + value, lang)


def _identifiers(record: Record, access: Access) -> Iterator[tuple[str, str]]:
    """Yield the other identifiers of the work, and those of related works, each with its group."""
    own = {access.landing_page, *(file.url for file in access.files)}
    for statement in record.all("identifier", *_RELATION_TYPES):
        value, kind = statement.value, _identifier_type(statement.value, statement.scheme)
        if statement.term == "identifier" and value not in own:
            attributes = {"alternateIdentifierType": kind or "local"}
            yield "alternateIdentifiers", element("datacite:alternateIdentifier", value, attributes)
        elif kind and (relation := _RELATION_TYPES.get(statement.term)):
            attributes = {"relatedIdentifierType": kind.replace("HANDLE", "Handle"), "relationType": relation}
            yield "relatedIdentifiers", element("datacite:relatedIdentifier", value, attributes)


def _dates(record: Record, access: Access) -> Iterator[tuple[str, str]]:
    if (main := main_date(record)) is None:
        return
    days = {"Issued": main.value[:10]}
    if access.status == EMBARGOED and access.embargo_end:
        # The guidelines want the embargo's start too. Sources do not send it, so the work's date stands for it.
        days |= {"Accepted": min(days["Issued"], access.embargo_end), "Available": access.embargo_end}
    for date_type, day in days.items():
        yield "dates", element("datacite:date", day, {"dateType": date_type})


def _access_elements(access: Access) -> Iterator[str]:
    if address := access.landing_page or next((file.url for file in access.files), None):
        yield element("datacite:identifier", address, {"identifierType": _identifier_type(address) or "URL"})
    status = STATUSES.get(access.status or "")
    if status:
        yield element("datacite:rights", status.coar_label, {"rightsURI": status.coar_uri})
    if access.licence:
        yield element("licenseCondition", access.licence, {"uri": access.licence})
    for url, media_type in access.files:
        rights = status.coar_uri if status else None
        yield element("file", url, {"accessRightsURI": rights, "mimeType": media_type, "objectType": "fulltext"})


class OpenAire(Format):
    prefix = "oai_openaire"
    namespace = _NAMESPACE
    root = "resource"
    declarations: ClassVar = {
        "xmlns": _NAMESPACE,
        "xmlns:datacite": "http://datacite.org/schema/kernel-4",
        "xmlns:dc": xml_text.DC,
    }
    official_schema = "https://www.openaire.eu/schema/repo-lit/4.0/openaire.xsd"

    def accepts(self, record: Record) -> bool:
        """True if the record has the mandatory fields. The schema does not check them, but OpenAIRE does."""
        return bool(record.all("accessStatus")) and _MANDATORY.isdisjoint(missing_fields(record))

    def write(self, record: Record, schema_base: str) -> str:
        chinese, access, kind = is_chinese(record), access_of(record), publication_type(record)
        groups: dict[str, dict[str, None]] = defaultdict(dict)
        described = (_elements(statement, chinese) for statement in in_own_language(record).statements)
        for group, written in chain(*described, _identifiers(record, access), _dates(record, access)):
            groups[group][written] = None
        groups["description"] = groups["abstract"] | groups["description"]
        children = []
        for name in _GROUPS:
            content = "".join(groups[name])
            children.append(f"<datacite:{name}>{content}</datacite:{name}>" if content and name[-1] == "s" else content)
        children.append(
            element("resourceType", kind.label, {"resourceTypeGeneral": kind.general, "uri": kind.coar_uri})
        )
        return self.wrap_in_root([*children, *_access_elements(access)], schema_base)
