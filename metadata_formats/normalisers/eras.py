"""Years of a Ming or Qing reign, or of the Republic of China: the scheme EY."""

import re
from functools import cache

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
