"""Reads the Dublin Core family: oai_dc, qualified DC, basic, thesis, ETD-MS and the British Library's UKETD_DC."""

import re
from functools import lru_cache

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import access, extensions, reader_base, xml_text
from metadata_formats.added_words import is_chinese
from metadata_formats.disciplines import is_inferred
from metadata_formats.normalisers.access_wordings import LONGEST_WORDING, NOTE, claim_in
from metadata_formats.normalisers.person_names import PERSON_TERMS
from metadata_formats.personal_details import is_identity_number
from metadata_formats.reader_base import Reader
from metadata_formats.record import MAIN_DATE, UNKNOWN_ELEMENT, Extension, Problem, Record, Statement
from metadata_formats.terms import TERMS, family, name_key
from metadata_formats.xml_text import LANG, normalise_namespace, split_tag, text_of

DC_NAMESPACES = {normalise_namespace(ns) for ns in (xml_text.DC, xml_text.DCTERMS, "http://purl.org/dc/elements/1.0/")}
_KNOWN_NAMESPACES = DC_NAMESPACES | {
    normalise_namespace(namespace)
    for namespace in (
        *(xml_text.BASIC, xml_text.THESIS, xml_text.ETDMS, xml_text.ETDMS_1_1, xml_text.OAI_DC),
        # An element that lost its prefix has no namespace, or that of the response.
        *("", xml_text.OAI_PMH),
    )
}

_TERM_OF_NAME = {name_key(name): name for name in TERMS if name not in access.TERMS} | {
    "alternativetitle": "alternative",
    "submitted": "dateSubmitted",
    "license": "rights",
    "rightsholder": "rights",
    "degreename": "degreeTitle",
    "degreediscipline": "discipline",
    "degreegrantor": "grantor",
    "degreedepartment": "organization",
}
_TERM_OF_ROLE = {
    **dict.fromkeys(("advisor", "adviser", "coadvisor", "supervisor", "cosupervisor"), "advisor"),
    **dict.fromkeys(("thesisadvisor", "ths", "导师", "指导教师", "指導教授"), "advisor"),
    **dict.fromkeys(("committeemember", "committeechair", "chair", "examiner", "referee"), "committeeMember"),
    **dict.fromkeys(("organization", "department"), "organization"),
    "contributororganization": "contributorOrganization",
}

# ETD-MS 1.1 numbers the levels. Other sources number them in other ways.
_ETDMS_LEVELS = {"0": "bachelor", "1": "master", "2": "doctoral"}
_ETDMS_RIGHTS = {"0": access.METADATA_ONLY, "1": access.RESTRICTED, "2": access.OPEN}
# The note by which oaihub says that a 0 is an embargo.
_EMBARGO_NOTE = re.compile(r"Embargoed(?: until [\d-]{10})?|延迟(?:至 [\d-]{10} )?开放")
_DATES = family("date")
_MAY_HOLD_IDENTITY_NUMBER = frozenset((None, "creator", "contributor", "identifier", "description"))
_OWN_ROOT_NAMESPACES = (f"{{{xml_text.BASIC}}}", f"{{{xml_text.QDC}}}")
_EPRINTS_PAGE = re.compile(
    r"https?://(?![^/]*(?:doi\.org|handle\.net))[^/]+/(?:(?:[\w-]+/)?(?:id/eprint/)?\d+/|(?:id/eprint/)?\d+)"
)
_XSI_TYPE = f"{{{xml_text.XSI}}}type"
_RESOURCE = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}resource"

UKETD_DC = "http://naca.central.cranfield.ac.uk/ethos-oai/2.0/"
_UKETD_TERMS = normalise_namespace("http://naca.central.cranfield.ac.uk/ethos-oai/terms/")


@lru_cache(maxsize=4096)
def _term_of(tag: str, root_tag: str, in_degree: bool) -> str | None:
    namespace, name = split_tag(tag)
    if namespace not in _KNOWN_NAMESPACES and root_tag.rpartition("}")[0] != tag.rpartition("}")[0]:
        return None
    # Digital Commons writes refinements with dots: date.created, thesis.degree.name.
    name = name.removeprefix("thesis.")
    element, _, refinement = name.partition(".")
    spellings = (f"degree{name}" if in_degree else name, name, refinement, element + refinement, element)
    return next(filter(None, (_TERM_OF_NAME.get(name_key(spelling)) for spelling in spellings)), None)


def _thesis_role(role: str) -> str | None:
    term = reader_base.term_of_role(role)
    return term if term in ("advisor", "committeeMember") else None


def _qualified_statement(element: _Element, term: str, value: str, lang: str | None) -> Statement:
    scheme = element.get(_XSI_TYPE) or element.get("scheme")
    if term == "identifier" and (scheme or "").endswith(":FullText"):
        return Statement("fullText", value, code=element.get("mediaType"))
    if term == "contributor":
        role = element.get("role") or (scheme or "").rpartition(":")[2]
        term, scheme = _TERM_OF_ROLE.get(name_key(role)) or _thesis_role(role) or term, None
    elif term == "description" and element.get("role") == "abstract":  # ETD-MS 1.1
        term = "abstract"
    elif term == "description" and element.get("role") == "release" and _EMBARGO_NOTE.fullmatch(value):
        term = "accessRights"
    statement = Statement(term, value, element.get(LANG, lang), scheme, element.get("code"))
    if term in PERSON_TERMS:
        link, other_names = element.get("resource", ""), element.get("otherNames", "").split("; ")
        return replace(
            statement, orcid=link if "orcid.org/" in link else None, other_names=tuple(filter(None, other_names))
        )
    # A discipline that an oaihub upstream inferred stays inferred.
    if (basis := element.get("basis")) and is_inferred(inferred := replace(statement, basis=basis)):
        return inferred
    return statement


def _local_statement(element: _Element, term: str | None, value: str, lang: str | None) -> Statement | None:
    """Read a local term, whose declaration the thesis format writes in attributes. None for other elements."""
    name = element.get("name")
    if not (name and element.get(_XSI_TYPE, "").endswith(":Local") and extensions.NAME.fullmatch(name)):
        return None
    extension = Extension(name, element.get("label") or name, term and TERMS[term].element, element.get("definedBy"))
    return Statement(extension.parent, value, element.get(LANG, lang), element.get("scheme"), extension=extension)


def _read_children(parent: _Element, root_tag: str, record: Record, lang: str | None, in_degree: bool) -> None:
    statements = record.statements
    lang = parent.get(LANG, lang)
    for element in parent.iterchildren("*"):
        tag = str(element.tag)
        term = _term_of(tag, root_tag, in_degree)
        has_children = len(element)
        if has_children and term in (None, "degree") and element.find("*") is not None:
            _read_children(element, root_tag, record, lang, term == "degree")
            value = " ".join(filter(None, [element.text, *(child.tail for child in element)])).strip()
        else:
            value = (text_of(element) if has_children else element.text or "").strip()
        if not value and not (value := element.get(_RESOURCE) or element.get("resource") or ""):
            continue
        if term in _MAY_HOLD_IDENTITY_NUMBER and is_identity_number(value):
            continue
        has_attributes = element.keys()
        if has_attributes and (local := _local_statement(element, term, value, lang)):
            statements.append(local)
        elif term is None:
            record.problems.append(Problem(UNKNOWN_ELEMENT, tag, value))
        elif tag.endswith("rightsHolder"):
            # A bare name would not read as a statement of rights.
            statements.append(Statement(term, f"Rights holder: {value}", lang))
        elif not has_attributes:
            statements.append(Statement(term, value, lang))
        elif element.get("role") == "wording" and statements and statements[-1].term == term:
            statements[-1] = replace(statements[-1], wording=value)
        else:
            statements.append(_qualified_statement(element, term, value, lang))


def _add_eprints_page(record: Record) -> None:
    """Make a record's own page its first identifier. EPrints gives it as a relation, beside other people's pages."""
    pages = [link for link in record.values("relation") if _EPRINTS_PAGE.fullmatch(link)]
    if not pages:
        return
    identifiers = record.values("identifier")
    above_files = [page for page in pages if any(name.startswith(page.rstrip("/") + "/") for name in identifiers)]
    if not {"PeerReviewed", "NonPeerReviewed"}.isdisjoint(record.values("type")):
        pages.sort(key=lambda page: ("/id/eprint/" not in page, not page.endswith("/")))
    else:
        pages = [page for page in pages if "/id/eprint/" in page and not any("://" in name for name in identifiers)]
    if (own := above_files or pages) and own[0] not in identifiers:
        record.statements.insert(0, Statement("identifier", own[0], basis="relation"))


def read_dublin_core(root: _Element) -> Record:
    record = Record()
    _read_children(root, str(root.tag), record, None, False)
    _add_eprints_page(record)
    return record


def read_qualified(root: _Element) -> Record:
    """Read qualified Dublin Core, and restore the main date of a thesis that another oaihub served.

    basic and qdc have no term for the date of an award or a defence, so oaihub writes it as the first plain date.
    """
    record = read_dublin_core(root)
    if not str(root.tag).startswith(_OWN_ROOT_NAMESPACES) or not _written_by_oaihub(record.values("type")):
        return record
    first = next((statement for statement in record.statements if statement.term in _DATES), None)
    if first and first.term == "date" and first.scheme and len(first.value) <= 10:
        record.statements[record.statements.index(first)] = replace(first, code=MAIN_DATE)
    return record


def _written_by_oaihub(types: list[str]) -> bool:
    """True if these are the types that oaihub gives a thesis. In other records the order of dates means nothing."""
    is_thesis = not {"学位论文", "thesis"}.isdisjoint(map(str.lower, types))
    return is_thesis and any(name.startswith("info:eu-repo/semantics/") for name in types)


def _mark_added_words(record: Record) -> None:
    """Give a basis to the type and level that oaihub added to a thesis that is not Chinese. It tags those as `zh`."""
    for position, s in enumerate(record.statements):
        is_word = s.lang == "zh" and ((s.term, s.value) == ("type", "学位论文") or (s.term == "degreeLevel" and s.code))
        if is_word and not is_chinese(record):
            record.statements[position] = replace(s, lang=None, basis="default")


def _read_numbered_rights(record: Record) -> None:
    """Read the rights of ETD-MS. Its 0, "not public", is an embargo only if a note says so."""
    for position, statement in enumerate(record.statements):
        if statement.term == "rights" and (status := _ETDMS_RIGHTS.get(statement.value)):
            notes = record.values("description", "accessRights")
            claims = (claim_in(note, NOTE) for note in notes if len(note) < LONGEST_WORDING)
            if status == access.METADATA_ONLY and any(claim and claim.status == access.EMBARGOED for claim in claims):
                status = access.EMBARGOED
            record.statements[position] = Statement("accessStatus", access.STATUSES[status].eu_repo)


def read_thesis(root: _Element) -> Record:
    """Read a format that is made for theses. Using that format is evidence that the record is a thesis."""
    record = read_dublin_core(root)
    if str(root.tag).startswith(f"{{{xml_text.THESIS}}}"):
        _mark_added_words(record)
    if record.statements:
        record.derive(Statement("type", "学位论文", basis="format"))
    if "/etdms/" in str(root.tag):
        record.statements = [
            replace(s, code=_ETDMS_LEVELS.get(s.value, s.code)) if s.term == "degreeLevel" else s
            for s in record.statements
        ]
        _read_numbered_rights(record)
    return record


def read_uketd(root: _Element) -> Record:
    common = read_thesis(root)
    record = Record()
    for statement in common.statements:
        is_own_page = statement.term == "isReferencedBy"  # That is how the profile uses this term.
        record.statements.append(replace(statement, term="identifier") if is_own_page else statement)
        if is_own_page and statement.value.startswith("http"):
            record.statements.append(Statement("landingPage", statement.value))
    for problem in common.problems:
        namespace, name = split_tag(problem.term)
        if namespace != _UKETD_TERMS:
            record.problems.append(problem)
        elif not reader_base.is_administrative(name):
            reader_base.add(record, reader_base.listed_meaning("uketdterms", name), problem.term, problem.value)
    return record


READER = Reader("uketd_dc", read_uketd, ("uketddc",), (UKETD_DC,))
