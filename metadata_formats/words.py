"""Splits text into words that can be compared, whatever their case, accents or script."""

import re
import unicodedata

from metadata_formats.chinese import fold

# Thai, 々 and 〇, kana, Han and Hangul.
_UNSPACED = "\u0e01-\u0e4e\u3005\u3007\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7a3\U00020000-\U000323af"
_RUNS = re.compile(rf"([{_UNSPACED}]+)|([^\W_{_UNSPACED}]+)")
_GAP = re.compile(rf"(?<=[{_UNSPACED}])[ \u3000]+(?=[{_UNSPACED}])")
_ACCENTS = re.compile("[\u0300-\u036f]")
_STROKED = str.maketrans("øłđı", "oldi")


def _unaccented(word: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFD", word)).translate(_STROKED)


def runs(text: str) -> list[tuple[str, str]]:
    """Split folded text into pairs: (run, "") for a run of a script without spaces, and ("", word) for a word."""
    pairs: list[tuple[str, str]] = _RUNS.findall(_ACCENTS.sub("", fold(text).casefold()))
    return [(run, word if word.isascii() else _unaccented(word)) for run, word in pairs]


def closed_up(text: str) -> str:
    """Remove the spaces inside unspaced scripts. Two-character names are padded, and titles keep their line breaks."""
    return _GAP.sub("", text)
