"""Splits the text of a cell into values, and undoes what spreadsheets do to dates and codes."""

import re
from datetime import date, datetime, time, timedelta

from metadata_formats import secrecy
from metadata_formats.names import RANK
from metadata_formats.normalisers.splitting import join_affiliations
from metadata_formats.terms import family
from metadata_formats.text import HAN

DATES = frozenset(family("date"))
PEOPLE = ("creator", "contributor", "advisor", "committeeMember")
# DSpace separates values with || in any column. A formula may contain || too, but these columns never hold one.
_LISTS = ("organization", "discipline", "discipline code", "identifier", "language", "type", *DATES)
_BRACKETED_LISTS = (*PEOPLE, "subject", "organization", "discipline")
_NAME_SEPARATOR = re.compile(
    r"[;；、\n]|\|\||(?:(?<=[\u3400-\u9fff]{2})|(?<=[)）]))[,，/%] ?(?=[\u3400-\u9fff]{2})"
    r"|(?<=[a-z]{2}) / (?=[A-Z]\S* [A-Z])"
)
_PROSE = (*family("title"), *family("description"))
_MATHEMATICAL_NORM = re.compile(r"\|\|[^|]{1,12}\|\|| \|\| ")
_RANK = re.compile(RANK)
# DSpace's CSV puts an authority's key and a confidence after a value.
_AUTHORITY = re.compile(r"::.{1,200}::-?\d+$")
_OUTSIDE_BRACKETS = r"(?![^()（）]{0,200}[)）])"
_KEYWORD_SEPARATORS = (
    re.compile(rf"[;；\n]{_OUTSIDE_BRACKETS}|\|\|"),
    re.compile(f"[、，]{_OUTSIDE_BRACKETS}"),
    re.compile(rf"(?:(?<!\d),|,(?!\d)){_OUTSIDE_BRACKETS}"),
)
# Wanfang separates keywords with only a space.
_SPACE_IN_CHINESE = re.compile(r"[\u3400-\u9fff]{2}\s+[\u3400-\u9fff]{2}")
_SPACE_BY_CHINESE = re.compile(r"(?<=[\u3400-\u9fff])\s+|\s+(?=[\u3400-\u9fff])")
_MIDNIGHT_OR_WEEKDAY = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? AM)$|,? ?(?:星期|周|週).$")
# Excel turns 2019-06 into Jun-19, and saves that text.
_SHORT_YEAR = re.compile(r"(?:(\d\d?)-)?([A-Z][a-z]{2})-(\d\d)")
_CENTURY_PIVOT = "50"
# As a number, 2019.10 loses its zero, and October cannot be told from January.
_JANUARY_OR_OCTOBER = re.compile(r"(\d{4})\.1")
_SERIAL = re.compile(r"(\d{5})(?:\.\d+)?")
#: Day 0 of a workbook's dates. Old Macs counted from 1904, and Excel still has that option.
EPOCH_1900, EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)
# A year that was typed into a column of dates is not a day of 1905, or of 1909.
_TYPED_YEARS = range(1900, 2100)
_SERIAL_DAYS = range(10_000, 73_051)
_REPUBLIC_YEAR = re.compile(r"(1[0-4]\d)(?:[-/.年](\d.*)|年)?")
_REPUBLIC_DAY = re.compile(r"(1[0-4]\d)(0[1-9]|1[0-2])([0-3]\d)")
_SHORT_CODE = re.compile(r"\d(?:\d\d(?:[\dZJL]\d)?)?(?=$|[\s\u3400-\u9fff])", re.ASCII)
_WHOLE_NUMBER = re.compile(r"(\d{1,3}(?:[,\s]\d{3})+|\d+)(?:\.0+)?")
# A list as a program prints it: [张三, 李四], ['Doe, Jane', 'Roe, Ann'].
_BRACKETED = re.compile(r"\[([^\[\]]*)\]")
_QUOTED = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)")\s*(?:,|$)""")


def as_text(value: object, epoch: date) -> str:
    """Return a workbook's number or date as it would be typed. The workbook counts days from `epoch`."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, date) and (serial := (value - epoch).days) in _TYPED_YEARS:
        return str(serial)
    return str(value)


def _without_number_format(text: str) -> str:
    number = _WHOLE_NUMBER.fullmatch(text)
    return re.sub(r"\D", "", number[1]) if number else text


def full_year(year: str) -> str:
    return year if len(year) > 2 else ("20" if year < _CENTURY_PIVOT else "19") + year


def plain_date(text: str) -> str:
    """Rewrite a spreadsheet's date, such as a serial number or Jun-19, in a form that the normaliser reads."""
    # RIS leaves the slashes of the parts that it lacks: 2019///.
    text = _without_number_format(_MIDNIGHT_OR_WEEKDAY.sub("", text).rstrip("/"))
    if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) in _SERIAL_DAYS:
        return (EPOCH_1900 + timedelta(int(serial[1]))).isoformat()
    if short := _SHORT_YEAR.fullmatch(text):
        return f"{short[1] or ''} {short[2]} {full_year(short[3])}".lstrip()
    if unclear := _JANUARY_OR_OCTOBER.fullmatch(text):
        return unclear[1]
    if day := _REPUBLIC_DAY.fullmatch(text):
        return "民国{}年{}月{}日".format(*day.groups())
    year = _REPUBLIC_YEAR.fullmatch(text)
    return f"民国{year[1]}年{year[2] or ''}" if year else text


def _discipline_code(text: str) -> str:
    """Restore the leading zero of a discipline code. Every real code has an even length."""
    text = _without_number_format(text)
    return "0" + text if _SHORT_CODE.match(text) and (len(text) > 2 or text.isdigit()) else text


def _split_keywords(text: str) -> list[str]:
    """Split keywords at the strongest separator in the cell. A keyword may contain a weaker one."""
    for separator in _KEYWORD_SEPARATORS:
        if len(parts := separator.split(text)) > 1:
            return parts
    return _SPACE_BY_CHINESE.split(text) if _SPACE_IN_CHINESE.search(text) else [text]


def _split_people(term: str, text: str) -> list[str]:
    """Split a list of people. An academic rank or an affiliation stays with the name before it."""
    people: list[str] = []
    for part in filter(None, map(str.strip, _NAME_SEPARATOR.split(text))):
        if people and _RANK.fullmatch(part):
            people[-1] += f" {part}"
        else:
            people.append(part)
    return join_affiliations(people, term)


def split_dspace_cell(term: str, text: str) -> list[str]:
    """Split a cell of DSpace's CSV, where || separates the values and a keyword may contain a comma."""
    parts = [value for part in text.split("||") if (value := _AUTHORITY.sub("", part).strip())]
    if term == "subject":
        return parts
    if term in _PROSE and _MATHEMATICAL_NORM.search(text):
        return [text]
    return [value for part in parts for value in split_cell(term, part)]


def _list_items(term: str, inside: str) -> list[str]:
    """Return the items between the brackets of a list. Without quotes, a comma may be inside a name."""
    if inside.startswith(("'", '"')) and not _QUOTED.sub("", inside):
        return [value for single, double in _QUOTED.findall(inside) if (value := (single or double).strip())]
    parts = [part.strip() for part in inside.split(",")]
    if term in PEOPLE and ";" not in inside and all(" " in part for part in parts):
        return parts
    return split_cell(term, inside)


def split_cell(term: str, text: str) -> list[str]:
    """Split a cell at the separators that people use for this term."""
    bracketed = _BRACKETED.fullmatch(text) if term in _BRACKETED_LISTS else None
    # Brackets may also set off a secrecy mark.
    if bracketed and not secrecy.find_marks(term, text):
        return _list_items(term, bracketed[1].strip())
    if term in PEOPLE:
        parts = _split_people(term, text)
    elif term == "subject":
        parts = _split_keywords(text)
    elif term == "organization" and HAN.search(text):
        parts = re.split(r"[;；]|\|\|", text)
    elif term in _LISTS:
        parts = text.split("||")
    elif term == "academic year":
        return [f"民国{year}年" if len(year := _without_number_format(text)) < 4 and year.isdigit() else year]
    else:
        return [_without_number_format(text) if term == "page" else text]
    values = [value for part in parts if (value := part.strip())]
    if term in DATES:
        return [plain_date(value) for value in values]
    return [_discipline_code(value) for value in values] if term.startswith("discipline") else values
