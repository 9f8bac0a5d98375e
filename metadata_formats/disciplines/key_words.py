"""Placing an unlisted Chinese name at the first level by its words."""

import re
from functools import cache
from typing import NamedTuple

from metadata_formats.disciplines import names
from metadata_formats.disciplines.catalogue import Discipline
from metadata_formats.disciplines.matches import Match, Rule, deepest, joined

_ROLES = ("fields", "heads", "hints")
_LONGEST_WORD = 12
_AND = re.compile("[与及和暨、,&]")
_QUALIFIER = re.compile("^(?:应用|现代|国际|高等|基础|理论|先进|第.)")


class _Word(NamedTuple):
    text: str
    role: str
    discipline: Discipline | None


@cache
def _words() -> dict[str, _Word]:
    found = {
        name: _Word(name, "heads", candidates[0].first_level)
        for name, candidates in names.official().items()
        if len(name) > 3 and not candidates[0].professional and not candidates[0].is_category
    }
    for role in reversed(_ROLES):
        found |= {text: _Word(text, role, each) for text, each in names.listed("discipline-words-zh", role)}
    return found


def _words_in(text: str) -> list[_Word]:
    """From the end of the text to its start, taking the longest word at each place."""
    words, found, end = _words(), [], len(text)
    while end > 0:
        starts = range(max(0, end - _LONGEST_WORD), end)
        word = next((words[text[start:end]] for start in starts if text[start:end] in words), None)
        found += [word] if word else []
        end -= len(word.text) if word else 1
    return found


def _matches(words: list[_Word]) -> list[Match]:
    return deepest(Match(word.discipline.first_level, Rule.WORD, word.text) for word in words if word.discipline)


def _field(name: str) -> list[_Word]:
    """The first such word of a name: 中医护理 is set under 中医, 体育新闻 under 体育."""
    runs = (name[start:end] for start in range(len(name)) for end in range(start + _LONGEST_WORD, start, -1))
    return [word for run in runs if (word := _words().get(run)) and word.role == "fields"][:1]


def by_words(name: str) -> Match | None:
    """The first level that a name's words agree on. Universities set 金融数学 or 生物材料 under either of two."""
    words = _words_in(name)
    deciding = _field(name) or [word for word in words if word.role == "heads"] or words
    found = _matches(deciding)
    # 电力经济与管理 is about management, which says too little.
    return found[0] if len(found) == 1 and deciding[0].discipline else None


def _of_part(part: str) -> list[Match]:
    words = _words_in(part)
    if len(words) == 2 and words[1].text + words[0].text == part and all(word.discipline for word in words):
        # Colleges join two subjects without a word between them: 化学化工.
        return _matches(words[::-1])
    return [found] if (found := by_words(part)) else []


def by_words_of_unit(name: str) -> list[Match]:
    """The subjects that a department's name joins. It must begin with one: 北京石油化工学院 is an institution."""
    parts = _AND.split(_QUALIFIER.sub("", name))
    if len(parts) == 1 and not any(parts[0].startswith(word.text) for word in _words_in(parts[0])):
        return []
    # The 学 of 学院 and 学系 may or may not belong to the last word.
    last = parts.pop()
    parts.append(last if any(last.endswith(word.text) for word in _words_in(last)) else last.removesuffix("学"))
    return joined([match for part in parts for match in _of_part(part)])
