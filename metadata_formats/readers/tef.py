"""Reads TEF 2, the format of French theses. Its blocks stand in a METS document, or under any other root."""

import re
from functools import partial

from lxml.etree import _Element

from metadata_formats import secrecy
from metadata_formats.reader_base import Reader, join_person_name
from metadata_formats.readers.other_formats import other_format_error
from metadata_formats.readers.xml_paths import Handlers, PathReader
from metadata_formats.record import Record
from metadata_formats.secrecy.records import keep_marks
from metadata_formats.secrecy.words import DOUBTFUL, Mark
from metadata_formats.xml_text import LANG, split_tag, text_of

TEF = "http://www.abes.fr/abes/documents/tef"

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_CONFIDENTIAL = re.compile(r"(?<!non )(?<!non-)\bconf(?:identi|embargo)", re.IGNORECASE)
_DDC_SET = re.compile(r"ddc:(\d{3})")
_ROLES = {
    **dict.fromkeys(("auteur", "coAuteur"), "creator"),
    **dict.fromkeys(("directeurThese", "coDirecteurThese"), "advisor"),
    **dict.fromkeys(("presidentJury", "membreJury", "rapporteur"), "committeeMember"),
}


def _read_person(term: str, reader: PathReader, person: _Element) -> None:
    """Read a name and its ORCID. The birth name, birthday, nationality and student number are left out."""
    name = join_person_name(reader.take(person.find("{*}nom")), reader.take(person.find("{*}prenom")))
    numbers = person.iterchildren("{*}autoriteExterne")
    orcid = next((number.text for number in numbers if number.get("autoriteSource", "").lower() == "orcid"), None)
    reader.add_person(term, [(name, None)], orcid)


def _read_headings(reader: PathReader, headings: _Element) -> None:
    for heading in headings.iterchildren("*"):
        parts = map(reader.take, heading.findall("*") or [heading])
        reader.add("subject", "--".join(filter(None, parts)), headings.get(LANG))


def _read_set(reader: PathReader, spec: _Element) -> None:
    if number := _DDC_SET.fullmatch(text_of(spec).strip()):
        reader.add("subject", number[1], scheme="DDC")


_HANDLERS: Handlers = {
    **{name: partial(_read_person, term) for name, term in _ROLES.items()},
    "sujetRameau": _read_headings,
    "oaiSetSpec": _read_set,
}


def _add_restrictions(reader: PathReader, root: _Element) -> None:
    """Add confidentiality as a secrecy level, and the last day of any restriction as the date of the full text.

    TEF writes "confidentialité" or "restriction" with two dates. The national system, STAR, also has attributes.
    """
    restrictions = [text_of(element) for element in root.iter("{*}ConstraintDescription")]
    for diffusion in root.iter("{*}diffusion"):
        restrictions += (diffusion.get(f"restrictionTemporelle{part}", "") for part in ("Type", "Fin"))
        restrictions.append(diffusion.get("embargoFin", ""))
        if end := diffusion.get("confidentialiteFin", "").strip():
            restrictions.append(f"confidentialité {end}")
    if any(map(_CONFIDENTIAL.search, restrictions)):
        reader.add(secrecy.TERM, "confidential")
    reader.add("embargoEnd", max(_DAY.findall(" ".join(restrictions)), default=""))
    for permissions in root.iterfind(".//{*}Context[@CONTEXTCLASS='GENERAL PUBLIC']/{*}Permissions"):
        if permissions.get("DISCOVER") in ("false", "0"):
            keep_marks(reader.record, [("Permissions", Mark(DOUBTFUL, 'DISCOVER="false"'))])


def _is_reportable(tag: str) -> bool:
    """False for authority numbers, and for the national systems' extensions, which hold a student's enrolment."""
    namespace, name = split_tag(tag)
    return "theses.fr" not in namespace and not name.startswith("autorite")


def read_tef(root: _Element) -> Record:
    if root.find(".//{*}mainTitle") is not None:
        raise other_format_error("TEF 1")
    reader = PathReader("tef", _HANDLERS)
    for block in root.iter("{*}thesisRecord", "{*}thesisAdmin", "{*}edition"):
        reader.read_children(block)
    reader.record.problems = [problem for problem in reader.record.problems if _is_reportable(problem.term)]
    _add_restrictions(reader, root)
    return reader.finish(root, is_thesis_format=True)


def has_blocks_of_one_thesis(root: _Element) -> bool:
    return len(root.findall("{*}thesisRecord")) == 1


READER = Reader("tef", read_tef, ("thesisrecord",), (TEF,))
