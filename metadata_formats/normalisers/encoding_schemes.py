"""Encoding schemes with a syntax or a list. A scheme is claimed only for a value that fits it."""

import re
from collections.abc import Callable
from functools import cache

from metadata_formats.degrees import find_national_degree
from metadata_formats.disciplines import match_discipline
from metadata_formats.normalisers import dates
from metadata_formats.normalisers.languages import language_code, language_tag
from metadata_formats.record import MISFIT, Record, Statement
from metadata_formats.terms import TERMS, scheme_named

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi[:：] ?|info:doi/)?10\.\d{4,9}(?:\.\d+)*/\S+", re.IGNORECASE)
# Narrower than RFC 3986, so that whatever passes is also a valid xs:anyURI.
_URI_CHARACTERS = r"(?:[\w.~!$&'()*+,;=:@/?-]++|%[0-9A-Fa-f]{2})*+"
_URI = re.compile(
    r"[A-Za-z][A-Za-z0-9+.-]*:(?://[A-Za-z0-9._-]+(?::[0-9]{1,5})?(?=[/?#]|$)|(?!//|$))"
    rf"{_URI_CHARACTERS}(?:#{_URI_CHARACTERS})?"
)
# "Vol:12" has the syntax of a URI, so only these count unless the source claims the scheme.
_USUAL_URI = re.compile(r"(?i:https?|ftp)://|(?:urn|info|oai|hdl|ark|mailto):")
_DOUBLED = re.compile(r"(https?://\S{1,500}?) ?\1")
_STANDARD_NUMBER = re.compile(r"((ISBN|ISSN)[ :：]*)?([0-9][0-9 -]{6,24}[0-9Xx])", re.IGNORECASE)  # ISSN 1000-0054
# text/html; charset=utf-8
_MEDIA_TYPE = re.compile(
    r"((?:application|audio|font|image|message|model|multipart|text|video)/[a-z0-9][a-z0-9.+_-]*)"
    r"((?: ?; ?[\w-]+=[\w.-]+)*)",
    re.IGNORECASE | re.ASCII,
)
# A main class, then digits with the marks of subdivision: TP391.41, I207.42=49, G250.7-53, K825.6(2).
_CLASS = r"(?:T[BD-HJ-NPQSUV]|DF|[A-KN-VXZ])(?:[-+=.]{0,2}[0-9]+a?|\([0-9.]+\)|\"[0-9.]+\"|<[0-9.]+>|/\.?[0-9]+)*+"
_CLC = re.compile(rf"{_CLASS}(?:[:+]{_CLASS})*|\[{_CLASS}\]")
_PAGES = re.compile(r"共? ?([0-9]+) ?(?:[页頁面]|pages|pp?\.?)")  # 共120页, 120 pp.
_SPREADSHEET_NUMBER = re.compile(r"[0-9]{1,5}\.0+|[1-9](?:\.[0-9]{1,15})?[Ee]\+?0{0,2}[0-4]")  # 214.0, 2.14E+02
# The form of an ISSN, unless it is a range of years.
_BARE_ISSN = re.compile(r"(?!(?:19|20)\d\d-(?:19|20)\d\d)\d{4}-\d{3}[\dXx]", re.ASCII)
_DCMI_TYPES = {
    name.lower(): name
    for name in (
        *("Collection", "Dataset", "Event", "Image", "InteractiveResource", "MovingImage"),
        *("PhysicalObject", "Service", "Software", "Sound", "StillImage", "Text"),
    )
}


def _standard_number(text: str, scheme: str) -> str | None:
    parts = _STANDARD_NUMBER.fullmatch(text)
    if not parts or (parts[2] or scheme).upper() != scheme:
        return None
    from stdnum import isbn, issn

    number = re.sub(" ?- ?", "-", parts[3]).upper()
    if scheme == "ISSN":
        return f"{parts[1] or ''}{issn.format(number)}" if issn.is_valid(number) else None
    return f"{parts[1] or ''}{number}" if isbn.is_valid(number) else None


def _media_type(text: str) -> str | None:
    parts = _MEDIA_TYPE.fullmatch(text)
    return parts[1].lower() + parts[2] if parts else None


def _class_number(text: str) -> str | None:
    number = re.sub("^[a-z]+", lambda letters: letters[0].upper(), text.replace(" ", "").replace("．", "."))
    return number if _CLC.fullmatch(number) else None


@cache
def _countries() -> dict[str, str]:
    import pycountry

    countries = {
        code: country.alpha_2
        for country in pycountry.countries
        for code in (country.alpha_2, country.alpha_3, country.numeric)
    }
    return countries | {part.code: part.code for part in pycountry.subdivisions}


def _discipline(text: str) -> str | None:
    matches = match_discipline(text)
    return matches[0].name if matches else None


_NORMAL_FORMS: dict[str, Callable[[str], str | None]] = {
    "W3CDTF": dates.iso_date,
    "Period": dates.normalise_period,
    "EY": lambda text: text if dates.is_era_date(text) else None,
    "Point": dates.normalise_point,
    "Box": dates.normalise_box,
    "DCMIType": lambda text: _DCMI_TYPES.get(
        text.lower().removeprefix("http://purl.org/dc/dcmitype/").replace(" ", "")
    ),
    "IMT": _media_type,
    "URI": lambda text: text if _URI.fullmatch(text) else None,
    "DOI": lambda text: text if _DOI.fullmatch(text) else None,
    "ISBN": lambda text: _standard_number(text, "ISBN"),
    "ISSN": lambda text: _standard_number(text, "ISSN"),
    "ISO639-2": lambda text: language_code(text) if re.fullmatch("[A-Za-z]{3}", text) and language_tag(text) else None,
    "RFC3066": lambda text: language_tag(text) if "_" not in text else None,
    "ISO3166": lambda text: _countries().get(text.upper()),
    "CLC": _class_number,
    "degreeCode": lambda text: degree["name"] if (degree := find_national_degree(text)) else None,
    "disciplineList": _discipline,
}

CHECKED_SCHEMES = frozenset(_NORMAL_FORMS)


def normal_form(value: str, scheme: str) -> str | None:
    """Return the value as the scheme writes it, or None if it does not fit.

    The scheme may have any usual spelling. Case and stray spaces are forgiven, as the standards' own
    examples require. Any value fits a scheme whose list we do not have, such as LCSH.
    """
    form = _NORMAL_FORMS.get(scheme_named(scheme) or "")
    return form(value.strip()) if form else value


def fits_scheme(value: str, scheme: str) -> bool:
    return normal_form(value, scheme) is not None


def _apply_first_scheme(statement: Statement, record: Record, *schemes: str | None) -> list[Statement]:
    """Normalise by the first scheme that fits: one of these, or else the one that the source claims."""
    for scheme in (*schemes, statement.scheme):
        if scheme and scheme not in _NORMAL_FORMS:
            return [statement]
        if scheme and (value := _NORMAL_FORMS[scheme](statement.value)):
            return [Statement(statement.term, value, None, scheme, basis=statement.basis)]
    if statement.scheme:
        record.report(MISFIT, statement)
    return [Statement(statement.term, statement.value, statement.lang, basis=statement.basis)]


def normalise_identifier(statement: Statement, record: Record) -> list[Statement]:
    value, hinted = statement.value, None
    if _USUAL_URI.match(value):
        hinted = "URI"
        if value.count("://") == 2 and (doubled := _DOUBLED.fullmatch(value)):
            statement = Statement(statement.term, doubled[1], None, statement.scheme, basis=statement.basis)
    elif number := _STANDARD_NUMBER.fullmatch(value):
        # One number in eleven has a right check digit by chance, so the source must hint at the scheme,
        # by a label or by the usual hyphens.
        is_book = value.count("-") >= 3 or value.startswith(("978", "979"))
        hinted = number[2].upper() if number[2] else "ISBN" if is_book else None
        if _BARE_ISSN.fullmatch(value) and "ISSN" in TERMS[statement.term].schemes and not statement.scheme:
            hinted = "ISSN"
    return _apply_first_scheme(statement, record, "DOI" if "10." in value else None, hinted)


def normalise_format(statement: Statement, record: Record) -> list[Statement]:
    return _apply_first_scheme(statement, record, "IMT")


def normalise_type(statement: Statement, record: Record) -> list[Statement]:
    return _apply_first_scheme(statement, record, "DCMIType")


def normalise_page(statement: Statement, record: Record) -> list[Statement]:
    """Reduce 共120页 to the number of pages (WH/T 68, 7.2.15)."""
    if _SPREADSHEET_NUMBER.fullmatch(statement.value) and (number := round(float(statement.value), 6)).is_integer():
        return [Statement("page", str(int(number)), basis=statement.basis)]
    count = _PAGES.fullmatch(statement.value)
    return [Statement("page", count[1], basis=statement.basis)] if count else [statement]


def normalise_subject(statement: Statement, record: Record) -> list[Statement]:
    return _apply_first_scheme(statement, record) if statement.scheme else [statement]


def normalise_spatial(statement: Statement, record: Record) -> list[Statement]:
    return _apply_first_scheme(statement, record, "Point", "Box")


def normalise_temporal(statement: Statement, record: Record) -> list[Statement]:
    """Convert temporal coverage only if it claims a scheme, since it is often prose ("Ming dynasty")."""
    if statement.scheme and dates.parse_date(statement.value):
        return dates.normalise_date(statement, record)
    return _apply_first_scheme(statement, record, "Period" if "=" in statement.value else None)
