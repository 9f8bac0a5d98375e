"""Reads a materials science dataset: its whole tree, and its statements in Dublin Core.

The standard has no crosswalk to Dublin Core, so this one is oaihub's own.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials import LANGUAGES, NAMESPACE, ROOT, Definition, code_lists, code_name, find_code, paths
from metadata_formats.materials.tree import (
    canonical,
    declared_extensions,
    extensions_in,
    find_all,
    value_at,
    value_of,
    walk,
)
from metadata_formats.normalisers.encoding_schemes import fits_scheme
from metadata_formats.normalisers.languages import language_tag
from metadata_formats.reader_base import Reader
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.secrecy.records import add_dataset_marks
from metadata_formats.terms import name_key
from metadata_formats.text import clean
from metadata_formats.xml_text import LANG, local_name

# DCMI terms that the basic set lacks, and the term in which each is stored and served outside qdc.
DCMI_ONLY = {"rightsHolder": "rights", "provenance": "description", "accrualPeriodicity": None}

_SCRIPTS = {"zh-CHS": "zh-Hans", "zh-CHT": "zh-Hant"}

_BY_DATE_TYPE: dict[str, str | None] = {"001": "created", "002": "issued", "003": "modified"}
_BY_ROLE: dict[str, str | None] = {
    **dict.fromkeys(("006", "008"), "creator"),
    **dict.fromkeys(("001", "005", "010"), "publisher"),
    "003": "rightsHolder",
    "004": None,
}


# The docstrings of these functions are printed in the crosswalk table of docs/standards/materials.md.
def _plain(element: _Element, definition: Definition) -> str:
    return code_name(definition.type, value_of(element))


def _labelled(element: _Element, definition: Definition) -> str:
    """After its Chinese label"""
    return f"{definition.label}：{value}" if (value := _plain(element, definition)) else ""


def _date(element: _Element, definition: Definition) -> str:
    return value_at(element, "refDate")


def _party(element: _Element, definition: Definition) -> str:
    """The person, else the organisation, else the position"""
    return value_at(element, "rpIndName") or value_at(element, "rpOrgName") or value_at(element, "rpPosName")


def _series(element: _Element, definition: Definition) -> str:
    """Name, issue and pages"""
    return ", ".join(filter(None, (value_at(element, name) for name in definition.children)))


def _format(element: _Element, definition: Definition) -> str:
    """Name and version; a media type alone"""
    name = value_at(element, "formatName")
    return name if not name or fits_scheme(name, "IMT") else f"{name} {value_at(element, 'formatVer')}".strip()


def _language(element: _Element, definition: Definition) -> str:
    tag = _plain(element, definition)
    return _SCRIPTS.get(tag, tag)


def _link(element: _Element, definition: Definition) -> str:
    """Only if it is a URL"""
    return value if "://" in (value := value_of(element)) else ""


class Rule(NamedTuple):
    path: str
    term: str | None
    value: Callable[[_Element, Definition], str] = _plain
    by: tuple[str, dict[str, str | None]] | None = None
    """The name of a coded child, and the term for each of its codes. `term` applies to any other code."""
    scheme: str | None = None


RULES = (
    Rule("dataIdInfo/idCitation/resTitle", "title"),
    Rule("dataIdInfo/idCitation/resAltTitle", "alternative"),
    Rule("dataIdInfo/idCitation/resRefDate", "date", _date, ("refDateType", _BY_DATE_TYPE)),
    Rule("dataIdInfo/idCitation/resEdDate", "date"),
    Rule("dataIdInfo/idAbs", "abstract"),
    Rule("dataIdInfo/idCitation/resEd", "description", _labelled),
    Rule("dataIdInfo/idCitation/otherCitDet", "description", _labelled),
    Rule("dataIdInfo/idCitation/citId", "identifier"),
    Rule("dataIdInfo/idCitation/isbn", "identifier", scheme="ISBN"),
    Rule("dataIdInfo/idCitation/datasetSeries", "isPartOf", _series),
    Rule("dataIdInfo/idCitation/collTitle", "isPartOf"),
    Rule("dataIdInfo/idCitation/issn", "isPartOf", scheme="ISSN"),
    Rule("dataIdInfo/idCitation/citRespParty", "contributor", _party, ("role", _BY_ROLE)),
    Rule("dataIdInfo/idPoC", "contributor", _party, ("role", _BY_ROLE)),
    Rule("dataIdInfo/idCitation/presForm", "type"),
    Rule("dataIdInfo/idPurp", "description", _labelled),
    Rule("dataIdInfo/idCredit", "description", _labelled),
    Rule("dataIdInfo/idStatus", "description", _labelled),
    Rule("dataIdInfo/envirDesc", "description", _labelled),
    Rule("dataIdInfo/descKeys/keyword", "subject"),
    Rule("dataIdInfo/tpCat/catename", "subject"),
    Rule("dataIdInfo/tpCat/catecode", "subject"),
    Rule("dataIdInfo/dataLang", "language", _language),
    Rule("dataIdInfo/resMaint/mainFreq", "accrualPeriodicity"),
    Rule("dataIdInfo/graphOver/bgFileName", "relation", _link),
    Rule("dataIdInfo/resConst/accessConsts", "accessRights"),
    Rule("dataIdInfo/resConst/class", "accessRights"),
    Rule("dataIdInfo/resConst/useConsts", "rights"),
    Rule("dataIdInfo/resConst/useLimit", "rights"),
    Rule("dataIdInfo/dsFormat", "format", _format),
    Rule("distInfo/distFormat", "format", _format),
    Rule("distInfo/distributor/distorCont", "publisher", _party),
    Rule("distInfo/distTranOps/onLineSrc/linkage", "identifier"),
    Rule("distInfo/distTranOps/offLineMed", "medium"),
    Rule("contInfo/healthCont/resDomain", "subject"),
    Rule("contInfo/healthCont/dsTarget", "subject"),
    Rule("contInfo/healthCont/dsFrom", "description", _labelled),
    Rule("contInfo/healthCont/dsFor", "description", _labelled),
    Rule("dqInfo/dataLineage/statement", "provenance"),
    Rule("dtSchInfo/asName", "conformsTo"),
)


@cache
def _definitions() -> dict[str, Definition]:
    return {path.partition("/")[2]: definition for path, definition in paths()}


def _lang(element: _Element) -> str | None:
    return next((lang for ancestor in (element, *element.iterancestors()) if (lang := ancestor.get(LANG))), None)


def qualified(root: _Element) -> Iterator[Statement]:
    """Yield a canonical tree's statements in qualified Dublin Core, including the terms of `DCMI_ONLY`."""
    # The normalisers keep a thesaurus as the scheme only if they know its name.
    thesauri: dict[_Element | None, str] = {
        keywords: value_at(keywords, "thesaName/resTitle") for keywords in find_all(root, "dataIdInfo/descKeys")
    }
    for rule in RULES:
        for element in find_all(root, rule.path):
            term = rule.by[1].get(value_at(element, rule.by[0]), rule.term) if rule.by else rule.term
            if term and (value := rule.value(element, _definitions()[rule.path])):
                yield Statement(term, value, _lang(element), rule.scheme or thesauri.get(element.getparent()) or None)


def statements_of(root: _Element) -> Iterator[Statement]:
    """Yield a canonical tree's statements in the terms of the record model."""
    yield Statement("type", "Dataset", scheme="DCMIType")
    for statement in qualified(root):
        if statement.term not in DCMI_ONLY:
            yield statement
        elif term := DCMI_ONLY[statement.term]:
            # A bare name would not read as a statement of rights.
            label = "拥有者：" if statement.term == "rightsHolder" else ""
            yield Statement(term, label + statement.value, statement.lang, basis=statement.term)


def dcmi_only(tree: str) -> list[Statement]:
    """Return the statements that qdc serves in place of those whose basis is in `DCMI_ONLY`."""
    statements = (statement for statement in qualified(etree.fromstring(tree)) if statement.term in DCMI_ONLY)
    return [
        Statement(
            statement.term, clean(statement.value, keep_lines=True), statement.lang and language_tag(statement.lang)
        )
        for statement in statements
    ]


def _problems(root: _Element) -> Iterator[Problem]:
    """Yield the extensions and codes that are unknown. The tree keeps them, but Dublin Core may lack them."""
    declared = {name for extension in declared_extensions(root) for name in (*extension.names, extension.code)}
    for element, definition in walk(root):
        if definition.children:
            for child in extensions_in(element):
                if name_key(local_name(child)) not in declared:
                    yield Problem("undeclared extension", local_name(child), value_of(child)[:200])
        elif definition.type in code_lists() and definition.type != LANGUAGES:
            value = value_of(element)
            if value and not find_code(definition.type, value) and name_key(value) not in declared:
                yield Problem("not in the code list", definition.name, value[:200])


def read_materials(source: _Element) -> Record:
    root = canonical(source)
    if not any(value_of(element) for element, definition in walk(root) if not definition.children):
        return Record()
    record = Record([*statements_of(root)], list(_problems(root)), etree.tostring(root, encoding="unicode"))
    add_dataset_marks(root, record)
    return record


def is_materials(element: _Element) -> bool:
    """True if the element has a child that the standard defines. The standard has no namespace to go by."""
    return any(ROOT.child(local_name(child)) for child in element.iterchildren("*"))


READER = Reader("materials", read_materials, ("metadata",), (NAMESPACE,), recognises=is_materials)
