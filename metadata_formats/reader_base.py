"""What all readers share: the `Reader` type, its error, and the mapping of field names to terms.

A field name has the form `element.qualifier`. DSpace has such names, and MODS and UKETD reuse them.
"""

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from lxml.etree import _Element

from metadata_formats import access
from metadata_formats.personal_details import is_identity_number
from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.terms import TERMS, name_key, scheme_named
from metadata_formats.text import HAN, fold
from metadata_formats.vocabularies import table
from oaihub_messages import CodedError

PERSONAL = re.compile(
    "email|phone|^mail$|^mobile$|homeaddress|birth|pass?aporte|passport|wechat|weixin|qq"
    "|gender$|^sex$|ethnicity|nationality|marital|bank(?:account|card)"
    "|idcard|identity(?:card|number)|nationalid|socialsecurity(?:n|$)|^ssn$|cpf|cedula"
    "|^dni|(?:author|autor|creator|advisor|asesor)dni$"
    "|邮箱|电子邮件|电话|手机|联系方式|住址|(?:家庭|通[讯信]|联系)地址|身份证|证件号|护照|出生|生日"
    "|微信|宿舍|邮编|邮政编码|联系人|身分证|银行|卡号|[账帐]号|社保|考生编?号|准考证|成绩|绩点"
    "|geburt|geschlecht|anschrift|telefon|téléphone|courriel|naissance|nationalité|^sex[eo]$|^adresse|correo|nacimiento"
    "|nacionalidad|nascimento|endere[cç]o|domicilio|celular|^g[eéê]nero$|生年月日|メール|^住所|连[络絡]先|本籍"
    "|政治面貌|民族(?![学语文])|籍贯|国籍|户[籍口]|生源地|性别|年龄|婚[姻否]|宗教信仰|健康状况|家长"
)
# Personal details, depositors and grades. These are not even reported as problems, because reports show problems.
_ADMINISTRATIVE = re.compile(
    f"{PERSONAL.pattern}|provenance|submitter|submittedby|approver|checksum|orcid|authoridentifier"
    "|student(?:id|number|no)|学号|^grade$|lattes|researcherid"
)
# Details of a person other than the name: creator.ID, contributor.advisor1ID.
_PERSON_DETAIL = re.compile(
    "(?:creator|contributor|author|advis[eo]r|supervisor|referee|committee|作者|导师)"
    r".*(?:id|identifier|number|ur[il]|isni|viaf|scopus|homepage|address|country|编号|工号)s?\d*$"
)
_AFFILIATION = re.compile(r"(?P<whose>.*?)(?:affiliation|institution|department|dept|单位)s?\d*")
_PUBLISHER_DETAILS = ("country", "city", "place", "location", "address", "initials", "acronym", "url", "uri", "id")
_PEOPLE = ("creator", "contributor", "advisor", "committeeMember")
_NUMBER_OR_URL = re.compile(r"\d[\d ./-]{3,}[\dXx]|https?://\S+")
# A name with several roles is stated once, in the first of these that it has.
_ROLE_ORDER = ("creator", "advisor", "grantor", "committeeMember")
_RELATOR_CODE = re.compile("(?:.*/)?[a-z0-9]{3}")
# Words that do not change a role: "professor co-directing dissertation", "second thesis advisor".
_ROLE_DETAIL = re.compile(
    r"\b(?:co(?=-| |advis|super|direct|chair|promot|mentor|major)|(?:joint|first|second|third|primary|secondary"
    r"|principal|main|associate|assistant|external|internal|outside|academic|faculty|research|professor|member|thesis"
    r"|dissertation|treatise|doctoral|honors|degree|of|the)\b)"
)
# A field named fulltext may hold the text itself, or a note on it.
_TERM_NAMED = {name_key(name): term for name, term in TERMS.items() if name != "fullText"}
_ABOUT_ACCESS = frozenset(("accessRights", *access.TERMS))


class Meaning(NamedTuple):
    term: str
    scheme: str | None = None


_MEANINGS = {
    name: Meaning(row["term"], row["scheme"] or None) for row in table("fields") for name in row["names"].split()
}


@lru_cache(maxsize=4096)
def is_administrative(*parts: str) -> bool:
    """True if a field with this name holds personal or internal data, which is neither served nor reported."""
    keys = [name_key(fold(part)) for part in parts]
    return any(map(_ADMINISTRATIVE.search, keys)) or bool(_PERSON_DETAIL.search("".join(keys)[:200]))


@lru_cache(maxsize=4096)
def listed_meaning(element: str, qualifier: str) -> Meaning | None:
    """Look up a field in vocabularies/fields.tsv."""
    # Sites number a role that they repeat: advisor1, advisor2.
    element, qualifier = name_key(element), name_key(qualifier).rstrip("0123456789")
    return _MEANINGS.get(f"{element}.{qualifier}") or _MEANINGS.get(f"*.{qualifier}")


@lru_cache(maxsize=4096)
def qualified_meaning(element: str, qualifier: str) -> Meaning | None:
    """Return the meaning of a qualified Dublin Core element. An unknown qualifier is ignored, as DCMI intends."""
    if meaning := listed_meaning(element, qualifier):
        return meaning
    term, refinement = _TERM_NAMED.get(name_key(element)), _TERM_NAMED.get(name_key(qualifier))
    # An unknown qualifier of degree, such as its place or year, does not name a degree.
    if term is None or (term.name == "degree" and qualifier):
        return None
    if term.name == "publisher" and name_key(qualifier) in _PUBLISHER_DETAILS:
        return None
    if term.name in _PEOPLE and (body := _AFFILIATION.fullmatch(name_key(qualifier))):
        is_authors = term.name == "creator" or term_of_role(body["whose"]) in ("creator", None)
        return Meaning("organization" if is_authors else "contributorOrganization")
    if term.name == "contributor" and (role := term_of_role(qualifier)) in ("advisor", "committeeMember"):
        return Meaning(str(role))
    if refinement and refinement.element == term.name:
        return Meaning(refinement.name)
    if term.name == "date" and "embargo" in qualifier.lower():
        return Meaning("embargoEnd")
    # Sites put any local number under identifier.uri, so a URI is recognised later, by its form.
    scheme = scheme_named(qualifier)
    return Meaning(term.name, scheme if term.name in ("subject", "identifier") and scheme != "URI" else None)


@cache
def _relators(column: str) -> dict[str, str]:
    return {name_key(role): row["term"] for row in table("relators") for role in row[column].split(";") if role}


@lru_cache(maxsize=4096)
def term_of_role(role: str) -> str | None:
    """Return the term for a role, which may be a word, a relator code or the URI of a code."""
    role = role.rpartition("/")[2]
    meaning = listed_meaning("contributor", role)
    if term := _relators("roles").get(name_key(role)) or (meaning and meaning.term):
        return term
    words = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", role[:100]).lower()
    return _relators("main_words").get(name_key(_ROLE_DETAIL.sub("", words)))


def term_of_roles(roles: Iterable[str]) -> str | None:
    """Return the best term for a name's roles. Words beat codes: catalogues code all committee members `ths`."""
    known = [(role, term) for role in roles if (term := term_of_role(role))]
    in_words = [term for role, term in known if term != "contributor" and not _RELATOR_CODE.fullmatch(role)]
    terms = in_words or [term for _, term in known]
    return next((term for term in (*_ROLE_ORDER, *terms) if term in terms), None)


def join_person_name(family: str, given: str) -> str:
    """Join the parts of a name as "Doe, Jane". A Chinese name has no separator."""
    return ("" if HAN.search(family) else ", ").join(filter(None, (family, given)))


def add(
    record: Record,
    meaning: Meaning | None,
    name: str,
    value: str | None,
    lang: str | None = None,
    orcid: str | None = None,
) -> None:
    """Add a field's value as a statement or, if the field has no known meaning, as a problem."""
    if not (value := (value or "").strip()) or is_identity_number(value):
        return
    if meaning and meaning.term in _PEOPLE and _NUMBER_OR_URL.fullmatch(value):
        return  # A person's number or page, under a qualifier that we do not know.
    if meaning:
        field = Problem(UNKNOWN_ELEMENT, name, value) if meaning.term in _ABOUT_ACCESS else None
        record.statements.append(Statement(meaning.term, value, lang, meaning.scheme, orcid=orcid, field=field))
    else:
        record.problems.append(Problem(UNKNOWN_ELEMENT, name, value))


class UnreadableMetadata(CodedError, ValueError):
    """No reader knows the element, or it holds nothing readable."""


class Reader(NamedTuple):
    prefix: str
    read: Callable[[_Element], Record]
    roots: tuple[str, ...]
    """Local names of the root element, in lower case."""
    namespaces: tuple[str, ...]
    recognises: Callable[[_Element], bool] | None = None
    """Tests whether a root with the right name but another namespace is in this format."""
