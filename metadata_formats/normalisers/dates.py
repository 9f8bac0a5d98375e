"""Dates in W3CDTF, no more exact than the source was."""

import re
from datetime import date, datetime
from functools import cache

from metadata_formats.chinese import fold
from metadata_formats.record import Record, Statement
from metadata_formats.vocabularies import table

_YEARS = range(1000, 2201)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_EMBARGO = "info:eu-repo/date/embargoEnd/"

_TIMESTAMP = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-](?:0\d|1[0-3]):[0-5]\d)?.*", re.ASCII
)
_YEAR_FIRST = re.compile(r"(\d{4})(?: ?[-/.年] ?(\d\d?)(?: ?[-/.月] ?(\d\d?))?)? ?[年月日号]?份?Z?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?", re.ASCII)
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/.])?(\d\d?)[-/.](\d{4})", re.ASCII)
_RANGE = re.compile(r"(\d{4}.{0,20}?) ?(?:[-–—~/至]|--|to) ?(\d{4}.{0,20})", re.ASCII)
_PERIOD_PART = re.compile(r"(name|start|end|scheme) ?[=:] ?([^;]*)")
_ERA = re.compile(r"(?:中华|大?[明清][朝代]?)? ?(\w\w) ?(元|\d{1,3}) ?年?(.*)")
_ERA_SHAPE = re.compile(r"[\u4e00-\u9fff]{2,8}(?:[元一二三四五六七八九十]|[0-9]{1,2})年\w{0,8}")
_NUMERAL = re.compile("[〇○零一二三四五六七八九十廿卅百]+")
_DIGITS = str.maketrans("〇○零一二三四五六七八九", "000123456789")
_DECORATION = re.compile(r"^(?:[\[(]|c\.? ?(?=\d)|ca\.? |circa |©|copyright |公元)+|[\])?.]+$", re.IGNORECASE)


def _arabic(numeral: re.Match[str]) -> str:
    """二〇一〇 is read digit by digit, 三十四 by its tens."""
    text = numeral[0].replace("廿", "二十").replace("卅", "三十").translate(_DIGITS)
    parts = re.fullmatch(r"(?:(\d)百0?)?(?:(\d?)(十))?(\d?)", text)
    if text.isdigit() or not parts:
        return text
    hundreds, tens, ten, units = parts.groups()
    return str(100 * int(hundreds or 0) + (10 * int(tens or 1) if ten else 0) + int(units or 0))


def _calendar(year: str | int, month: str | int | None = None, day: str | int | None = None) -> str | None:
    """As much of a date as exists: there is no 30 February, but there is a February."""
    if int(year) not in _YEARS:
        return None
    if not 1 <= int(month or 0) <= 12:
        return str(year)
    try:
        return date(int(year), int(month or 0), int(day or 0)).isoformat()
    except ValueError:
        return f"{year}-{int(month or 0):02}"


def _timestamp(parts: re.Match[str]) -> str | None:
    day, time, seconds, zone = parts.groups()
    text = f"{day}T{time}{seconds or ':00'}{zone or ''}"
    try:
        return text if datetime.fromisoformat(text).year in _YEARS and time < "24" else None
    except ValueError:
        return _calendar(*day.split("-"))


def _in_words(text: str) -> str | None:
    words = re.findall(r"[^\W\d]+|[0-9]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b", "", text.lower()))
    years = [word for word in words if re.fullmatch("[0-9]{4}", word)]
    days = [word for word in words if re.fullmatch("[0-9]{1,2}", word)]
    months = [n for word in words for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)]
    if len(years) != 1 or len(words) > 5 or re.search("[_:=]", text):
        return None
    # "Spring 2015", or a month in a language that we do not read, still gives a recent year.
    if not months and years[0] < "1800":
        return None
    return _calendar(years[0], months[0] if len(months) == 1 else None, days[0] if len(days) == 1 else None)


def _single(text: str) -> str | None:
    if parts := _TIMESTAMP.fullmatch(text):
        return _timestamp(parts)
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return _calendar(*parts.groups())
    if parts := _YEAR_LAST.fullmatch(text):
        first, second, year = parts.groups()
        if first is None:
            return _calendar(year, second)
        month, day = sorted((int(first), int(second)))
        # 04/05/1999 is April in one country and May in the next.
        return _calendar(year, month, day) if day > 12 or day == month else _calendar(year)
    return None


def _period(text: str) -> str | None:
    ends = _RANGE.fullmatch(text)
    parts = {"start": ends[1], "end": ends[2]} if ends else dict(_PERIOD_PART.findall(text))
    dates = {end: _single(parts[end].strip()) or _in_words(parts[end]) for end in ("start", "end") if end in parts}
    if not dates or not all(dates.values()):
        return None
    name = f"name={parts['name'].strip()}; " if "name" in parts else ""
    return name + " ".join(f"{end}={value};" for end, value in dates.items())


@cache
def _eras() -> dict[str, range]:
    return {row["name"]: range(int(row["first"]), int(row["last"]) + 1) for row in table("eras")}


def _by_era(text: str) -> str | None:
    parts = _ERA.fullmatch(text)
    if not parts or parts[1] not in _eras():
        return None
    years = _eras()[parts[1]]
    year = years.start + (0 if parts[2] == "元" else int(parts[2]) - 1)
    if year not in years:
        return None
    # The months of a reign are lunar, and are not converted.
    return (parts[1] == "民国" and _single(f"{year}年{parts[3].lstrip(' ./-')}")) or str(year)


def parse_date(text: str) -> tuple[str, str] | None:
    """The normal form of a date, and the scheme in which it was written: W3CDTF, Period or EY."""
    if found := _single(text):
        return found, "W3CDTF"
    if found := _period(text):
        return found, "Period"
    if len(text) > 60:
        return None
    text = _DECORATION.sub("", _NUMERAL.sub(_arabic, fold(text))).strip()
    for parse, scheme in ((_single, "W3CDTF"), (_period, "Period"), (_by_era, "EY"), (_in_words, "W3CDTF")):
        if found := parse(text):
            return found, scheme
    return None


def normalise_date(statement: Statement, record: Record) -> list[Statement]:
    term, text = statement.term, statement.value
    if text.startswith(_EMBARGO):
        term, text = "available", text.removeprefix(_EMBARGO)
    elif "embargo" in text.lower():
        term = "available"
    parsed = parse_date(text)
    if parsed is None:
        if _ERA_SHAPE.fullmatch(text):
            record.report("era not converted", statement)
            return [Statement(term, text, scheme="EY")]
        record.report("not a date", statement)
        return []
    value, scheme = parsed
    wording = statement.wording if value == text else text
    if scheme == "EY":
        return [Statement(term, value, None, "W3CDTF", None, wording), Statement(term, text, scheme="EY")]
    return [Statement(term, value, None, scheme, None, wording, statement.basis)]


def normalise_temporal(statement: Statement, record: Record) -> list[Statement]:
    """Coverage in time is often prose ("Ming dynasty"), so only a claimed scheme is checked."""
    if statement.scheme not in ("W3CDTF", "Period"):
        return [statement]
    parsed = parse_date(statement.value)
    if parsed and parsed[1] != "EY":
        return [Statement(statement.term, parsed[0], scheme=parsed[1])]
    # A period may be known by its name alone, or lie before the years that we parse.
    scheme = "Period" if statement.scheme == "Period" and _PERIOD_PART.search(statement.value) else None
    return [Statement(statement.term, statement.value, statement.lang, scheme)]
