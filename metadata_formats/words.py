"""Splits text into words that can be compared, whatever their case, accents or script."""

import re
import unicodedata
from functools import lru_cache

from metadata_formats.chinese import fold

# Thai, 々 and 〇, kana, Han and Hangul.
_UNSPACED = "\u0e01-\u0e4e\u3005\u3007\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7a3\U00020000-\U000323af"
_RUNS = re.compile(rf"([{_UNSPACED}]+)|([^\W_{_UNSPACED}]+)")
_GAP = re.compile(rf"(?<=[{_UNSPACED}])[ \u3000]+(?=[{_UNSPACED}])")
_ACCENTS = re.compile("[\u0300-\u036f]")
_STROKED = str.maketrans("øłđı", "oldi")


@lru_cache(maxsize=4096)
def _unaccented(word: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFD", word)).translate(_STROKED)


def runs(text: str) -> list[tuple[str, str]]:
    """Each run of an unspaced script as (run, ""), and each other word as ("", word); folded for comparing."""
    found: list[tuple[str, str]] = _RUNS.findall(_ACCENTS.sub("", fold(text).casefold()))
    return [each if each[1].isascii() else ("", _unaccented(each[1])) for each in found]


def closed_up(text: str) -> str:
    """Names of two characters are padded to look like three, and titles keep the breaks of their title pages."""
    return _GAP.sub("", text)
