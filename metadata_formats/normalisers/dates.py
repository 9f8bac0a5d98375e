"""Converts dates to W3CDTF, with no more precision than the source gave.

Also reads the years of a Ming or Qing reign or of the Republic of China (the scheme EY), and the labelled components of
DCMI Period, Point and Box, as in "name=Perth; east=115.85717; north=-31.95301;".
"""

import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import cache

from metadata_formats.access import EMBARGO_END_PREFIX, EMBARGOED, STATUSES
from metadata_formats.record import Record, Statement
from metadata_formats.terms import scheme_named
from metadata_formats.text import fold
from metadata_formats.vocabularies import table

_STEMS, _BRANCHES = "甲乙丙丁戊己庚辛壬癸", "子丑寅卯辰巳午未申酉戌亥"
_CYCLICAL = f"[{_STEMS}][{_BRANCHES}]"  # A year of the sixty-year cycle: 戊申.
# 民国98年6月, 清光绪戊申年, 民国前2年
_ERA_YEAR = re.compile(
    rf"(?:中华|[大南]?(?P<dynasty>[明清])[朝代]?)? ?(?P<era>[^\W\d]{{2}}) ?(?P<before>前)? ?"
    rf"(?:(?P<number>元|[0-9]{{1,3}})(?![0-9])|(?P<cyclical>{_CYCLICAL})) ?年?(?P<rest>.*)"
)
# 唐贞观三年, 乾隆年间
_ANY_ERA_DATE = re.compile(
    rf"(?!公元)[\u4e00-\u9fff]{{2,8}} ?(?:(?:[元一二三四五六七八九十]|[0-9]{{1,3}}) ?年|{_CYCLICAL}|年[间間])\w{{0,8}}"
)
_REPUBLIC = "民国"

# start=1914. The example in WH/T 68 writes "start:1914".
_COMPONENT = re.compile(r"(\w+) ?[=:：＝] ?(.*)")
_COMPONENT_BREAK = re.compile(r"(?<!\\)[;；]")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)", re.ASCII)

_POINT_LABELS = ("name", "east", "north", "elevation", "units", "zunits", "projection")
_BOX_LABELS = (
    *("name", "northlimit", "eastlimit", "southlimit", "westlimit"),
    *("uplimit", "downlimit", "units", "zunits", "projection"),
)
_TEXT_LABELS = ("name", "units", "zunits", "projection")
_DEGREE_LIMITS = {"east": 180, "west": 180, "north": 90, "south": 90}

_PLAUSIBLE_YEARS = range(1000, 2201)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_PERIOD_LABELS = ("name", "start", "end", "scheme")
# How repositories write the end of an embargo that has none.
_NEVER = re.compile(r"(?:2999|[3-9]\d{3}|10000)(?:-|$)|forever|indefinite|permanent|永久", re.IGNORECASE)

# 2010-07-09T15:20:00Z
_TIMESTAMP = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-](?:0\d|1[0-3]):[0-5]\d)?.*", re.ASCII
)
# A day that software wrote as its midnight: in a named zone, or in UTC for a server in North America.
_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)T(?:00:00:00(?:\.0+)?(?:Z|[+-].+)|(0[4-8]):00:00(?:\.0+)?Z)")
# The term beside a month in "2015-11:Fall 2015".
_SEASON = re.compile(
    r"[ :;,(/-]*\b(?:spring|summer|fall|autumn|winter)(?: term| semester)?(?:,? \d{4}\b(?!-))?[ :;,()/-]*", re.I
)
# 2010/7/9, 2010年7月
_YEAR_FIRST = re.compile(r"(\d{4})(?: ?[-/.年] ?(\d\d?)(?: ?[-/.月] ?(\d\d?))?)? ?[年月日号]?份?Z?", re.ASCII)
# 2010年6月1日 下午 3:20
_LOCAL_TIME = re.compile(
    r"(?P<day>.+?) ?(?P<before>[上下]午)? ?(?<!\d)(?P<hour>\d\d?)(?P<rest>(?::\d\d){1,2}) ?(?P<after>[AP]M)?", re.ASCII
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?", re.ASCII)  # 20100709
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/.])?(\d\d?)[-/.](\d{4})", re.ASCII)  # 9.7.2010
# 1944 - 1963
_RANGE = re.compile(r"(?:between )?(\d{4}.{0,20}?) ?(?:[-–—~/至]|--|to|and) ?(\d{4}.{0,20})", re.ASCII)
_ISO_DAY = re.compile(r"\d{4}(?:-\d\d){0,2}|\d{8}", re.ASCII)
_NUMERAL = re.compile("[〇○零一二三四五六七八九十廿卅百]+")
# Covers often have a Latin O, or a 0, for 〇.
_ZERO = re.compile("(?<=[一二九])[Oo0Ο]+(?=[一二三四五六七八九年])")
_DIGITS = str.maketrans("〇○零一二三四五六七八九", "000123456789")
# What cataloguers put around a date: [ca. 1990?], ©2004.
_DECORATION = re.compile(r"^(?:[\[(]|c\.? ?(?=\d)|ca\.? |circa |©|copyright |公元)+|[\])?.]+$", re.IGNORECASE)


@cache
def _eras() -> dict[str, tuple[str, range]]:
    """Return the dynasty and the Gregorian years of each era, by its name."""
    return {row["name"]: (row["dynasty"], range(int(row["first"]), int(row["last"]) + 1)) for row in table("eras")}


def _cyclical_name(year: int) -> str:
    return _STEMS[(year - 4) % 10] + _BRANCHES[(year - 4) % 12]


def looks_like_era(text: str) -> bool:
    """True if the text has any name before a year. The scheme EY has no syntax and no list of reigns."""
    return _ANY_ERA_DATE.fullmatch(text) is not None


def to_gregorian(text: str) -> tuple[int, str] | None:
    """Return the Gregorian year and the text of its month and day, if any. Takes folded text with Arabic numerals."""
    parts = _ERA_YEAR.fullmatch(text)
    if not parts or parts["era"] not in _eras():
        return None
    dynasty, years = _eras()[parts["era"]]
    if parts["dynasty"] not in (None, dynasty):
        return None
    if parts["cyclical"]:
        # 康熙 reigned for 61 years, and so had two 壬寅.
        named = [year for year in years if _cyclical_name(year) == parts["cyclical"]]
        return (named[0], "") if len(named) == 1 else None
    number = 1 if parts["number"] == "元" else int(parts["number"])
    if parts["before"]:
        return (years.start - number, "") if parts["era"] == _REPUBLIC and number else None
    year = years.start + number - 1
    # The months of a reign are lunar, and are not converted.
    return (year, parts["rest"].lstrip(" ./-") if parts["era"] == _REPUBLIC else "") if year in years else None


def parse_components(text: str, labels: tuple[str, ...]) -> dict[str, str] | None:
    """Return the components in the order of `labels`, or None if one is empty, unknown or repeated."""
    values = {}
    for part in filter(None, map(str.strip, _COMPONENT_BREAK.split(text))):
        component = _COMPONENT.fullmatch(part)
        if not component or not component[2] or (label := component[1].lower()) not in labels or label in values:
            return None
        values[label] = component[2]
    return {label: values[label] for label in labels if label in values} or None


def join_components(parts: Mapping[str, str]) -> str:
    return " ".join(f"{label}={value};" for label, value in parts.items())


def _parse_coordinates(text: str, labels: tuple[str, ...]) -> dict[str, str] | None:
    """Return the components of a point or a box, or None unless it has coordinates and all are in range."""
    parts = parse_components(text, labels) or {}
    in_degrees = "projection" not in parts and "deg" in parts.get("units", "degrees").lower()
    numbers = {label: value.replace(" ", "") for label, value in parts.items() if label not in _TEXT_LABELS}
    for label, number in numbers.items():
        limit = _DEGREE_LIMITS.get(label.removesuffix("limit")) if in_degrees else None
        if not _NUMBER.fullmatch(number) or (limit and abs(float(number)) > limit):
            return None
    return parts | numbers if numbers else None


def normalise_point(text: str) -> str | None:
    parts = _parse_coordinates(text, _POINT_LABELS)
    return join_components(parts) if parts and {"east", "north"} <= parts.keys() else None


def normalise_box(text: str) -> str | None:
    """Return a valid DCMI Box, or None. It may be open on any side or cross the 180th meridian, but not be inverted."""
    parts = _parse_coordinates(text, _BOX_LABELS)
    if not parts or float(parts.get("southlimit", "-inf")) > float(parts.get("northlimit", "inf")):
        return None
    return join_components(parts)


def _to_arabic(numeral: re.Match[str]) -> str:
    """Convert a Chinese numeral: 二〇一〇 is read digit by digit, and 三十四 as tens and units."""
    text = numeral[0].replace("廿", "二十").replace("卅", "三十").translate(_DIGITS)
    parts = re.fullmatch(r"(?:(\d)百0?)?(?:(\d?)(十))?(\d?)", text)
    if text.isdigit() or not parts:
        return text
    hundreds, tens, ten, units = parts.groups()
    return str(100 * int(hundreds or 0) + (10 * int(tens or 1) if ten else 0) + int(units or 0))


def _valid_date(year: str | int, month: str | int | None = None, day: str | int | None = None) -> str | None:
    """Return as much of the date as exists in the calendar: 2010-02-30 gives 2010-02."""
    if int(year) not in _PLAUSIBLE_YEARS:
        return None
    if not 1 <= int(month or 0) <= 12:
        return str(year)
    try:
        return date(int(year), int(month or 0), int(day or 0)).isoformat()
    except ValueError:
        return f"{year}-{int(month or 0):02}"


def _format_timestamp(parts: re.Match[str]) -> str | None:
    day, time, seconds, zone = parts.groups()
    text = f"{day}T{time}{seconds or ':00'}{zone or ''}"
    if not zone and not text[11:].strip("0:."):
        return _valid_date(*day.split("-"))  # Databases write a day as its midnight.
    try:
        return text if datetime.fromisoformat(text).year in _PLAUSIBLE_YEARS and time < "24" else None
    except ValueError:
        return _valid_date(*day.split("-"))


def _parse_in_words(text: str) -> str | None:
    """Parse a date with words in it, such as "9th of July 2010"."""
    words = re.findall(r"[^\W\d]+|[0-9]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b", "", text.lower()))
    years = [word for word in words if re.fullmatch("[0-9]{4}", word)]
    days = [word for word in words if re.fullmatch("[0-9]{1,2}", word)]
    months = [n for word in words for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)]
    # 2007级 is the class that enrolled in that year, some years before any thesis.
    if len(years) != 1 or len(words) > 5 or re.search("[_:=级]|入学", text):
        return None
    # "Spring 2015", or a month in a language that we do not read, still gives a recent year.
    if not months and years[0] < "1800":
        return None
    return _valid_date(years[0], months[0] if len(months) == 1 else None, days[0] if len(days) == 1 else None)


def _parse_numeric(text: str) -> str | None:
    """Parse one date that is written in numbers."""
    if parts := _TIMESTAMP.fullmatch(text):
        return _format_timestamp(parts)
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        if len(text) == 6 and text.isdigit() and parts[2] > "12" and text < "1950":
            return None  # 190524 has a two-digit year, which may be 2019 or 1919.
        return _valid_date(*parts.groups())
    if parts := _YEAR_LAST.fullmatch(text):
        first, second, year = parts.groups()
        if first is None:
            return _valid_date(year, second)
        month, day = sorted((int(first), int(second)))
        # 04/05/1999 is April in one country and May in the next.
        return _valid_date(year, month, day) if day > 12 or day == month else _valid_date(year)
    return None


def _parse_local_time(text: str) -> str | None:
    parts = _LOCAL_TIME.fullmatch(text)
    day = parts and _parse_numeric(parts["day"])
    if not parts or not day or len(day) < 10:
        return day or None
    hour, half = int(parts["hour"]), parts["before"] or parts["after"]
    if half:
        hour = hour % 12 + (12 if half in ("下午", "PM") else 0)
    return _parse_numeric(f"{day}T{hour:02}{parts['rest']}")


def iso_date(text: str) -> str | None:
    """Return a valid GB/T 7408 date in W3CDTF form, or None. Unlike `parse_date`, this repairs only spaces."""
    text = re.sub(" ?- ?", "-", text)
    if timestamp := _TIMESTAMP.fullmatch(text):
        is_whole = text[10] == "T" and timestamp.end(timestamp.lastindex or 0) == len(text)
        value = _format_timestamp(timestamp)
        return value if value and len(value) >= 10 and is_whole and ("T" in value or timestamp[2] == "00:00") else None
    if not _ISO_DAY.fullmatch(text):
        return None
    digits = text.replace("-", "")
    parts = list(filter(None, (digits[:4], digits[4:6], digits[6:])))
    try:
        date(*map(int, [*parts, "1", "1"][:3]))
    except ValueError:
        return None
    return "-".join(parts)


def normalise_period(text: str) -> str | None:
    """Return a valid DCMI Period, or None. It may have only a name, or name another scheme for its start and end."""
    parts = parse_components(text, _PERIOD_LABELS) or {}
    if scheme_named(parts.get("scheme", "W3CDTF")) == "W3CDTF":
        ends: dict[str, str] = {end: iso_date(parts[end]) or "" for end in ("start", "end") if end in parts}
        if not all(ends.values()) or (len(ends) == 2 and ends["start"][: len(ends["end"])] > ends["end"]):
            return None
        parts |= ends
    return join_components(parts) if parts.keys() - {"scheme"} else None


def _parse_range(text: str) -> str | None:
    ends = _RANGE.fullmatch(text)
    parts = {"start": ends[1], "end": ends[2]} if ends else parse_components(text, _PERIOD_LABELS) or {}
    dates = {
        end: _parse_numeric(parts[end].strip()) or _parse_in_words(parts[end]) or ""
        for end in ("start", "end")
        if end in parts
    }
    return normalise_period(join_components(parts | dates)) if dates and all(dates.values()) else None


def _parse_era(text: str) -> str | None:
    if not (converted := to_gregorian(text)):
        return None
    year, month_and_day = converted
    return _parse_numeric(f"{year}年{month_and_day}") or str(year)


def is_era_date(text: str) -> bool:
    return looks_like_era(text) or ((parsed := parse_date(text)) is not None and parsed[1] == "EY")


def parse_date(text: str) -> tuple[str, str] | None:
    """Return the normal form of a date and the scheme in which it was written (W3CDTF, Period or EY), or None."""
    if value := _parse_numeric(text):
        return value, "W3CDTF"
    if value := _parse_range(text):
        return value, "Period"
    if len(text) > 60:
        return None
    text = _ZERO.sub(lambda zeros: "〇" * len(zeros[0]), fold(text))
    text = _DECORATION.sub("", _NUMERAL.sub(_to_arabic, text)).strip()
    if (without_season := _SEASON.sub("", text)) != text and (value := _parse_numeric(without_season)):
        return value, "W3CDTF"
    for parse in (_parse_numeric, _parse_local_time, _parse_range, _parse_era, _parse_in_words):
        if value := parse(text):
            return value, {_parse_range: "Period", _parse_era: "EY"}.get(parse, "W3CDTF")
    return None


def _day_of_midnight(value: str) -> str:
    """Return the day that a midnight stands for. Digital Commons writes a bare year as its 1 January."""
    if not (midnight := _MIDNIGHT.fullmatch(value)):
        return value
    return midnight[1].removesuffix("-01-01") if midnight[2] else midnight[1]


def normalise_date(statement: Statement, record: Record) -> list[Statement]:
    term, text = statement.term, statement.value
    if text.startswith(EMBARGO_END_PREFIX):
        term, text = "embargoEnd", text.removeprefix(EMBARGO_END_PREFIX)
    elif "embargo" in text.lower():
        term = "embargoEnd"
    if term == "embargoEnd" and _NEVER.match(text):
        return [Statement("accessStatus", STATUSES[EMBARGOED].eu_repo)]
    parsed = parse_date(text)
    if parsed is None:
        if looks_like_era(text):
            record.report("era not converted", statement)
            return [Statement(term, text, scheme="EY")]
        record.report("not a date", statement)
        return []
    value, scheme = parsed
    if term != "modified":
        value = _day_of_midnight(value)
    wording = statement.wording if value == text else text
    if scheme == "EY":
        return [Statement(term, value, None, "W3CDTF", None, wording), Statement(term, text, scheme="EY")]
    return [Statement(term, value, None, scheme, statement.code, wording, statement.basis)]
