"""Dates in W3CDTF, no more exact than the source was."""

import re
from datetime import date, datetime

from metadata_formats.chinese import fold
from metadata_formats.normalisers import eras
from metadata_formats.normalisers.components import components, joined
from metadata_formats.record import Record, Statement
from metadata_formats.terms import scheme_named

_YEARS = range(1000, 2201)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_PERIOD = ("name", "start", "end", "scheme")
_EMBARGO = "info:eu-repo/date/embargoEnd/"

_TIMESTAMP = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-](?:0\d|1[0-3]):[0-5]\d)?.*", re.ASCII
)
_YEAR_FIRST = re.compile(r"(\d{4})(?: ?[-/.年] ?(\d\d?)(?: ?[-/.月] ?(\d\d?))?)? ?[年月日号]?份?Z?", re.ASCII)
_LOCAL_TIME = re.compile(
    r"(?P<day>.+?) ?(?P<before>[上下]午)? ?(?<!\d)(?P<hour>\d\d?)(?P<rest>(?::\d\d){1,2}) ?(?P<after>[AP]M)?", re.ASCII
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?", re.ASCII)
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/.])?(\d\d?)[-/.](\d{4})", re.ASCII)
_RANGE = re.compile(r"(?:between )?(\d{4}.{0,20}?) ?(?:[-–—~/至]|--|to|and) ?(\d{4}.{0,20})", re.ASCII)
_ISO_DAY = re.compile(r"\d{4}(?:-\d\d){0,2}|\d{8}", re.ASCII)
_NUMERAL = re.compile("[〇○零一二三四五六七八九十廿卅百]+")
# Covers often have a Latin O, or a 0, for 〇.
_ZERO = re.compile("(?<=[一二九])[Oo0Ο]+(?=[一二三四五六七八九年])")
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
    if not zone and not text[11:].strip("0:."):
        return _calendar(*day.split("-"))  # A database's way of writing a day.
    try:
        return text if datetime.fromisoformat(text).year in _YEARS and time < "24" else None
    except ValueError:
        return _calendar(*day.split("-"))


def _in_words(text: str) -> str | None:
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
    return _calendar(years[0], months[0] if len(months) == 1 else None, days[0] if len(days) == 1 else None)


def _single(text: str) -> str | None:
    if parts := _TIMESTAMP.fullmatch(text):
        return _timestamp(parts)
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        if len(text) == 6 and text.isdigit() and parts[2] > "12" and text < "1950":
            return None  # 190524 is a day of 2019, or of 1919.
        return _calendar(*parts.groups())
    if parts := _YEAR_LAST.fullmatch(text):
        first, second, year = parts.groups()
        if first is None:
            return _calendar(year, second)
        month, day = sorted((int(first), int(second)))
        # 04/05/1999 is April in one country and May in the next.
        return _calendar(year, month, day) if day > 12 or day == month else _calendar(year)
    return None


def _with_time(text: str) -> str | None:
    parts = _LOCAL_TIME.fullmatch(text)
    day = parts and _single(parts["day"])
    if not parts or not day or len(day) < 10:
        return day or None
    hour, half = int(parts["hour"]), parts["before"] or parts["after"]
    if half:
        hour = hour % 12 + (12 if half in ("下午", "PM") else 0)
    return _single(f"{day}T{hour:02}{parts['rest']}")


def iso_date(text: str) -> str | None:
    """A whole date of GB/T 7408 in its W3CDTF form. Unlike `parse_date`, this mends nothing but spaces."""
    text = re.sub(" ?- ?", "-", text)
    if stamp := _TIMESTAMP.fullmatch(text):
        is_whole = text[10] == "T" and stamp.end(stamp.lastindex or 0) == len(text)
        found = _timestamp(stamp)
        return found if found and len(found) >= 10 and is_whole and ("T" in found or stamp[2] == "00:00") else None
    if not _ISO_DAY.fullmatch(text):
        return None
    digits = text.replace("-", "")
    parts = list(filter(None, (digits[:4], digits[4:6], digits[6:])))
    try:
        date(*map(int, [*parts, "1", "1"][:3]))
    except ValueError:
        return None
    return "-".join(parts)


def period(text: str) -> str | None:
    """A DCMI Period. It may be known by its name alone, and its ends may be in a scheme that it names."""
    parts = components(text, _PERIOD) or {}
    if scheme_named(parts.get("scheme", "W3CDTF")) == "W3CDTF":
        ends: dict[str, str] = {end: iso_date(parts[end]) or "" for end in ("start", "end") if end in parts}
        if not all(ends.values()) or (len(ends) == 2 and ends["start"][: len(ends["end"])] > ends["end"]):
            return None
        parts |= ends
    return joined(parts) if parts.keys() - {"scheme"} else None


def _period(text: str) -> str | None:
    ends = _RANGE.fullmatch(text)
    parts = {"start": ends[1], "end": ends[2]} if ends else components(text, _PERIOD) or {}
    dates = {
        end: _single(parts[end].strip()) or _in_words(parts[end]) or "" for end in ("start", "end") if end in parts
    }
    return period(joined(parts | dates)) if dates and all(dates.values()) else None


def _by_era(text: str) -> str | None:
    found = eras.gregorian(text)
    return (_single(f"{found[0]}年{found[1]}") or str(found[0])) if found else None


def is_era_date(text: str) -> bool:
    return eras.looks_like_era(text) or ((parsed := parse_date(text)) is not None and parsed[1] == "EY")


def parse_date(text: str) -> tuple[str, str] | None:
    """The normal form of a date, and the scheme in which it was written: W3CDTF, Period or EY."""
    if found := _single(text):
        return found, "W3CDTF"
    if found := _period(text):
        return found, "Period"
    if len(text) > 60:
        return None
    text = _ZERO.sub(lambda zeros: "〇" * len(zeros[0]), fold(text))
    text = _DECORATION.sub("", _NUMERAL.sub(_arabic, text)).strip()
    for parse in (_single, _with_time, _period, _by_era, _in_words):
        if found := parse(text):
            return found, {_period: "Period", _by_era: "EY"}.get(parse, "W3CDTF")
    return None


def normalise_date(statement: Statement, record: Record) -> list[Statement]:
    term, text = statement.term, statement.value
    if text.startswith(_EMBARGO):
        term, text = "available", text.removeprefix(_EMBARGO)
    elif "embargo" in text.lower():
        term = "available"
    parsed = parse_date(text)
    if parsed is None:
        if eras.looks_like_era(text):
            record.report("era not converted", statement)
            return [Statement(term, text, scheme="EY")]
        record.report("not a date", statement)
        return []
    value, scheme = parsed
    wording = statement.wording if value == text else text
    if scheme == "EY":
        return [Statement(term, value, None, "W3CDTF", None, wording), Statement(term, text, scheme="EY")]
    return [Statement(term, value, None, scheme, statement.code, wording, statement.basis)]
