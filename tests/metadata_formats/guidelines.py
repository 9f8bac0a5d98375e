"""The mandatory fields of OpenAIRE's guidelines, checked on served XML. Nothing here uses oaihub's own code."""

import re

from lxml import etree

NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "datacite": "http://datacite.org/schema/kernel-4",
    "oaire": "http://namespace.openaire.eu/schema/oaire/",
}
_TYPES_3 = (
    "article|bachelorThesis|masterThesis|doctoralThesis|book|bookPart|review|conferenceObject|lecture|workingPaper"
    "|preprint|report|annotation|contributionToPeriodical|patent|other"
)
_RIGHTS_4 = {
    "c_abf2": "open access",
    "c_f1cf": "embargoed access",
    "c_16ec": "restricted access",
    "c_14cb": "metadata only access",
}
_DATE = re.compile(r"\d{4}(-\d\d(-\d\d)?)?")


def _finder(document):
    root = etree.fromstring(document)
    return lambda path: [text for text in root.xpath(path, namespaces=NAMESPACES) if text.strip()]


def faults_in_openaire3(document):
    find = _finder(document)
    dates, types, identifiers = (find(f"dc:{name}/text()") for name in ("date", "type", "identifier"))
    levels = "(open|embargoed|restricted|closed)Access"
    rights = [text for text in find("dc:rights/text()") if re.fullmatch(f"info:eu-repo/semantics/{levels}", text)]
    ends = [text for text in dates if re.fullmatch(r"info:eu-repo/date/embargoEnd/\d{4}-\d\d-\d\d", text)]
    checks = {
        "title": find("dc:title/text()"),
        "creator": find("dc:creator/text()"),
        "date": dates and _DATE.fullmatch(dates[0]),
        "type": types and re.fullmatch(f"info:eu-repo/semantics/({_TYPES_3})", types[0]),
        "identifier": identifiers and re.match("https?://", identifiers[0]),
        "rights": len(rights) == 1,
        "embargo": ends or "info:eu-repo/semantics/embargoedAccess" not in rights,
    }
    return {name for name, is_met in checks.items() if not is_met}


def faults_in_openaire4(document):
    find = _finder(document)
    issued = find("datacite:dates/datacite:date[@dateType='Issued']/text()")
    rights = list(zip(find("datacite:rights/@rightsURI"), find("datacite:rights/text()"), strict=True))
    allowed = {(f"http://purl.org/coar/access_right/{code}", label) for code, label in _RIGHTS_4.items()}
    kinds = find("datacite:identifier[text()]/@identifierType")
    types = find("oaire:resourceType[text() and @resourceTypeGeneral]/@uri")
    checks = {
        "title": find("datacite:titles/datacite:title/text()"),
        "creator": find("datacite:creators/datacite:creator/datacite:creatorName/text()"),
        "date": len(issued) == 1 and _DATE.fullmatch(issued[0]),
        "type": len(types) == 1 and types[0].startswith("http://purl.org/coar/resource_type/c_"),
        "identifier": len(kinds) == 1 and kinds[0] in ("ARK", "DOI", "HANDLE", "PURL", "URL", "URN"),
        "rights": len(rights) == 1 and rights[0] in allowed,
        "embargo": "embargoed access" not in dict(rights).values()
        or {"Accepted", "Available"} <= set(find("datacite:dates/datacite:date/@dateType")),
    }
    return {name for name, is_met in checks.items() if not is_met}
