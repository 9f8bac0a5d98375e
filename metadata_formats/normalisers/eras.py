"""Years counted from the start of a reign or of the Republic: the scheme EY."""

import re
from functools import cache

from metadata_formats.vocabularies import table

_STEMS, _BRANCHES = "甲乙丙丁戊己庚辛壬癸", "子丑寅卯辰巳午未申酉戌亥"
_CYCLICAL = f"[{_STEMS}][{_BRANCHES}]"
_YEAR = re.compile(
    rf"(?:中华|[大南]?(?P<dynasty>[明清])[朝代]?)? ?(?P<era>[^\W\d]{{2}}) ?(?P<before>前)? ?"
    rf"(?:(?P<number>元|[0-9]{{1,3}})(?![0-9])|(?P<cyclical>{_CYCLICAL})) ?年?(?P<rest>.*)"
)
_SHAPE = re.compile(
    rf"(?!公元)[\u4e00-\u9fff]{{2,8}} ?(?:(?:[元一二三四五六七八九十]|[0-9]{{1,3}}) ?年|{_CYCLICAL}|年[间間])\w{{0,8}}"
)
_REPUBLIC = "民国"


@cache
def _eras() -> dict[str, tuple[str, range]]:
    return {row["name"]: (row["dynasty"], range(int(row["first"]), int(row["last"]) + 1)) for row in table("eras")}


def _cyclical_name(year: int) -> str:
    return _STEMS[(year - 4) % 10] + _BRANCHES[(year - 4) % 12]


def looks_like_era(text: str) -> bool:
    """The scheme has no syntax and no list, so any reign's name before a year will do."""
    return _SHAPE.fullmatch(text) is not None


def gregorian(text: str) -> tuple[int, str] | None:
    """The year of a folded text with Arabic numerals, and what follows it if that is a solar month and day."""
    parts = _YEAR.fullmatch(text)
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
