"""Choosing the title. A thesis has one title, the Chinese one, and all others are alternative (WH/T 68, 7.1.1)."""

import re

from msgspec.structs import replace

from metadata_formats.chinese import HAN
from metadata_formats.normalisers.languages import language_code
from metadata_formats.record import Record, Statement

_KANA_OR_HANGUL = re.compile("[\u3041-\u30fa\uac00-\ud7af]")
_LATIN_WORD = re.compile("[A-Za-z]{2,}")


def is_chinese(title: Statement, record: Record) -> bool:
    """True if the title is Chinese. Its characters decide, since sources often give every value the same xml:lang."""
    return _is_chinese(title, _is_japanese(record))


def _is_japanese(record: Record) -> bool:
    return "jpn" in map(language_code, record.values("language"))


def _is_chinese(title: Statement, in_japanese_record: bool) -> bool:
    text = title.value
    if text.isascii() or title.extension or _KANA_OR_HANGUL.search(text):
        return False
    # Japanese is written in the same characters, and not always with kana.
    is_japanese = language_code(title.lang) == "jpn" if title.lang else in_japanese_record
    # An English title may quote a Chinese word, and a Chinese one is often full of acronyms.
    return not is_japanese and len(HAN.findall(text)) > len(_LATIN_WORD.findall(text))


def _split_parallel_title(title: Statement, in_japanese_record: bool) -> list[Statement]:
    """Split a title from its translation at " = ", as cataloguers join them. A formula stays whole."""
    if " = " not in title.value:
        return [title]
    parts = [replace(title, value=text, lang=None) for text in title.value.split(" = ")]
    foreign = [part for part in parts if not HAN.search(part.value) and len(_LATIN_WORD.findall(part.value)) > 2]
    is_pair = len(parts) == 2 and len(foreign) == 1 and any(_is_chinese(part, in_japanese_record) for part in parts)
    return parts if is_pair else [title]


def choose_title(record: Record) -> None:
    stated = record.all("title", "alternative")
    if len(stated) < 2 and not any(" = " in title.value for title in stated):
        return
    languages, is_japanese = record.values("language")[:1], _is_japanese(record)
    titles = [part for title in stated for part in _split_parallel_title(title, is_japanese)]

    def rank(title: Statement) -> tuple[bool, bool, bool]:
        in_language_of_text = bool(title.lang) and [language_code(title.lang or "")] == languages
        return _is_chinese(title, is_japanese), title.term == "title", in_language_of_text

    title_proper = max(titles, key=rank)
    others = (replace(title, term="alternative") for title in titles if title.value != title_proper.value)
    rest = [statement for statement in record.statements if statement.term not in {"title", "alternative"}]
    record.statements = [replace(title_proper, term="title"), *others, *rest]
