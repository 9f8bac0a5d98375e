"""Reads the XML that ProQuest's ETD Administrator delivers with each thesis, whose root is DISS_submission."""

import re
from functools import partial

from lxml.etree import _Element

from metadata_formats.access import EMBARGOED, STATUSES
from metadata_formats.reader_base import Reader
from metadata_formats.readers.xml_paths import Handlers, PathReader
from metadata_formats.record import Record
from metadata_formats.tabular.cells import split_cell
from metadata_formats.xml_text import local_name

# Only the copy inside a SWORD package has a namespace.
_NAMESPACE = "http://www.etdadmin.com/ns/etdsword"
_US_DATE = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_EMBARGOES = {"1": "6 months", "2": "1 year", "3": "2 years", "4": "until further notice"}


def _day_in(text: str) -> str:
    """Return the day with which a text begins, or "". ProQuest writes the month first."""
    if parts := _US_DATE.match(text.strip()):
        return f"{parts[3]}-{parts[1]:0>2}-{parts[2]:0>2}"
    return day[0] if (day := _ISO_DATE.match(text.strip())) else ""


def _read_person(term: str, reader: PathReader, person: _Element) -> None:
    """Read a name and its ORCID. The addresses and the citizenship beside them are left out."""
    for name in person.findall("{*}DISS_name") or [person]:
        family, first, middle, suffix = (
            reader.take(name.find(f"{{*}}DISS_{part}")) for part in ("surname", "fname", "middle", "suffix")
        )
        whole = ", ".join(filter(None, (family, f"{first} {middle}".strip(), suffix)))
        reader.add_person(term, [(whole, None)], person.findtext(".//{*}DISS_orcid"))


def _read_authorship(reader: PathReader, authorship: _Element) -> None:
    for author in authorship.iterchildren("{*}DISS_author"):
        _read_person("creator", reader, author)


def _read_acceptance(reader: PathReader, date: _Element) -> None:
    text = reader.take(date)
    # The first of January stands for a year whose day is not known.
    reader.add("dateAccepted", _day_in(text).removesuffix("-01-01") or text)


def _read_category(reader: PathReader, category: _Element) -> None:
    name = reader.take(category.find("{*}DISS_cat_desc"))
    reader.add("subject", name or reader.take(category.find("{*}DISS_cat_code")))


def _read_keywords(reader: PathReader, keywords: _Element) -> None:
    for keyword in split_cell("subject", reader.take(keywords)):
        reader.add("subject", keyword)


def _read_abstract(reader: PathReader, abstract: _Element) -> None:
    paragraphs = [reader.take(paragraph) for paragraph in abstract if local_name(paragraph) == "DISS_para"]
    reader.add("abstract", "\n".join(filter(None, paragraphs)) or reader.take(abstract))


def _add_embargo(reader: PathReader, root: _Element) -> None:
    """Add the embargo that the author chose for the university's repository, or else the one for ProQuest's own.

    A length gives no date, because universities count it from different days.
    """
    delay = root.findtext("{*}DISS_repository/{*}DISS_delayed_release", "").strip()
    ends = [_day_in(restriction.get("remove", "")) for restriction in root.iter("{*}DISS_sales_restriction")]
    if end := _day_in(delay) or ("" if "never" in delay.lower() else max(ends, default="")):
        reader.add("embargoEnd", end)
        # The access option says what follows the embargo.
        reader.add("accessStatus", STATUSES[EMBARGOED].eu_repo)
    elif length := delay or _EMBARGOES.get(root.get("embargo_code", "")):
        reader.add("accessRights", f"Embargo: {length}")


_HANDLERS: Handlers = {
    "DISS_authorship": _read_authorship,
    "DISS_description/DISS_advisor": partial(_read_person, "advisor"),
    "DISS_description/DISS_cmte_member": partial(_read_person, "committeeMember"),
    "DISS_description/DISS_dates/DISS_accept_date": _read_acceptance,
    "DISS_description/DISS_categorization/DISS_category": _read_category,
    "DISS_description/DISS_categorization/DISS_keyword": _read_keywords,
    "DISS_content/DISS_abstract": _read_abstract,
    "DISS_content/DISS_supp_abstract": _read_abstract,
}


def read_proquest(document: _Element) -> Record:
    """Read a DISS_submission, or the METS document around one."""
    root = next(document.iter("{*}DISS_submission"), document)
    reader = PathReader("proquest", _HANDLERS)
    reader.read_children(root)
    for description in root.iterchildren("{*}DISS_description"):
        reader.add("degreeLevel", description.get("type", ""))
        reader.add("page", description.get("page_count", "").lstrip("0"))
        # A bare number is the university's own, and may be the student's.
        if ":" in (external_id := description.get("external_id", "")):
            reader.add("identifier", external_id)
    _add_embargo(reader, root)
    return reader.finish(document, is_thesis_format=True)


READER = Reader("proquest", read_proquest, ("diss_submission",), (_NAMESPACE,), recognises=lambda root: True)
